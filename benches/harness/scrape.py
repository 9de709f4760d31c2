"""Scraping the real pages over HTTP, and rebuilding their records, beside Scrapy."""

import json
import os
import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from . import corpus
from .bench import Bench, Row, bytes_in, median, peer
from .mirror import Mirror
from .process import Run, run

COUNT = 1000
CACHES = ["--cache", "records", "--page-cache", "pages"]


def measure(bench: Bench) -> Iterator[Row]:
    ids = corpus.ids(COUNT)
    runs: dict[str, list[Run]] = defaultdict(list)
    with Mirror() as mirror:
        for _ in range(bench.runs):
            ours, theirs = bench.folder(ids), bench.folder(ids)
            runs["scrape"].append(scrape(bench, mirror, ours, ids))
            runs["rebuild"].append(rebuild(bench, mirror, ours, ids))
            runs["crawl"].append(crawl(mirror, theirs, ids, requests=COUNT))
            runs["replay"].append(crawl(mirror, theirs, ids, requests=0))

    yield from speed("Cold scrape, both caches on", runs["scrape"], runs["crawl"])
    peak, their_peak = (max(it.peak for it in runs[n]) for n in ("scrape", "crawl"))
    yield Row("Its peak memory", f"{peak:.0f} MB", f"Scrapy {their_peak:.0f} MB")
    yield from speed("Rebuild from stored pages", runs["rebuild"], runs["replay"])
    size, their_size = (bytes_in(it / "pages") / COUNT for it in (ours, theirs))
    yield Row("Stored bytes for a page", f"{size:,.0f}", f"Scrapy {their_size:,.0f}")


def scrape(bench: Bench, mirror: Mirror, folder: Path, ids: list[str]) -> Run:
    os.sync()
    done = run(bench.products(mirror.url, "--concurrency", 16, *CACHES), folder)
    corpus.check("scraped", done.lines(), ids)
    mirror.expect_requests("scraped", len(ids))
    return done


def rebuild(bench: Bench, mirror: Mirror, folder: Path, ids: list[str]) -> Run:
    shutil.rmtree(folder / "records")
    os.sync()
    done = run([bench.cli, "cache", "reparse", "--mirror", mirror.url, *CACHES], folder)
    records_alone = ["--offline", "--cache", "records", "--page-cache", "none"]
    rebuilt = run(bench.products(mirror.url, *records_alone), folder)
    corpus.check("scraped", rebuilt.lines(), ids)
    mirror.expect_requests("scraped", 0)
    return done


def crawl(mirror: Mirror, folder: Path, ids: list[str], requests: int) -> Run:
    output = folder / "records.jsonl"
    output.unlink(missing_ok=True)
    os.sync()
    done = run(peer("spider", mirror.url, "ids.txt", folder / "pages", output), folder)
    corpus.check("Scrapy", map(json.loads, output.read_bytes().splitlines()), ids)
    mirror.expect_requests("Scrapy", requests)
    return done


def speed(work: str, ours: list[Run], theirs: list[Run]) -> Iterator[Row]:
    def rate(runs: list[Run]) -> float:
        return median(runs, lambda it: COUNT / it.seconds)

    def cpu(runs: list[Run]) -> float:
        return median(runs, lambda it: 1000 * it.cpu_seconds / COUNT)

    ratio = rate(ours) / rate(theirs)
    yield Row(
        work, f"{rate(ours):,.0f} pages/s", f"Scrapy {rate(theirs):.1f} ({ratio:.0f} ×)"
    )
    yield Row(
        "Its CPU time for a page",
        f"{cpu(ours):.2f} ms",
        f"Scrapy {cpu(theirs):.1f} ms ({cpu(theirs) / cpu(ours):.0f} ×)",
    )

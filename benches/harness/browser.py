"""The real pages through Chromium: memory over a long run, and speed beside scraperator."""

import os
from collections.abc import Iterator
from pathlib import Path

from . import corpus
from .bench import Bench, Row, peer
from .mirror import Mirror
from .process import WHOLE_TREE, Run, run

LONG, SHORT, STRETCH = 500, 60, 100
# scraperator reads only the newest layout, and its records lack these fields.
NEWEST_LAYOUT = [corpus.page_of(asin) for asin in ("B08G9PRS1K", "B0FQSDKVQ8")]
NOT_IN_SCRAPERATOR = ["subtitle", "released_on", "all_series"]


def measure(bench: Bench) -> Iterator[Row]:
    chromium = os.environ.get("TEST_CHROMIUM")
    if not chromium:
        raise corpus.Invalid("Chromium was not found; install it")
    with Mirror() as mirror:
        yield from long_run(bench, mirror, chromium)
        yield beside_scraperator(bench, mirror, chromium)


def scrape(
    bench: Bench, mirror: Mirror, chromium: str, count: int, pages: list[Path]
) -> tuple[Run, list[float]]:
    ids = corpus.ids(count, pages)
    options = ["--fetcher", "browser", "--browser-path", chromium]
    done = run(bench.products(mirror.url, *options), bench.folder(ids), WHOLE_TREE)
    corpus.check("scraped", done.lines(), ids)
    return done, mirror.expect_requests("scraped", count)


def long_run(bench: Bench, mirror: Mirror, chromium: str) -> Iterator[Row]:
    done, arrivals = scrape(bench, mirror, chromium, LONG, corpus.PAGES)
    starts = arrivals[::STRETCH]
    peaks = [
        max(size for at, size in done.megabytes if start <= at < end)
        for start, end in zip(starts, [*starts[1:], float("inf")], strict=True)
    ]
    yield Row(f"{LONG} pages in Chromium", f"{LONG / done.seconds:.1f} pages/s")
    yield Row(
        f"Peak memory of the process tree, by {STRETCH} pages",
        ", ".join(f"{peak:.0f}" for peak in peaks) + " MB",
    )


def beside_scraperator(bench: Bench, mirror: Mirror, chromium: str) -> Row:
    def ours() -> float:
        return scrape(bench, mirror, chromium, SHORT, NEWEST_LAYOUT)[0].seconds

    def theirs() -> float:
        ids = corpus.ids(SHORT, NEWEST_LAYOUT)
        command = peer("batch", mirror.url, "ids.txt", "cache", chromium)
        [batch] = run(command, bench.folder(ids), WHOLE_TREE).lines()
        corpus.check("scraperator", batch["records"], ids, without=NOT_IN_SCRAPERATOR)
        mirror.expect_requests("scraperator", SHORT)
        return float(batch["seconds"])

    rate, their_rate = bench.medians(lambda: SHORT / ours(), lambda: SHORT / theirs())
    ratio = rate / their_rate
    return Row(
        f"{SHORT} pages in Chromium, newest layout",
        f"{rate:.1f} pages/s",
        f"scraperator {their_rate:.1f} ({ratio:.1f} ×)",
    )

"""Answering from the local record cache: a batch beside scraperator, and one item."""

import os
from collections.abc import Iterator

from . import corpus
from .bench import Bench, Row, median, peer
from .mirror import Mirror
from .process import Command, run

COUNT = 5000


def measure(bench: Bench) -> Iterator[Row]:
    ids = corpus.ids(COUNT)
    folder = bench.folder(ids)

    def microseconds(who: str, command: Command) -> float:
        [batch] = run(command, folder).lines()
        corpus.check(who, batch["records"], ids)
        return float(1e6 * batch["seconds"] / COUNT)

    with Mirror() as mirror:
        run(bench.products(mirror.url, "--page-cache", "none"), folder)
        mirror.expect_requests("scraped", COUNT)
        os.sync()
        # Both read the same files. With no miss, scraperator starts no browser.
        library: Command = [bench.library, "cached", "cache", "ids.txt"]
        scraperator = peer("batch", mirror.url, "ids.txt", "cache", "/bin/false")
        ours, theirs = bench.medians(
            lambda: microseconds("scraped", library),
            lambda: microseconds("scraperator", scraperator),
        )
        one = [bench.cli, "product", ids[0], "--mirror", mirror.url]
        singles = [run(one, folder) for _ in range(50 * bench.runs)]
        mirror.expect_requests("a cached run", 0)

    yield Row(
        "Cached record, local, in a batch",
        f"{ours:.0f} µs",
        f"scraperator {theirs:.0f} µs ({theirs / ours:.1f} ×)",
    )
    for single in singles:
        corpus.check("scraped", single.lines(), ids[:1])
    whole = median(singles, lambda it: 1000 * it.seconds)
    yield Row("One cached item, whole process", f"{whole:.1f} ms")

"""From a page's bytes to its record, on one core, beside parsel and selectolax."""

import statistics
from collections.abc import Iterator

from . import corpus
from .bench import Bench, Row, peer
from .process import Command, run


def measure(bench: Bench) -> Iterator[Row]:
    def milliseconds(who: str, command: Command) -> float:
        """The mean, over the pages, of each page's median."""
        pages = run([*command, *corpus.PAGES], bench.scratch).lines()
        records = [page["records"][0] for page in pages]
        corpus.check(who, records, [page.stem[-10:] for page in corpus.PAGES])
        return 1000 * statistics.fmean(page["seconds"] for page in pages)

    ours, parsel, lexbor = bench.medians(
        lambda: milliseconds("scraped", [bench.library, "parse", 101]),
        lambda: milliseconds("parsel", peer("parse", "parsel", 11)),
        lambda: milliseconds("selectolax", peer("parse", "selectolax", 11)),
        repeat=3,
    )
    yield Row(
        "Parse a product page, one core",
        f"{ours:.2f} ms",
        f"parsel {parsel:.1f} ms ({parsel / ours:.0f} ×), "
        f"selectolax {lexbor:.1f} ms ({lexbor / ours:.0f} ×)",
    )

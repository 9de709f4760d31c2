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

    commands: dict[str, Command] = {
        "scraped": [bench.library, "parse", 101],
        "parsel": peer("parse", "parsel", 11),
        "selectolax": peer("parse", "selectolax", 11),
    }
    # The sides take turns, so that a slow spell of the machine falls on each.
    times = [
        [milliseconds(*side) for side in commands.items()]
        for _ in range(3 * bench.runs)
    ]
    ours, parsel, lexbor = map(statistics.median, zip(*times, strict=True))
    yield Row(
        "Parse a product page, one core",
        f"{ours:.2f} ms",
        f"parsel {parsel:.1f} ms ({parsel / ours:.0f} ×), "
        f"selectolax {lexbor:.1f} ms ({lexbor / ours:.0f} ×)",
        "15 × parsel",
        parsel / ours >= 15,
    )

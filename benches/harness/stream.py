"""Long streams of small items, each fetched from the mirror: time and memory."""

from collections.abc import Iterator

from .bench import Bench, Row
from .mirror import Mirror
from .process import run

SHORT, LONG = 100_000, 1_000_000
KINDS = ["scrape_stream", "scrape_feed"]


def measure(bench: Bench) -> Iterator[Row]:
    for kind in KINDS:
        with Mirror() as mirror:
            # It checks its own records, as they are too many to hand over.
            short, long = (
                run([bench.library, "stream", kind, count, mirror.url], bench.scratch)
                for count in (SHORT, LONG)
            )
        growth = long.seconds / short.seconds
        yield Row(
            f"`{kind}`, {SHORT:,} then {LONG:,} items",
            f"{short.seconds:.1f} s, then {long.seconds:.1f} s ({growth:.1f} ×)",
        )
        yield Row("Its peak memory", f"{short.peak:.0f} MB, then {long.peak:.0f} MB")

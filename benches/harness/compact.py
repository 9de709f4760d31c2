"""The size of each distinct real page, before and after `scraped cache compact`."""

from collections.abc import Iterator

from . import corpus
from .bench import Bench, Row, bytes_in
from .mirror import Mirror
from .process import run


def measure(bench: Bench) -> Iterator[Row]:
    # Each page once: a repeat would shrink to nothing.
    ids = corpus.ids(len(corpus.PAGES))
    folder = bench.folder(ids)

    def stored() -> dict[str, int]:
        listed = run([bench.cli, "cache", "list", "--kind", "pages"], folder).lines()
        return {page["url"].split("?")[0][-10:]: page["bytes"] for page in listed}

    with Mirror() as mirror:
        run(bench.products(mirror.url), folder)
        before, total_before = stored(), bytes_in(folder / "cache/pages")
        run([bench.cli, "cache", "compact"], folder)
        after, total_after = stored(), bytes_in(folder / "cache/pages")
        for record in (folder / "cache").glob("*.json"):
            record.unlink()
        rebuilt = run(bench.products(mirror.url, "--offline"), folder)
        corpus.check("scraped", rebuilt.lines(), ids)

    for asin, page in zip(ids, corpus.PAGES, strict=True):
        is_dictionary = after[asin] < 2000
        if not is_dictionary:
            yield Row(
                f"`{page.stem[-10:]}`, compacted", sizes(before[asin], after[asin])
            )
    yield Row(
        "All the pages, with their dictionaries", sizes(total_before, total_after)
    )


def sizes(before: int, after: int) -> str:
    return f"{before / 1000:.0f} KB, then {after / 1000:.0f} KB"

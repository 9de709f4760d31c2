"""A model file beside the same derived model, and `scraped try` on a cached page."""

import statistics
from collections.abc import Iterator
from functools import partial

from . import corpus
from .bench import Bench, Row, median
from .mirror import Mirror
from .process import run

MODEL = corpus.ROOT / "benches/library/book.toml"


def measure(bench: Bench) -> Iterator[Row]:
    yield parsing(bench)
    yield from trying(bench)


def parsing(bench: Bench) -> Row:
    records: dict[str, list[corpus.Record]] = {}

    def milliseconds(parser: str) -> float:
        """The mean, over the pages, of each page's median."""
        pages = run([bench.library, parser, 101, *corpus.PAGES], bench.scratch).lines()
        records[parser] = [page["records"][0] for page in pages]
        return 1000 * statistics.fmean(page["seconds"] for page in pages)

    sides = [partial(milliseconds, parser) for parser in ("file", "derived")]
    from_file, derived = bench.medians(*sides, repeat=3)
    for ours, theirs in zip(records["file"], records["derived"], strict=True):
        theirs |= {"length": theirs["length"]["secs"], "cached_at": ours["cached_at"]}
        if ours != theirs:
            raise corpus.Invalid(f"the model file gave {ours}, not {theirs}")
    return Row(
        "Parse a product page with a model file",
        f"{from_file:.2f} ms",
        f"the same derived model {derived:.2f} ms ({from_file / derived:.2f} ×)",
    )


def trying(bench: Bench) -> Iterator[Row]:
    large = (page for page in corpus.PAGES if page.stat().st_size >= 1e6)
    page = min(large, key=lambda page: page.stat().st_size)
    [asin] = corpus.ids(1, [page])
    url = f"https://www.audible.com/pd/{asin}"
    title = corpus.expected()[page.stem]["title"]
    folder = bench.folder()
    calls = {
        "--css": ([url, "--css", "h1"], title),
        "--label": ([url, "--label", "Length"], " mins"),
        "--find": ([url, "--find", title], '{ css = "h1" }'),
        "MODEL ID": (["book", asin, "--models", MODEL], f'title = "{title}"'),
    }
    with Mirror() as mirror:
        command = [bench.cli, "try", "--mirror", mirror.url]
        run([*command, url, "--css", "h1"], folder)
        mirror.expect_requests("the first try", 1)
        for name, (arguments, expected) in calls.items():
            runs = [run([*command, *arguments], folder) for _ in range(20 * bench.runs)]
            if not all(expected in done.output.decode() for done in runs):
                raise corpus.Invalid(f"try {name} did not print {expected!r}")
            mirror.expect_requests("a later try", 0)
            size = page.stat().st_size / 1e6
            elapsed = median(runs, lambda done: 1000 * done.seconds)
            cpu = median(runs, lambda done: 1000 * done.cpu_seconds)
            yield Row(
                f"`try {name}` on a cached page of {size:.1f} MB, whole process",
                f"{elapsed:.0f} ms, with {cpu:.0f} ms of CPU time",
            )

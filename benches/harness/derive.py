"""A derived model that reads ten fields, beside the built-in parser."""

import statistics
from collections.abc import Iterator

from . import corpus
from .bench import Bench, Row
from .process import run


def measure(bench: Bench) -> Iterator[Row]:
    records: dict[str, list[corpus.Record]] = {}

    def milliseconds(parser: str) -> float:
        """The mean, over the pages, of each page's median."""
        pages = run([bench.library, parser, 101, *corpus.PAGES], bench.scratch).lines()
        records[parser] = [page["records"][0] for page in pages]
        return 1000 * statistics.fmean(page["seconds"] for page in pages)

    derived, built_in = bench.medians(
        lambda: milliseconds("derived"), lambda: milliseconds("parse"), repeat=3
    )
    corpus.check(
        "scraped", records["parse"], [page.stem[-10:] for page in corpus.PAGES]
    )
    for ours, theirs in zip(records["derived"], records["parse"], strict=True):
        compare(ours, theirs)
    yield Row(
        "Parse a product page with a derived model",
        f"{derived:.2f} ms",
        f"the built-in parser {built_in:.2f} ms ({derived / built_in:.2f} ×)",
    )


def compare(derived: corpus.Record, built_in: corpus.Record) -> None:
    """Raises unless the derived record has the built-in one's values."""
    pairs = {
        key: (derived[key], built_in[key]) for key in ("asin", "title", "num_ratings")
    }
    pairs |= {
        key: (derived[key], corpus.follow(built_in, f"{key}[].name"))
        for key in ("authors", "narrators")
    }
    pairs |= {
        "publisher": (derived["publisher"], built_in["publisher"]["name"]),
        "summary": (
            derived["summary"].split()[:10],
            built_in["publisher_summary"].split()[:10],
        ),
        "length": (derived["length"]["secs"] // 60, built_in["length_minutes"]),
        "rating": (round(derived["rating"], 2), round(built_in["rating"], 2)),
        "image_url": (derived["image_url"], built_in["seo"]["og"]["image"]),
    }
    for key, (found, wanted) in pairs.items():
        if found != wanted:
            problem = f"{key} of {built_in['asin']} is {found!r}, not {wanted!r}"
            raise corpus.Invalid(f"the derived model: {problem}")

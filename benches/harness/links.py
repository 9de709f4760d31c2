"""From a listing to Parquet files, beside Scrapy; then a million linked items."""

from collections.abc import Iterator
from pathlib import Path

import duckdb

from .bench import Bench, Row, median, peer
from .corpus import Invalid
from .process import Run, run
from .shop import AUTHORS, Shop

MODELS = Path(__file__).with_name("shop.toml")
SHORT, LONG = 100_000, 1_000_000
RIGHT_BOOKS = """
    SELECT count(*), count(DISTINCT url) FILTER (
        title = 'Book ' || id AND price.amount::DOUBLE = id::INT % 40 + 0.5
    ) FROM '{}'
"""


def measure(bench: Bench) -> Iterator[Row]:
    yield from beside_scrapy(bench)
    yield from at_length(bench)


def beside_scrapy(bench: Bench) -> Iterator[Row]:
    ours, theirs = [], []
    with Shop(books=1000, per_shelf=20, paragraphs=400) as shop:
        for _ in range(bench.runs):
            ours.append(follow(bench, shop))
            theirs.append(crawl(bench, shop))

    def figures(runs: list[Run]) -> str:
        seconds = median(runs, lambda it: it.seconds)
        cpu = median(runs, lambda it: it.cpu_seconds)
        return (
            f"{seconds:.2f} s, {cpu:.2f} s of CPU, {max(it.peak for it in runs):.0f} MB"
        )

    work = "Shelves to 1,000 books to their authors"
    yield Row(work, figures(ours), f"Scrapy {figures(theirs)}")


def at_length(bench: Bench) -> Iterator[Row]:
    runs = []
    for books in (SHORT, LONG):
        with Shop(books, per_shelf=1000, paragraphs=0) as shop:
            caches = ["--cache", "none", "--page-cache", "none", "--job-store", "jobs"]
            runs.append(follow(bench, shop, *caches))
    short, long = runs
    growth = long.seconds / short.seconds
    yield Row(
        f"{SHORT:,} then {LONG:,} linked items, to Parquet",
        f"{short.seconds:.1f} s, then {long.seconds:.1f} s ({growth:.1f} ×)",
    )
    yield Row("Its peak memory", f"{short.peak:.0f} MB, then {long.peak:.0f} MB")


def follow(bench: Bench, shop: Shop, *options: object) -> Run:
    folder = bench.folder()
    source = ["--models", MODELS, "--mirror", shop.url, "--rate", 0]
    output = ["--format", "parquet", "-o", "out/", "--job", "shop", "--run", "one"]
    start = [bench.cli, "shelf", 0, "--follow", "--concurrency", 16]
    done = run([*start, *source, *output, *options], folder)
    check("scraped", shop, folder / "out", "parquet")
    return done


def crawl(bench: Bench, shop: Shop) -> Run:
    folder = bench.folder()
    done = run(peer("shop_spider", shop.url, folder), folder)
    check("Scrapy", shop, folder, "jsonl")
    return done


def check(who: str, shop: Shop, folder: Path, extension: str) -> None:
    books = duckdb.execute(RIGHT_BOOKS.format(folder / f"book.{extension}")).fetchall()
    authors = duckdb.execute(
        f"SELECT name FROM '{folder}/author.{extension}'"
    ).fetchall()
    found = (books, sorted(authors), shop.requests)
    names = sorted((f"Author {number}",) for number in range(AUTHORS))
    if found != ([(shop.books, shop.books)], names, shop.pages):
        raise Invalid(
            f"{who} gave {books} books (all, right) and {len(authors)} authors "
            f"in {shop.requests} requests"
        )
    shop.requests = 0

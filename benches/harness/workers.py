"""Worker processes on moto's SQS and DynamoDB, against a slow site."""

import os
import time
from bisect import bisect_left
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from . import corpus
from .bench import Bench, Row
from .mirror import Mirror
from .process import run

# Enough items that starting, and waiting at the empty queue, are a small part of a run.
COUNT, WORKERS = 128, 4
DELAY, CONCURRENCY = 2, 2
RATE, WINDOW = 2, 5


def measure(bench: Bench) -> Iterator[Row]:
    if not os.environ.get("TEST_MOTO_URL"):
        raise corpus.Invalid("moto is not running; see scripts/with-services")
    with Mirror(delay=DELAY) as mirror:
        alone, _ = drain(bench, mirror, 1, "--rate", 0)
        together, unlimited = drain(bench, mirror, WORKERS, "--rate", 0)
        _, limited = drain(bench, mirror, WORKERS, "--rate", RATE, "--share-rate")

    yield Row(
        f"{COUNT} items, one worker then {WORKERS}",
        f"{alone:.1f} s, then {together:.1f} s ({alone / together:.1f} ×)",
    )
    # Requests that are evenly spaced at the limit can fall on both ends of a window.
    allowed = RATE * WINDOW + 1
    if busiest(limited) > allowed:
        raise corpus.Invalid(f"{busiest(limited)} requests came where {allowed} may")
    yield Row(
        f"Most requests in {WINDOW} s from {WORKERS} workers that share `--rate {RATE}`",
        f"{busiest(limited)} ({busiest(unlimited)} with no limit)",
    )


def drain(
    bench: Bench, mirror: Mirror, workers: int, *options: object
) -> tuple[float, list[float]]:
    """The seconds until the last worker has exited, and when the requests came."""
    ids = corpus.ids(COUNT)
    folder = bench.folder(ids)
    name = f"bench-{folder.name}"
    queue = ["--queue", name]
    run([bench.cli, "queue", "send", "product", "-i", "ids.txt", *queue], folder)

    stores = ["--cache", f"dynamodb://{name}", "--page-cache", "none"]
    pace = ["--mirror", mirror.url, "--concurrency", CONCURRENCY, *options]
    work = [bench.cli, "queue", "work", "--until-empty", *queue, *stores, *pace]
    started = time.monotonic()
    with ThreadPoolExecutor(workers) as pool:
        runs = list(pool.map(lambda _: run(work, folder), range(workers)))
    seconds = time.monotonic() - started

    corpus.check("the workers", [line for it in runs for line in it.lines()], ids)
    return seconds, mirror.expect_requests("the workers", COUNT)


def busiest(arrivals: list[float]) -> int:
    return max(bisect_left(arrivals, at + WINDOW) - n for n, at in enumerate(arrivals))

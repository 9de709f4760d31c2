"""Usage: python -m peers.parse parsel|selectolax ROUNDS FILE...

Prints the median time from a page's bytes to its record, and the record, for each file.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

from . import product
from .with_parsel import ParselNode
from .with_selectolax import LexborElement

PARSERS: dict[str, Callable[[str], product.Node]] = {
    "parsel": ParselNode.parse,
    "selectolax": LexborElement.parse,
}


def main(library: str, rounds: str, *files: str) -> None:
    parse = PARSERS[library]
    for file in map(Path, files):
        body, times = file.read_bytes(), []
        for _ in range(int(rounds)):
            started = time.perf_counter()
            record = product.read(parse(body.decode()), parse)
            times.append(time.perf_counter() - started)
        record["asin"] = file.stem[-10:]
        print(json.dumps({"seconds": statistics.median(times), "records": [record]}))


if __name__ == "__main__":
    main(*sys.argv[1:])

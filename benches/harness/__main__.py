"""Measures scraped beside its peers, and prints a Markdown table.

The exit status is 1 if a run gave wrong records.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from . import (
    browser,
    cached,
    compact,
    corpus,
    derive,
    links,
    model_file,
    parse,
    scrape,
    serve,
    stream,
    workers,
)
from .bench import Bench, build

BENCHMARKS = {
    "scrape": scrape,
    "parse": parse,
    "derive": derive,
    "file": model_file,
    "cached": cached,
    "compact": compact,
    "serve": serve,
    "stream": stream,
    "links": links,
    "browser": browser,
    "workers": workers,
}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="benches/run",
        description=__doc__,
        epilog="\n".join(f"{name:9}{it.__doc__}" for name, it in BENCHMARKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="BENCHMARK", help="default: all")
    parser.add_argument(
        "--runs", type=int, default=3, help="repeats of each comparison with a peer"
    )
    options = parser.parse_args()
    for name in set(options.names) - set(BENCHMARKS):
        parser.error(f"{name} is none of {', '.join(BENCHMARKS)}")
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    if not corpus.PAGES:
        parser.error(f"the saved pages are not in {corpus.FOLDER}")
    return options


def main() -> int:
    options = arguments()
    cli = build("scraped", "-p", "scraped-cli")
    library = build("library", "-p", "scraped", "--bench", "library")
    # A proxy would take the requests off loopback.
    for variable in [name for name in os.environ if name.lower().endswith("_proxy")]:
        del os.environ[variable]

    print("| Work | scraped | Others |\n| --- | --- | --- |", flush=True)
    status = 0
    for name in options.names or BENCHMARKS:
        # Beside the build, since the system's temporary folder may be in memory.
        with tempfile.TemporaryDirectory(dir=cli.parent) as scratch:
            bench = Bench(cli, library, Path(scratch), options.runs)
            try:
                for row in BENCHMARKS[name].measure(bench):
                    print(row, flush=True)
            except corpus.Invalid as problem:
                print(f"{name} was not measured: {problem}", file=sys.stderr)
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())

"""What every benchmark is given, and what it gives back."""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from .corpus import ROOT
from .process import Command, Run


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    others: str = ""
    target: str = ""
    is_met: bool | None = None

    def __str__(self) -> str:
        verdict = {None: "", True: ": met", False: ": **missed**"}[self.is_met]
        return f"| {self.work} | {self.ours} | {self.others} | {self.target}{verdict} |"


@dataclass(frozen=True)
class Bench:
    cli: Path
    library: Path
    scratch: Path
    runs: int

    def folder(self, ids: Iterable[str] = ()) -> Path:
        """A new folder, with these ids in `ids.txt`."""
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        (folder / "ids.txt").write_text("".join(f"{asin}\n" for asin in ids))
        return folder

    def products(self, mirror: str, *options: object) -> Command:
        """Scrapes `ids.txt` with the rate limit off."""
        source = ["--mirror", mirror, "--rate", 0]
        return [self.cli, "product", "-i", "ids.txt", *source, *options]

    def medians(self, *sides: Callable[[], float], repeat: int = 1) -> list[float]:
        """The median of each side over `repeat` times `runs` rounds.

        The sides take turns, so that a slow spell of the machine falls on each.
        """
        rounds = [[side() for side in sides] for _ in range(repeat * self.runs)]
        return [statistics.median(values) for values in zip(*rounds, strict=True)]


def peer(module: str, *arguments: object) -> Command:
    return [sys.executable, "-m", f"peers.{module}", *arguments]


def median(runs: Iterable[Run], of: Callable[[Run], float]) -> float:
    return statistics.median(map(of, runs))


def build() -> tuple[Path, Path]:
    """Builds the command line and benches/library, and gives their paths."""
    command = (
        "cargo build --release --workspace --all-features --bin scraped --bench library"
    )
    messages = subprocess.check_output(
        [*command.split(), "--message-format=json-render-diagnostics"], cwd=ROOT
    )
    built = [json.loads(line) for line in messages.splitlines()]
    paths = {
        it["target"]["name"]: it["executable"] for it in built if it.get("executable")
    }
    return Path(paths["scraped"]), Path(paths["library"])

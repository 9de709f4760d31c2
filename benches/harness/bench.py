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

    def __str__(self) -> str:
        return f"| {self.work} | {self.ours} | {self.others} |"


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


def bytes_in(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def build(name: str, *selection: str) -> Path:
    """Builds one program in release mode, and gives its path."""
    command = [
        "cargo",
        "build",
        "--release",
        "--message-format=json-render-diagnostics",
    ]
    messages = subprocess.check_output([*command, *selection], cwd=ROOT)
    built = (json.loads(line) for line in messages.splitlines())
    programs = (it for it in built if it.get("executable"))
    return Path(
        next(it["executable"] for it in programs if it["target"]["name"] == name)
    )

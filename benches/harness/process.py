"""Running a program, and reading its time and memory from Linux."""

import json
import os
import re
import select
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from .corpus import Invalid

Command = Sequence[object]


@dataclass(frozen=True)
class Gauge:
    """A way to read the megabytes of a process, and the seconds between readings."""

    read: Callable[[int], float]
    interval: float


def peak_resident(pid: int) -> float:
    # The figure that `wait4` gives would include what this process held when it forked.
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0


def whole_tree(pid: int) -> float:
    """Proportional set sizes, in which a page that processes share counts once."""
    root, total = psutil.Process(pid), 0
    for process in [root, *root.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_full_info().pss
    return total / 1e6


OWN_PEAK = Gauge(peak_resident, 0.05)
WHOLE_TREE = Gauge(whole_tree, 1)


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    megabytes: list[tuple[float, float]]
    """Each reading, after the moment at which it was taken."""
    output: bytes

    @property
    def peak(self) -> float:
        return max(size for _, size in self.megabytes)

    def lines(self) -> list[Any]:
        return [json.loads(line) for line in self.output.splitlines()]


def run(command: Command, folder: Path, gauge: Gauge = OWN_PEAK) -> Run:
    """Runs the command in the folder, from start to exit. Raises if it fails."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.monotonic()
        process = subprocess.Popen(
            words, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors
        )
        exit_notice, readings = os.pidfd_open(process.pid), []
        try:
            while not select.select([exit_notice], [], [], gauge.interval)[0]:
                readings.append((time.monotonic(), gauge.read(process.pid)))
            seconds = time.monotonic() - started
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        finally:
            os.close(exit_notice)
            process.kill()
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            said = errors.read()[-2000:].decode(errors="replace")
            raise Invalid(f"{' '.join(words)} ended with {process.returncode}:\n{said}")
        return Run(seconds, usage.ru_utime + usage.ru_stime, readings, output.read())

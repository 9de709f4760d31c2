"""Runs three workers and a job while their servers fail, and checks what comes out."""

import argparse
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from . import shop
from .fleet import RATE, Fleet, Record
from .relay import Fault

RESUME_SECONDS = 30
FAULTS: list[Fault] = ["cut", "stall", "throttle"]


def stage(fleet: Fleet, kind: str, target: str, seconds: float) -> None:
    """Causes one fault, and returns once it is over."""
    processes = {it.name: it for it in fleet.servers + fleet.clients}
    if fault := next((it for it in FAULTS if it == kind), None):
        fleet.relays[target].set_fault(fault)
        time.sleep(seconds)
        fleet.relays[target].set_fault(None)
    elif kind == "kill":
        processes[target].kill()
        time.sleep(seconds)
        processes[target].start()
    else:
        processes[target].child.send_signal(signal.SIGSTOP)
        time.sleep(seconds)
        processes[target].child.send_signal(signal.SIGCONT)


def schedule(fleet: Fleet, dice: random.Random) -> Iterator[tuple[str, str]]:
    """Every fault in a random order, again and again."""
    faults = [(str(kind), target) for kind in FAULTS for target in fleet.relays]
    faults += [("kill", it) for it in ("redis", "postgres", "worker-1", "job")]
    faults += [("suspend", it) for it in ("worker-2", "job")]
    while True:
        yield from dice.sample(faults, len(faults))


def wait_for_work(fleet: Fleet) -> tuple[float, list[str]]:
    """The seconds until everything has moved on, and what has not."""
    started, before = time.monotonic(), fleet.progress()
    while True:
        time.sleep(1)
        now = fleet.progress()
        # A checkpoint that could not be read yet is no mark to pass.
        before["checkpoint"] = before["checkpoint"] or now["checkpoint"]
        idle = [name for name in now if now[name] <= before[name]]
        waited = time.monotonic() - started
        if not idle or waited > 2 * RESUME_SECONDS:
            return waited, idle


def compare(what: str, records: list[Record], ids: list[str]) -> Iterator[str]:
    if lost := set(ids) - {record["asin"] for record in records}:
        yield f"{what}: {len(lost)} ids are lost, such as {min(lost)}"
    if junk := [it for it in records if it.get("title") != shop.title(it["asin"])]:
        yield f"{what}: {len(junk)} are junk, such as {junk[0]}"


def check(fleet: Fleet) -> Iterator[str]:
    def stored(ids: str, records: str, pages: str) -> list[Record]:
        stores = f"--cache {records} --page-cache {pages}"
        lines = fleet.run(f"product -i {ids}.txt --offline {stores}")
        return [it for it in lines if it.get("error", {}).get("kind") != "not_cached"]

    queued, listed = fleet.queued, fleet.listed
    printed, written = fleet.records("worker"), fleet.records("job")
    yield from compare("the workers' output", printed, queued)
    yield from compare("PostgreSQL", stored("queue", fleet.postgres, "none"), queued)
    yield from compare("S3", stored("queue", "memory:", "s3://soak"), queued)
    yield from compare("the job's output", written, listed)
    # A job goes on while its cache is down, so that may lack some.
    cached = stored("job", "dynamodb://soak", "none")
    yield from compare("DynamoDB", cached, [] if cached else listed)
    if repeated := [
        k for k, n in Counter(it["asin"] for it in written).items() if n > 1
    ]:
        yield f"the job's output: {len(repeated)} ids are repeated"
    print(
        f"The workers wrote {len(printed)} records for {len(queued)} ids, "
        f"and the job {len(written)} for {len(listed)}, of which {len(cached)} are cached."
    )


def soak(fleet: Fleet, dice: random.Random, seconds: int) -> Iterator[str]:
    end = time.monotonic() + seconds
    wait_for_work(fleet)
    for kind, target in schedule(fleet, dice):
        if ended := [it.name for it in fleet.clients if it.child.poll() is not None]:
            yield f"{', '.join(ended)} ended"
        if ended or time.monotonic() > end:
            break
        fleet.top_up_queue()
        length = dice.randint(3, 25)
        stage(fleet, kind, target, length)
        waited, idle = wait_for_work(fleet)
        report = f"{kind} {target} for {length} s: work resumed in {waited:.0f} s"
        print(report, *idle, flush=True)
        if waited > RESUME_SECONDS:
            yield report
    fleet.finish()
    yield from check(fleet)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=int, default=600)
    options = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="soak-"))
    # Enough ids to outlast the last fault.
    count = RATE * (options.seconds + 2 * RESUME_SECONDS)
    with ExitStack() as stack:
        fleet = Fleet(folder, options.seed, count, stack)
        problems = list(soak(fleet, random.Random(options.seed), options.seconds))
    if problems:
        sys.exit("\n".join([*problems, f"The logs are in {folder}."]))
    shutil.rmtree(folder)
    print("No id was lost, no junk was stored, and work resumed in time.")


if __name__ == "__main__":
    main()

"""Three workers and a job, with their servers behind relays."""

import json
import os
import subprocess
import urllib.request
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from . import processes, shop
from .processes import Process
from .relay import Relay

Record = dict[str, Any]
RATE = 2
"""Requests a second, for the workers together and for the job."""
BACKLOG = 120


class Fleet:
    def __init__(self, folder: Path, seed: int, count: int, stack: ExitStack) -> None:
        self.folder = folder
        self.program = os.environ["SOAK_PROGRAM"]
        moto = os.environ["TEST_MOTO_URL"]
        redis, postgres = processes.free_port(), processes.free_port()
        self.servers = [
            processes.redis(folder, redis),
            processes.postgres(folder, postgres),
        ]
        for server in self.servers:
            stack.callback(server.kill)
        self.relays = {
            "aws": Relay(int(moto.rpartition(":")[2]), is_aws=True),
            "redis": Relay(redis),
            "postgres": Relay(postgres),
        }
        urllib.request.urlopen(urllib.request.Request(f"{moto}/soak", method="PUT"))
        os.environ.update(
            AWS_ENDPOINT_URL=f"http://{self.relays['aws'].address}",
            SCRAPED_MIRROR=shop.start(seed),
            SCRAPED_SOURCE="page",
        )
        self.postgres = f"postgres://scraped@{self.relays['postgres'].address}/postgres"
        self.job_store = f"--job-store redis://{self.relays['redis'].address}"
        self.listed = [f"B0J{number:07}" for number in range(count)]
        (folder / "job.txt").write_text("\n".join(self.listed))
        self.queued: list[str] = []
        self.top_up_queue()

        shared = f"{self.job_store} --lease 10s --rate {RATE} --concurrency 4"
        self.work = (
            f"queue work --queue soak --cache {self.postgres} --page-cache s3://soak "
            "--max-attempts 10 --retry-delay 1s"
        )
        self.job = (
            "product -i job.txt --job soak -o job.jsonl --cache dynamodb://soak "
            "--page-cache none"
        )
        commands = {
            f"worker-{n}": f"{self.work} {shared} --share-rate -o worker-{n}.jsonl"
            for n in range(3)
        } | {"job": f"{self.job} {shared}"}
        self.clients = [
            Process(name, [self.program, *command.split()], folder)
            for name, command in commands.items()
        ]
        for client in self.clients:
            stack.callback(client.kill)

    def run(self, arguments: str) -> list[Record]:
        """Status 1 only says that some item failed, which its line shows."""
        command = [self.program, *arguments.split()]
        ran = subprocess.run(command, cwd=self.folder, capture_output=True, check=False)
        if ran.returncode not in (0, 1):
            raise RuntimeError(f"{arguments}: {ran.stderr.decode()}")
        return [json.loads(line) for line in ran.stdout.splitlines()]

    def top_up_queue(self) -> None:
        """A little at a time, as moto is slow with a long queue."""
        done = {record["asin"] for record in self.records("worker")}
        numbers = range(len(self.queued), len(done) + BACKLOG)
        if ids := [f"B0Q{number:07}" for number in numbers]:
            self.run(f"queue send product --queue soak {' '.join(ids)}")
            self.queued += ids
            (self.folder / "queue.txt").write_text("\n".join(self.queued))

    def records(self, outputs: str) -> list[Record]:
        """The records in the whole lines of the files that start so."""
        files = self.folder.glob(f"{outputs}*.jsonl")
        lines = [line for it in files for line in it.read_text().split("\n")[:-1]]
        return [record for record in map(json.loads, lines) if "error" not in record]

    def progress(self) -> dict[str, int]:
        """A count for each thing that must go on."""
        stored = self.run(f"job soak {self.job_store}")
        counts = {it.name: len(self.records(it.name)) for it in self.clients}
        return counts | {"checkpoint": stored[0]["done"] if stored else 0}

    def finish(self) -> None:
        """Does what is left, with no limit on the rate."""
        for client in self.clients:
            client.child.terminate()
            client.child.wait()
        self.run(f"{self.work} --rate 0 --until-empty -o worker-0.jsonl")
        # The second run is for the items that failed in the first.
        for _ in range(2):
            if not self.run(f"job soak {self.job_store}")[0]["finished"]:
                self.run(f"{self.job} {self.job_store} --rate 0")

"""Cached records over HTTP, beside nginx with the same JSON in files."""

import json
import re
import socket
import subprocess
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from . import corpus
from .bench import Bench, Row
from .mirror import Mirror
from .process import Command, peak_resident, run

NGINX = """
user root; worker_processes auto; daemon off; pid nginx.pid; error_log stderr;
events {}
http {
    access_log off; sendfile on; keepalive_requests 1000000; default_type application/json;
    server { listen 127.0.0.1:%d; root www; }
}
"""
RANDOM_ID = """
ids = {%s}
request = function()
    return wrk.format(nil, "/v1/product/" .. ids[math.random(#ids)])
end
"""
COUNTS = (1, 100, 10_000)


@dataclass(frozen=True, order=True)
class Load:
    rate: float
    p99: str


def measure(bench: Bench) -> Iterator[Row]:
    ids = corpus.ids(max(COUNTS))
    folder = bench.folder(ids)
    ours, theirs = free_port(), free_port()
    with Mirror() as mirror:
        run(bench.products(mirror.url, "--page-cache", "none"), folder)
        mirror.expect_requests("scraped", len(ids))
        write_files(folder, run(bench.products(mirror.url), folder).output)
        (folder / "nginx.conf").write_text(NGINX % theirs)
        serve: Command = [bench.cli, "serve", "--listen", ours, "--mirror", mirror.url]
        nginx: Command = ["/usr/sbin/nginx", "-p", folder, "-c", "nginx.conf"]
        with serving(serve, folder, ours) as pid, serving(nginx, folder, theirs):
            if fetch(ours, ids[0]) != fetch(theirs, ids[0]):
                raise corpus.Invalid("scraped and nginx serve different bytes")
            for count in COUNTS:
                yield compare(bench, folder, ids[:count], (ours, theirs))
            yield Row("Its peak memory", f"{peak_resident(pid):.0f} MB")
        mirror.expect_requests("the server", 0)


def write_files(folder: Path, lines: bytes) -> None:
    files = folder / "www/v1/product"
    files.mkdir(parents=True)
    for line in lines.splitlines(keepends=True):
        (files / json.loads(line)["asin"]).write_bytes(line)


def compare(bench: Bench, folder: Path, ids: list[str], ports: tuple[int, int]) -> Row:
    (folder / "ids.lua").write_text(RANDOM_ID % ",".join(map(repr, ids)))
    rounds = [[load(folder, port) for port in ports] for _ in range(bench.runs)]
    ours, theirs = (sorted(it)[len(it) // 2] for it in zip(*rounds, strict=True))
    return Row(
        f"Cached record over HTTP, one of {len(ids):,}",
        f"{ours.rate:,.0f} a second, p99 {ours.p99}",
        f"nginx {theirs.rate:,.0f}, p99 {theirs.p99} ({ours.rate / theirs.rate:.2f} ×)",
    )


def load(folder: Path, port: int) -> Load:
    wrk = f"wrk -t1 -c32 -d5s --latency -s ids.lua http://127.0.0.1:{port}"
    report = run(wrk.split(), folder).output.decode()
    found = re.search(
        r"99%\s+([\d.]+)(\w+).*Requests/sec:\s+([\d.]+)", report, re.DOTALL
    )
    if not found or "Non-2xx" in report or "Socket errors" in report:
        raise corpus.Invalid(report)
    return Load(float(found[3]), f"{found[1]} {found[2].replace('us', 'µs')}")


def fetch(port: int, asin: str) -> bytes:
    with urllib.request.urlopen(f"http://127.0.0.1:{port}/v1/product/{asin}") as reply:
        return bytes(reply.read())


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as reserved:
        return int(reserved.getsockname()[1])


@contextmanager
def serving(command: Command, folder: Path, port: int) -> Iterator[int]:
    """Runs a server, and gives its process id once it accepts connections."""
    words = [str(word) for word in command]
    with subprocess.Popen(words, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            while not accepts(port):
                if process.poll() is not None:
                    raise corpus.Invalid(f"{words[0]} ended with {process.returncode}")
                time.sleep(0.05)
            yield process.pid
        finally:
            process.terminate()


def accepts(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False

"""Follows a page of the manual in an empty folder, with this checkout's program and crates.

Usage: check_tutorial.py [PROGRAM [PAGE]]. Without a `scraped` that is built already, it builds
one. The default page is docs/tutorial.md.

A `sh` block is run, and each line of a `text` block must be in the last output, where … is any
text. Any other block names a file in its first line, which it writes or, as a `diff`, edits.
"""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = {"scraped": ROOT, "scraped-cli": ROOT / "crates/cli"}


class Reader:
    def __init__(self, project: Path, servers: ExitStack) -> None:
        self.project = project
        self.servers = servers
        self.output = ""

    def sh(self, block: str) -> None:
        print(block, end="", flush=True)
        for name, path in PACKAGES.items():
            block = block.replace(f'{name} --git "$REPO"', f'{name} --path "{path}"')
        if "# in a second terminal" in block:
            self.serve(block)
            return
        if "cargo init" in block:
            # The versions that the workspace is tested with.
            block = f'cp "{ROOT}/Cargo.lock" .\n{block}'
        ran = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", block],
            cwd=self.project,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        self.output = ran.stdout
        print(self.output, flush=True)
        if ran.returncode != int("# exits with status 1" in block):
            sys.exit(f"The commands exited with status {ran.returncode}.")

    def serve(self, block: str) -> None:
        """The site stops at a line on its standard input."""
        pipe = subprocess.PIPE
        site = subprocess.Popen(
            ["bash", "-c", block], cwd=self.project, stdin=pipe, stdout=pipe
        )
        self.servers.callback(site.communicate, b"\n")
        if not (site.stdout and site.stdout.readline()):
            sys.exit("The site did not start.")

    def write(self, block: str) -> None:
        name, _, place = block.splitlines()[0].lstrip("/# ").partition(", ")
        with (self.project / name).open("a" if place == "at the end" else "w") as file:
            file.write(block)

    def diff(self, block: str) -> None:
        name, old, new = (line[1:] for line in block.splitlines())
        path = self.project / name.strip()
        if old not in path.read_text():
            sys.exit(f"{path.name} lacks: {old}")
        path.write_text(path.read_text().replace(old, new))

    def text(self, block: str) -> None:
        for line in block.splitlines():
            if not re.search(".*".join(map(re.escape, line.split("…"))), self.output):
                sys.exit(f"The output lacks: {line}")


def program() -> Path:
    if len(sys.argv) > 1:
        return Path(sys.argv[1]).resolve(strict=True)
    build = ["cargo", "build", "-p", "scraped-cli", "--no-default-features"]
    subprocess.run(build, cwd=ROOT, check=True)
    return Path(os.environ["CARGO_TARGET_DIR"], "debug/scraped")


def main() -> None:
    os.environ.setdefault("CARGO_TARGET_DIR", str(ROOT / "target"))
    os.environ["PATH"] = f"{program().parent}{os.pathsep}{os.environ['PATH']}"
    page = Path(sys.argv[2]) if len(sys.argv) > 2 else ROOT / "docs/tutorial.md"
    tutorial = page.read_text()
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as servers:
        reader = Reader(Path(scratch), servers)
        steps = {"sh": reader.sh, "diff": reader.diff, "text": reader.text}
        for kind, block in re.findall(
            r"^```(\w+)\n(.*?)^```$", tutorial, re.MULTILINE | re.DOTALL
        ):
            steps.get(kind, reader.write)(block)
    print(f"{page.name} works.")


if __name__ == "__main__":
    main()

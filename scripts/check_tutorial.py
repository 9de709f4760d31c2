"""Follows docs/tutorial.md in a new crate that depends on this checkout.

A `sh` block is run, a `rust` block goes to the file in its first line, a `diff` block edits
src/main.rs, and each line of a `text` block must be in the last output, where … is any text.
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
    def __init__(self, scratch: Path, servers: ExitStack) -> None:
        self.scratch = scratch
        self.project = scratch / "recipes"
        self.servers = servers
        self.output = ""

    def sh(self, block: str) -> None:
        for name, path in PACKAGES.items():
            block = block.replace(f'{name} --git "$REPO"', f'{name} --path "{path}"')
        if "# in a second terminal" in block:
            self.serve(block)
            return
        is_first = not self.project.exists()
        if is_first:
            # The versions that the workspace is tested with.
            block = block.replace(
                "cd recipes\n", f'cd recipes\ncp "{ROOT}/Cargo.lock" .\n'
            )
        ran = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", block],
            cwd=self.scratch if is_first else self.project,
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
        """The site stops when its standard input is closed."""
        pipe = subprocess.PIPE
        site = subprocess.Popen(
            ["bash", "-c", block], cwd=self.project, stdin=pipe, stdout=pipe
        )
        self.servers.enter_context(site)
        if not (site.stdout and site.stdout.readline()):
            sys.exit("The site did not start.")

    def rust(self, block: str) -> None:
        name, _, place = block.splitlines()[0].removeprefix("// ").partition(", ")
        with (self.project / name).open("a" if place == "at the end" else "w") as file:
            file.write(block)

    def diff(self, block: str) -> None:
        old, new = (line[1:] for line in block.splitlines())
        path = self.project / "src/main.rs"
        if old not in path.read_text():
            sys.exit(f"src/main.rs lacks: {old}")
        path.write_text(path.read_text().replace(old, new))

    def text(self, block: str) -> None:
        for line in block.splitlines():
            if not re.search(".*".join(map(re.escape, line.split("…"))), self.output):
                sys.exit(f"The output lacks: {line}")


def main() -> None:
    os.environ.setdefault("CARGO_TARGET_DIR", str(ROOT / "target"))
    tutorial = (ROOT / "docs/tutorial.md").read_text()
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as servers:
        reader = Reader(Path(scratch), servers)
        steps = {
            "sh": reader.sh,
            "rust": reader.rust,
            "diff": reader.diff,
            "text": reader.text,
        }
        for kind, block in re.findall(
            r"^```(\w+)\n(.*?)^```$", tutorial, re.MULTILINE | re.DOTALL
        ):
            if kind == "sh":
                print(block, end="", flush=True)
            steps[kind](block)
    print("The tutorial works.")


if __name__ == "__main__":
    main()

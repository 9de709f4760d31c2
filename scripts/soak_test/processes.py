"""Programs that can be killed and started again."""

import os
import shutil
import signal
import socket
import subprocess
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Process:
    name: str
    command: list[str]
    folder: Path
    user: str | None = None
    crash_signal: int = signal.SIGKILL
    child: subprocess.Popen[bytes] = field(init=False)

    def __post_init__(self) -> None:
        self.start()

    def start(self) -> None:
        with (self.folder / f"{self.name}.log").open("ab") as log:
            self.child = subprocess.Popen(
                self.command, cwd=self.folder, user=self.user, stdout=log, stderr=log
            )

    def kill(self) -> None:
        self.child.send_signal(self.crash_signal)
        self.child.wait()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def redis(folder: Path, port: int) -> Process:
    options = f"--bind 127.0.0.1 --port {port} --appendonly yes"
    return Process("redis", ["redis-server", *options.split()], folder)


def postgres(folder: Path, port: int) -> Process:
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = Path(shutil.which("initdb") or installed[-1]).resolve()
    data = folder / "postgres"
    data.mkdir()
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    if user:
        folder.chmod(0o711)
        shutil.chown(data, user)
    create = [str(initdb), "-D", str(data), "-U", "scraped", "-A", "trust", "--no-sync"]
    subprocess.run(create, cwd=folder, user=user, check=True, capture_output=True)
    options = ["-D", str(data), "-k", str(data), "-h", "127.0.0.1", "-p", str(port)]
    # SIGQUIT ends its children too, with no checkpoint.
    command = [str(initdb.with_name("postgres")), *options]
    return Process("postgres", command, folder, user, signal.SIGQUIT)

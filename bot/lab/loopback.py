"""Starts the programs of a test on loopback, as processes that can be killed, frozen and started again."""

import asyncio
import json
import shutil
import signal
import socket
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from bot.config.thinking import ClusterSettings, TlsSettings
from engine.files import replace_file

START_SECONDS = 180
LOOPBACK = "127.0.0.1"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        port: int = probe.getsockname()[1]
        return port


class ChildProcess:
    """A process that runs while its `async with` block does. Its output is appended to the file `log`."""

    def __init__(self, command: Sequence[str], log: Path, port: int | None = None) -> None:
        self.log = log
        self.port = port
        self.process: subprocess.Popen[bytes] | None = None
        self._command = command

    async def __aenter__(self) -> Self:
        try:
            await self.start()
        except BaseException:
            self.kill()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self.kill()

    @property
    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    @property
    def pid(self) -> int:
        assert self.process is not None
        return self.process.pid

    async def start(self) -> None:
        """Starts the process, and returns once its port, if it has one, accepts connections."""
        self._spawn()
        async with asyncio.timeout(START_SECONDS):
            while self.port and not self._is_listening():
                if not self.is_running:
                    raise ChildProcessError(f"{self.log.stem} did not start: {self.log.read_text()[-500:]}")
                await asyncio.sleep(0.05)

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()

    def freeze(self) -> None:
        self.send(signal.SIGSTOP)

    def thaw(self) -> None:
        self.send(signal.SIGCONT)

    def send(self, number: signal.Signals) -> None:
        if self.process:
            self.process.send_signal(number)

    def _spawn(self) -> None:
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self._command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def _is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.port)) == 0


def python(module: str, *arguments: str) -> list[str]:
    """Returns the command that runs a module. With -P, a file of that name in the current folder is ignored."""
    return [sys.executable, "-P", "-m", module, *arguments]


def rollgammon(*arguments: str) -> list[str]:
    return python("bot", *arguments)


def write_config(folder: Path, tables: Sequence[tuple[str, Mapping[str, object]]]) -> Path:
    """Writes a daemon's config. Each table is a heading and its keys; the heading of the top level is empty."""
    lines = []
    for heading, values in tables:
        lines += [heading, *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items()), ""]
    # The file is replaced in one step, because a daemon may be reading it.
    replace_file(path := folder / "daemon.toml", "\n".join(lines).encode())
    return path


def cluster_settings(tls: TlsSettings | None) -> ClusterSettings:
    """Returns the settings for a scheduler on a free port. Without TLS, any local account could run code through it."""
    return ClusterSettings(scheduler=f"{'tls' if tls else 'tcp'}://{LOOPBACK}:{free_port()}", tls=tls)


def scheduler(folder: Path, cluster: ClusterSettings) -> ChildProcess:
    port = urlsplit(cluster.scheduler or "").port
    where = ["--host", LOOPBACK, "--port", str(port), "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    command = python("distributed.cli.dask_scheduler", *where, *_tls_flags(cluster.tls))
    return ChildProcess(command, folder / "scheduler.log", port)


def worker(folder: Path, number: int, cluster: ClusterSettings, *options: str) -> ChildProcess:
    command = rollgammon("worker", "--scheduler", str(cluster.scheduler), *_tls_flags(cluster.tls), *options)
    return ChildProcess(command, folder / f"worker-{number}.log")


def simulated_workers(folder: Path, cluster: ClusterSettings, count: int) -> ChildProcess:
    """Returns a process that holds `count` Dask workers, for tasks that only sleep."""
    assert cluster.tls
    command = python("bot.lab.bench.simulated_workers", str(cluster.scheduler), str(cluster.tls.cert_file), str(count))
    return ChildProcess(command, folder / "workers.log")


def _tls_flags(tls: TlsSettings | None) -> list[str]:
    if tls is None:
        return []
    return [f"--tls-ca-file={tls.ca_file}", f"--tls-cert={tls.cert_file}", f"--tls-key={tls.key_file or tls.cert_file}"]


def find_mosquitto() -> str | None:
    """Returns the path of Mosquitto, or None. Debian puts it in /usr/sbin, which is often not on the search path."""
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


def mosquitto(program: str, folder: Path, settings: str = "allow_anonymous true") -> ChildProcess:
    port, config = free_port(), folder / "mosquitto.conf"
    config.write_text(f"listener {port} {LOOPBACK}\n{settings}\n")
    return ChildProcess([program, "-c", str(config)], folder / "mosquitto.log", port)

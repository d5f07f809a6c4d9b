"""Processes that are pinned to cores, and that end with their `with` block."""

import ctypes
import os
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Self

Command = Sequence[str | Path | float]
PATIENCE = 180.0


class Unavailable(Exception):
    """Something that a section needs will not run here. The message says why."""


class Failure(Exception):
    """A wrong answer, a failed call or a crash, after which a section's figures would mean nothing."""


def pinned(command: Command, cores: Collection[int]) -> list[str]:
    return ["taskset", "-c", ",".join(map(str, cores)), *map(str, command)]


def environment(more: Mapping[str, str] | None = None) -> dict[str, str]:
    """Without the variables that would set grantd or PostgreSQL up for some real deployment."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("GRANTD_", "CERBOS_", "PG"))}
    return {**kept, **(more or {})}


def output(command: Command, cores: Collection[int], user: str | None = None, folder: Path | None = None) -> str:
    arguments = pinned(command, cores)
    done = subprocess.run(arguments, capture_output=True, text=True, env=environment(), user=user, cwd=folder)
    if done.returncode != 0:
        raise Failure(f"{Path(str(command[0])).name} exited with {done.returncode}: {done.stderr.strip()[-800:]}")
    return done.stdout


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def listens(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


class Process:
    """A command in the background, with its output in a temporary file."""

    def __init__(
        self,
        command: Command,
        cores: Collection[int],
        variables: Mapping[str, str] | None = None,
        user: str | None = None,
        stop: signal.Signals = signal.SIGKILL,
    ) -> None:
        self.name, self._stop = Path(str(command[0])).name, stop
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed by __exit__)
        self.started = time.perf_counter()
        arguments, log = pinned(command, cores), self._log
        self.child = subprocess.Popen(
            arguments, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment(variables), user=user
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.child.send_signal(self._stop)
        self.child.wait()
        self._log.close()

    def log(self) -> str:
        return os.pread(self._log.fileno(), 1 << 24, 0).decode(errors="replace")

    def wait_for(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if self.child.poll() is not None or time.monotonic() > deadline:
                state = "timed out" if self.child.returncode is None else f"exited with {self.child.returncode}"
                raise Failure(f"{self.name} {state}: {self.log().strip()[-800:]}")
            time.sleep(0.003)

    def _megabytes(self, field: str) -> float:
        status = Path(f"/proc/{self.child.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6

    def resident_mb(self) -> float:
        return self._megabytes("VmRSS")

    def private_mb(self) -> float:
        """Without the program's own code, which all copies on a machine share, and which the kernel can drop."""
        return self._megabytes("RssAnon")

    def peak_mb(self) -> float:
        return self._megabytes("VmHWM")

    def forget_peak(self) -> None:
        Path(f"/proc/{self.child.pid}/clear_refs").write_text("5")

    def processor_seconds(self) -> float:
        clock = ctypes.c_int()
        if ctypes.CDLL(None).clock_getcpuclockid(self.child.pid, ctypes.byref(clock)) != 0:
            raise Failure(f"{self.name} is gone: {self.log().strip()[-800:]}")
        return time.clock_gettime(clock.value)


class Server(Process):
    address = ""

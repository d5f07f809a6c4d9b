"""A throwaway PostgreSQL on loopback, with room for all data in its buffers."""

import os
import shutil
import signal
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg

from ..process import Failure, Process, Unavailable, free_port, output

SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "shared_buffers": "1GB",
    "work_mem": "64MB",
    "random_page_cost": "1.1",
    "jit": "off",
    "max_parallel_workers_per_gather": "0",
    "autovacuum": "off",
    "fsync": "off",
    "track_commit_timestamp": "on",
}


@dataclass
class Database:
    url: str
    version: str
    programs: Path
    #: For whatever else should go when the database does.
    scratch: Path

    def connect(self) -> psycopg.Connection[tuple[Any, ...]]:
        return psycopg.connect(self.url, autocommit=True)

    def execute(self, statements: str) -> None:
        with self.connect() as connection:
            connection.execute(statements.encode())

    def copy(self, table: str, rows: Iterable[Sequence[object]]) -> None:
        with self.connect() as connection, connection.cursor().copy(f"COPY {table} FROM STDIN".encode()) as copy:
            for row in rows:
                copy.write_row(row)


def _programs() -> Path:
    on_path = shutil.which("initdb")
    found = [Path(on_path).resolve()] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not found:
        raise Unavailable("PostgreSQL is not installed")
    return found[-1].parent


@contextmanager
def serve(cores: Collection[int]) -> Iterator[Database]:
    # PostgreSQL refuses to run as root.
    programs, port, user = _programs(), free_port(), "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if user:
            shutil.chown(folder, user)
        data = ["-D", str(folder / "data")]
        try:
            output(
                [programs / "initdb", *data, "-U", "bench", "-A", "trust", "--no-locale", "-E", "UTF8", "-N"],
                cores,
                user,
                folder,
            )
        except Failure as error:
            raise Unavailable(f"PostgreSQL does not start: {error}") from error
        settings = [f"--{setting}={value}" for setting, value in SETTINGS.items()]
        with Process(
            [programs / "postgres", *data, "-p", port, *settings], cores, None, user, signal.SIGQUIT
        ) as server:
            server.wait_for(lambda: "ready to accept connections" in server.log())
            version = output([programs / "postgres", "--version"], cores).split()[2]
            yield Database(f"postgres://bench@127.0.0.1:{port}/postgres?sslmode=disable", version, programs, folder)

"""Builds and installs the three packages once, and starts the servers that the tests share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT / "tests" / "clients"), str(ROOT / "clients" / "python" / "src")]

import psycopg  # noqa: E402
from database import postgres  # noqa: E402
from driving import Driver  # noqa: E402
from installing import GO_MODULE, Workspace  # noqa: E402
from serving import serve  # noqa: E402

HERE = Path(__file__).parent
os.environ["GRANTD_BINARY"] = os.environ["GRANTD"]


@pytest.fixture(scope="session")
def workspace(tmp_path_factory):
    made = Workspace(tmp_path_factory.mktemp("workspace"))
    # On a fresh machine Go first compiles gRPC, which can go on beside the other languages' tests.
    command = ["go", "build", f"{GO_MODULE}/..."]
    with subprocess.Popen(command, cwd=made.folder, env=os.environ | made.go):
        yield made


@pytest.fixture(scope="session")
def server():
    with serve("--from", HERE / "org.yaml") as running:
        yield running


@pytest.fixture(scope="session")
def new_database():
    """Gives a function that makes a PostgreSQL database from a file of SQL, and returns its URL."""
    with postgres("secret") as address:
        made = []

        def make(schema):
            made.append(f"test_{len(made)}")
            with psycopg.connect(f"postgresql://grantd:secret@{address}/grantd", autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {made[-1]}")
            url = f"postgresql://grantd:secret@{address}/{made[-1]}?sslmode=disable"
            with psycopg.connect(url) as connection:
                connection.execute(schema.read_text())
            return url

        yield make


@pytest.fixture(scope="session")
def database(new_database):
    return new_database(HERE / "schema.sql")


@pytest.fixture(scope="session", params=["python", "asyncio", "typescript", "go"])
def driver(request, workspace):
    """A client of each language in turn."""
    with Driver.start(request.param, workspace) as running:
        yield running


@pytest.fixture
def ask(driver, server):
    """That client, calling the shared server."""
    return driver.client(address=server.unix)

"""Runs the real grantd in a test, on a few lines of YAML.

with serve("users: { ana: { sets: [Sales] } } ...", app.authz):
    ...
"""

import os
import shutil
import subprocess
import sysconfig
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from textwrap import dedent

from . import AsyncClient, Client, NoAnswer

_START_SECONDS = 60


def find_binary() -> str:
    """GRANTD_BINARY, or the one that the wheel grantd-bin installed, or the one on the path."""
    found = (
        os.environ.get("GRANTD_BINARY")
        or shutil.which("grantd", path=sysconfig.get_path("scripts"))
        or shutil.which("grantd")
    )
    if not found:
        raise FileNotFoundError("grantd is not on the path: install the wheel grantd-bin, or set GRANTD_BINARY")
    return found


@contextmanager
def serve(org: str | Path, *clients: Client | AsyncClient, flags: Sequence[str] = ()) -> Iterator[str]:
    """Serves YAML text, or the files at a `Path`, and yields the address. `clients` call this server meanwhile."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="grantd-")))
        if isinstance(org, str):
            (folder / "org.yaml").write_text(dedent(org), encoding="utf-8")
            org = folder / "org.yaml"
        address = f"unix:{folder}/socket"
        command = [find_binary(), "serve", "--from", str(org), "--listen", address, "--http", "127.0.0.1:0", *flags]
        # The developer's own settings must not reach the test's server.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("GRANTD_")}
        log = folder / "log"
        with log.open("w") as output:
            process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        stack.callback(process.wait)
        stack.callback(process.kill)
        _wait_ready(process, address, log)
        for client in clients:
            stack.callback(client._connection.redirect, client._connection.endpoint)
            client._connection.redirect(client._connection.endpoint.moved_to(address))
        yield address


def _wait_ready(process: subprocess.Popen[bytes], address: str, log: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    with Client(address) as client:
        while process.poll() is None and time.monotonic() < deadline:
            try:
                return client.wait_ready(0.25)
            except NoAnswer:
                continue
    raise RuntimeError(f"grantd did not start:\n{log.read_text()}")

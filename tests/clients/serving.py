"""Starts the binary in $GRANTD on free loopback ports."""

import os
import re
import subprocess
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SAMPLE_ORG = ROOT / "examples" / "org"
PATIENCE = 60


@dataclass
class Server:
    process: subprocess.Popen
    address: str
    unix: str
    http: str


@contextmanager
def serve(*arguments):
    """Yields a server that is ready, and kills it afterwards."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        unix = f"unix:{folder}/grantd.sock"
        listeners = ["--listen", "127.0.0.1:0", "--listen", unix, "--http", "127.0.0.1:0"]
        process = subprocess.Popen([os.environ["GRANTD"], "serve", *listeners, *arguments], stderr=log)
        try:
            deadline = time.monotonic() + PATIENCE
            while ": ready " not in (text := Path(log.name).read_text()):
                assert process.poll() is None and time.monotonic() < deadline, text
                time.sleep(0.01)
            address, http = (re.search(f"serving {protocol} on (\\S+)", text)[1] for protocol in ("gRPC", "HTTP"))
            yield Server(process, address, unix, http)
        finally:
            process.kill()
            process.wait()

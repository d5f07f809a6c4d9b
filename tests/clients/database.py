"""Starts a real PostgreSQL on a free loopback port."""

import glob
import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from containers import eventually
from manifests import run
from serving import PATIENCE


@contextmanager
def postgres(password):
    """Yields the server's address. Its superuser and its database are both called grantd."""
    programs = Path(shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"))).resolve().parent
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)
        options = {"user": user, "cwd": folder}
        setup = ["--username=grantd", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--no-locale"]
        run(programs / "initdb", *setup, "--no-sync", "data", **options)
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            port = str(free.getsockname()[1])
        command = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        server = subprocess.Popen(command, stderr=log, **options)
        try:
            read_log = Path(log.name).read_text
            eventually(lambda: "ready to accept connections" in read_log(), read_log)
            run(programs / "createdb", "-h127.0.0.1", "-p", port, "-Ugrantd", "grantd", env={"PGPASSWORD": password})
            yield f"127.0.0.1:{port}"
        finally:
            server.send_signal(signal.SIGQUIT)
            server.wait(PATIENCE)

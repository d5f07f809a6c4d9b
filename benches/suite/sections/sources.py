"""What a small change of a large input costs, and what orgs cost while nothing changes."""

import http.client
import os
import re
import shutil
import socket
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from ..process import Failure, output
from ..results import Findings
from ..rig import ROOT, WORK, Grantd, Rig

#: For a follower to build its indexes, and to hand freed memory back.
SETTLE = 4.0
ORGS = 1_000
IDLE_SECONDS = 10


class CountingLink:
    """Passes one connection on to a hub, and counts the bytes that come back."""

    def __init__(self, hub: str) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.received = 0
        threading.Thread(target=self._serve, args=(hub,), daemon=True).start()

    def _serve(self, hub: str) -> None:
        host, port = hub.rsplit(":", 1)
        with self._listener, self._listener.accept()[0] as near, socket.create_connection((host, int(port))) as far:
            threading.Thread(target=self._pump, args=(near, far, False), daemon=True).start()
            self._pump(far, near, True)

    def _pump(self, source: socket.socket, target: socket.socket, counts: bool) -> None:
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError):
            while data := source.recv(1 << 18):
                if counts:
                    self.received += len(data)
                target.sendall(data)


def _metric(server: Grantd, name: str) -> float:
    connection = http.client.HTTPConnection(re.findall(r"serving HTTP on ([\d.:]+)", server.log())[0])
    connection.request("GET", "/metrics")
    page = connection.getresponse().read().decode()
    connection.close()
    return float(re.findall(rf"^{name}(?:{{.*}})? (\S+)$", page, re.MULTILINE)[0])


def _delete_a_row(path: Path) -> None:
    lines = path.read_bytes().splitlines(keepends=True)
    del lines[len(lines) // 2]
    draft = path.with_name(".draft")
    draft.write_bytes(b"".join(lines))
    draft.rename(path)


def _wait_for_revision(server: Grantd, revision: int) -> None:
    def has_arrived() -> bool:
        time.sleep(0.1)
        return _metric(server, "grantd_snapshot_revision") >= revision

    server.wait_for(has_arrived)


def one_row(rig: Rig, found: Findings) -> None:
    """One row is deleted from a watched FieldPermissions.csv, with a follower of that server (large org)."""
    sizes, peaks, delays = [], [], []
    with tempfile.TemporaryDirectory(dir=WORK) as folder, ExitStack() as stack:
        org = Path(shutil.copytree(rig.org("large"), Path(folder) / "org"))
        (org / "grantd-export.json").unlink(missing_ok=True)
        hub = stack.enter_context(rig.grantd("--from", org, cores=rig.all_cores))
        link = CountingLink(hub.address)
        follower = stack.enter_context(rig.grantd("--follow", link.address, cores=rig.all_cores))
        time.sleep(SETTLE)
        found.figure("the hub's memory, before any change", "MB", [hub.resident_mb()])
        found.figure("the follower's memory, before any change", "MB", [follower.resident_mb()])
        for revision in range(2, 2 + rig.rounds):
            follower.forget_peak()
            memory = follower.resident_mb()
            _delete_a_row(org / "FieldPermissions.csv")
            received = link.received
            start = time.perf_counter()
            _wait_for_revision(follower, revision)
            delays.append(time.perf_counter() - start)
            sizes.append((link.received - received) / 1e3)
            time.sleep(SETTLE)
            peaks.append(follower.peak_mb() / memory)
        found.figure("the hub's memory, after the changes", "MB", [hub.resident_mb()])
    found.figure("from the file's change to the follower's answer", "s", delays)
    found.figure("bytes to the follower", "kB", sizes, "with the heartbeats of that time")
    found.figure("the follower's peak memory, against before", "×", peaks)
    found.at_most("one row deleted from a watched file: bytes to each follower", max(sizes), 4, "kB")
    found.at_most("the same: the follower's peak memory, against before", max(peaks), 1.1)


def _idle(found: Findings, servers: dict[str, Grantd]) -> None:
    time.sleep(SETTLE)
    before = {name: server.processor_seconds() for name, server in servers.items()}
    time.sleep(IDLE_SECONDS)
    for name, server in servers.items():
        share = (server.processor_seconds() - before[name]) / IDLE_SECONDS * 100
        if _metric(server, "grantd_orgs") < ORGS:
            raise Failure(f"{name}: not all orgs are loaded")
        found.figure(f"{name}: processor time", "% of a core", [share])
        found.figure(f"{name}: threads", "", [len(os.listdir(f"/proc/{server.child.pid}/task"))])
        found.at_most(f"{ORGS:,} idle orgs, {name}", share, 5, "% of a core")


def idle_orgs(rig: Rig, found: Findings) -> None:
    """1,000 copies of the sample org, while nothing changes and nobody asks."""
    with tempfile.TemporaryDirectory(dir=WORK) as name, ExitStack() as stack:
        folder = Path(name)
        sample = folder / "sample"
        output([rig.binary, "export", "--from", ROOT / "examples" / "org", sample], rig.all_cores)
        sources = []
        for number in range(ORGS):
            sources.append(f"--from=org{number}={shutil.copytree(sample, folder / str(number))}")
        files = stack.enter_context(rig.grantd(*sources, cores=rig.all_cores))
        store = stack.enter_context(rig.grantd("--store", folder / "store", *sources, cores=rig.all_cores))
        _idle(found, {"each in a folder of CSV files": files, "in the embedded store": store})
        flags = ("--follow", store.address, "--cache", str(folder / "cache"))
        follower = stack.enter_context(rig.grantd(*flags, cores=rig.all_cores))
        _idle(found, {"on a hub with a follower": store, "on that follower, with its cache": follower})

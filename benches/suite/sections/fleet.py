"""What followers cost a hub, and how soon they are current."""

import http.client
import json
import re
import signal
import statistics
import tempfile
import time
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

from ..process import Failure, Process, free_port, output
from ..results import Findings
from ..rig import WORK, Grantd, Rig
from ..watchers import CHANGE, HEARTBEAT, Watchers

FOLLOWERS = 50
STREAMS = 1_000
REVOKES_PER_ROUND = 100
CHANGES_PER_ROUND = 20
#: Between writes, so that each is timed by itself.
PAUSE = 0.03
SETTLE = 1.5
USER = "followed@example.com"


class Writer:
    """Gives and takes one permission of one new user, over REST."""

    def __init__(self, hub: Grantd) -> None:
        self._connection = http.client.HTTPConnection(re.findall(r"serving HTTP on ([\d.:]+)", hub.log())[0])
        user = self._send("POST", "User", {"Username": USER})
        holds = self._send("POST", "PermissionSet", {"Name": "Timed", "Label": "Timed", "PermissionsApiEnabled": True})
        self._fields, self._assignment = {"AssigneeId": user, "PermissionSetId": holds}, ""

    def _send(self, method: str, path: str, fields: dict[str, Any] | None = None) -> str:
        body, headers = json.dumps(fields).encode() if fields else None, {"content-type": "application/json"}
        self._connection.request(method, f"/services/data/v66.0/sobjects/{path}", body, headers)
        response = self._connection.getresponse()
        answer = response.read()
        if response.status not in (201, 204):
            raise Failure(f"a write failed: {answer.decode()}")
        return str(json.loads(answer)["id"]) if answer else ""

    def toggle(self) -> None:
        if self._assignment:
            self._assignment = self._send("DELETE", f"PermissionSetAssignment/{self._assignment}")
        else:
            self._assignment = self._send("POST", "PermissionSetAssignment", self._fields)


def _status(rig: Rig, server: Grantd) -> dict[str, Any]:
    rows = output([rig.binary, "status", "--format=json", "--server", server.address], rig.all_cores)
    return dict(json.loads(rows)[0])


def _check_agrees(rig: Rig, follower: Grantd, digest: str) -> None:
    if _status(rig, follower)["digest"] != digest:
        raise Failure("a follower's digest is not its hub's")


def _applied(follower: Grantd) -> dict[int, float]:
    """When it began to answer from each revision, by its log."""
    lines = re.findall(r"^(\S+) .*applied a change.* revision=(\d+)", follower.log(), re.MULTILINE)
    return {int(revision): datetime.fromisoformat(moment).timestamp() for moment, revision in lines}


def _wait_for(follower: Grantd, revision: int) -> None:
    follower.wait_for(lambda: revision in _applied(follower))


def revoke(rig: Rig, found: Findings) -> None:
    """From a revoke to the last of 50 followers that answers from it (usual org). All share two cores."""
    cores = rig.server_core + rig.client_core
    with ExitStack() as stack:
        hub = stack.enter_context(rig.grantd("--store", stack.enter_context(rig.store("usual")), cores=cores))
        writer, flags = Writer(hub), ("--follow", hub.address, "--log-level", "info,grantd::source=debug")
        followers = [stack.enter_context(rig.grantd(*flags, cores=cores)) for _ in range(FOLLOWERS)]
        time.sleep(SETTLE)
        revision, revokes = _status(rig, hub)["revision"], {}
        for _ in range(rig.rounds * REVOKES_PER_ROUND):
            writer.toggle()
            time.sleep(PAUSE)
            revision, sent = revision + 2, time.time()
            writer.toggle()
            revokes[revision] = (sent, time.time())
            time.sleep(PAUSE)
        digest = _status(rig, hub)["digest"]
        for follower in followers:
            _wait_for(follower, revision)
            _check_agrees(rig, follower, digest)
            with Process([rig.binary, "check", USER, "ApiEnabled", "--server", follower.address], cores) as check:
                if check.child.wait() != 1:
                    raise Failure(f"a follower did not deny what was revoked: {check.log()}")
        logs = [_applied(follower) for follower in followers]
        if not all(log.keys() >= revokes.keys() for log in logs):
            raise Failure("a follower got a snapshot in place of a change")
        memory = statistics.median(follower.resident_mb() for follower in followers)
    for place, start in [(0, "the call"), (1, "the acknowledgement")]:
        delays = [max(0, max(log[number] for log in logs) - times[place]) * 1e3 for number, times in revokes.items()]
        found.figure(f"from {start}, p50", "ms", [statistics.median(delays)])
        tail = found.figure(f"from {start}, p99", "ms", [statistics.quantiles(delays, n=100, method="inclusive")[98]])
    found.figure("a follower's memory", "MB", [memory])
    found.at_most(f"a revoke, from its acknowledgement to the last of {FOLLOWERS} followers, p99", tail.value, 50, "ms")
    found.notes.append(
        f"{len(revokes)} revokes, on the embedded store. Each follower logs the time after its swap. The figures from "
        "the call include the hub's sync, and hold even if the writer was slow to see the acknowledgement."
    )


def streams(rig: Rig, found: Findings) -> None:
    """1,000 Watch streams on a hub with one core, each on a connection of its own, without TLS (small org)."""
    with rig.store("small") as store, rig.grantd("--store", store) as hub, Watchers() as watchers:
        writer = Writer(hub)
        time.sleep(SETTLE)
        alone = hub.resident_mb()
        for _ in range(STREAMS):
            watchers.add(hub.address)
        watchers.read_until_each_has(HEARTBEAT, 2)
        idle, busy, delays, changes = [], [], [], 0
        for _ in range(rig.rounds):
            before, start = hub.processor_seconds(), time.perf_counter()
            watchers.read_for(3)
            idle.append((hub.processor_seconds() - before) / (time.perf_counter() - start))
            before, start = hub.processor_seconds(), time.perf_counter()
            for _ in range(CHANGES_PER_ROUND):
                changes, sent = changes + 1, time.perf_counter()
                writer.toggle()
                watchers.read_until_each_has(CHANGE, changes)
                delays.append((time.perf_counter() - sent) * 1e3)
            heartbeats = idle[-1] * (time.perf_counter() - start)
            busy.append((hub.processor_seconds() - before - heartbeats) / CHANGES_PER_ROUND)
        found.figure("hub memory for each stream", "kB", [(hub.resident_mb() - alone) * 1e3 / STREAMS])
        served = sum(watcher.events[CHANGE] == changes for watcher in watchers.all)
    found.figure("hub processor time for each idle stream", "µs a second", (it * 1e6 / STREAMS for it in idle))
    found.figure("hub processor time for each change on each stream", "µs", (it * 1e6 / STREAMS for it in busy))
    found.figure("from the call to the last stream, p50", "ms", [statistics.median(delays)], "with the reader's time")
    found.at_least("Watch streams on one hub that got every change", served, STREAMS, "streams")


def start(rig: Rig, found: Findings) -> None:
    """From exec to ready for a follower, new and from its cache, against the load from CSV (large org)."""
    org, costs = rig.org("large"), []
    with (
        rig.store("large") as store,
        rig.grantd("--store", store, cores=rig.client_core) as hub,
        tempfile.TemporaryDirectory(dir=WORK) as cache,
    ):

        def ready(*flags: str | Path) -> float:
            with rig.grantd(*flags) as server:
                if "--follow" in flags:
                    _check_agrees(rig, server, digest)
                return server.ready_seconds

        def new() -> float:
            before = hub.processor_seconds()
            seconds = ready("--follow", hub.address)
            costs.append((hub.processor_seconds() - before) * 1e3)
            return seconds

        # The hub builds its indexes after its start.
        time.sleep(2 * SETTLE)
        with rig.grantd("--follow", hub.address, "--cache", cache) as first:
            found.figure("a hub's first follower, which waits for the digest", "s", [first.ready_seconds])
            time.sleep(2 * SETTLE)
            found.figure("a follower's memory", "MB", [first.resident_mb()])
            first.child.send_signal(signal.SIGTERM)
            first.child.wait()
        digest = _status(rig, hub)["digest"]
        found.figure("size of a snapshot", "MB", [sum(file.stat().st_size for file in Path(cache).iterdir()) / 1e6])
        rounds = rig.interleave(
            {
                "from CSV": lambda: ready("--from", org),
                "a new follower": new,
                "from the cache": lambda: ready("--follow", hub.address, "--cache", cache),
                "from the cache, hub down": lambda: ready("--follow", f"127.0.0.1:{free_port()}", "--cache", cache),
            }
        )
    files, fresh, *cached = (found.figure(name, "s", seconds) for name, seconds in rounds.items())
    found.figure("hub processor time for each snapshot", "ms", costs)
    found.at_most("a new follower, against the load from CSV", fresh.over(files), 1)
    for figure in cached:
        found.at_most(f"a follower {figure.name}, against the load from CSV", figure.over(files), 0.333)

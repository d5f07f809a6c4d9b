"""A sidecar with a memory limit of 128 MiB, under loads that would take many times that."""

import http.client
import json
import re
import resource
import socket
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..process import Failure, output
from ..results import Findings
from ..rig import Grantd, Rig

LIMIT_MIB = 128
QUERY = "/grantd.v1.RecordService/Query"
GROUPS = (
    "SELECT ParentId, Field, COUNT(Id) FROM FieldPermissions GROUP BY ParentId, Field"
)
CUBE = "SELECT Id, ParentId, Field, COUNT(Id) FROM FieldPermissions GROUP BY CUBE(Id, ParentId, Field)"
SLOW = "SELECT COUNT() FROM FieldPermissions WHERE " + " OR ".join(
    f"Field LIKE '%q%{n}%z'" for n in range(3_000)
)
ALL_COLUMNS = "SELECT FIELDS(ALL) FROM PermissionSet"


@dataclass
class Sidecar:
    rig: Rig
    server: Grantd
    hub: Grantd

    def address(self, protocol: str) -> tuple[str, int]:
        host, port = re.findall(
            rf"serving {protocol} on ([\d.]+):(\d+)", self.server.log()
        )[0]
        return host, int(port)

    def send(self, path: str, body: str) -> http.client.HTTPConnection:
        """Leaves the response unread."""
        connection = http.client.HTTPConnection(*self.address("HTTP"), timeout=60)
        # The server may hang up on a request that it has no room for.
        with suppress(ConnectionError):
            connection.request("POST", path, body, {"Content-Type": "application/json"})
        return connection

    def call(self, path: str, request: dict[str, Any]) -> tuple[int, Any]:
        with closing(self.send(path, json.dumps(request))) as connection:
            response = connection.getresponse()
            return response.status, json.load(response)

    def wait_until_idle(self) -> None:
        """Until it does little but answer the checks."""

        def is_idle() -> bool:
            before = self.server.processor_seconds()
            time.sleep(0.25)
            return self.server.processor_seconds() - before < 0.08

        self.server.wait_for(is_idle)


def outcomes(statuses: list[int]) -> str:
    counts = Counter(statuses)
    if set(counts) - {200, 429}:
        raise Failure(
            f"a call was neither answered nor refused for memory: {dict(counts)}"
        )
    return f"{counts[200]} answered, {counts[429]} refused"


def pages_and_imports(sidecar: Sidecar) -> str:
    rig = sidecar.rig
    orgs = [another_usual_org(rig), rig.org("usual")]
    statuses = []
    for number in range(9):
        status, page = sidecar.call(QUERY, {"soql": "SELECT Id FROM FieldPermissions"})
        statuses.append(status)
        revision = int(
            sidecar.call(QUERY, {"soql": "SELECT COUNT() FROM Profile"})[1]["revision"]
        )
        if status == 200 and not page["nextPageToken"]:
            raise Failure("the query has only one page, and so pins nothing")
        output(
            [
                rig.binary,
                "import",
                orgs[number % 2],
                "--replace",
                "--server",
                sidecar.hub.address,
            ],
            rig.all_cores,
        )
        arrived = {
            "soql": "SELECT COUNT() FROM Profile",
            "scope": {"minRevision": revision + 1},
        }
        while sidecar.call(QUERY, arrived)[0] == 503:
            pass
    return outcomes(statuses)


def another_usual_org(rig: Rig) -> Path:
    """It shares no records with the first, so that an import replaces them all."""
    path = rig.org("usual").with_name("usual-of-another-seed")
    if not path.exists():
        output(
            [
                rig.binary,
                "bench",
                "--seed",
                rig.seed + 1,
                "--generate",
                "usual",
                "--write-org",
                path,
            ],
            rig.all_cores,
        )
    return path


def leave_unread(sidecar: Sidecar, path: str, request: dict[str, Any]) -> str:
    body = json.dumps(request, separators=(",", ":"))
    with ExitStack() as stack:
        connections = []
        for _ in range(100):
            connections.append(stack.enter_context(closing(sidecar.send(path, body))))
            # One after another, so that what piles up is the responses.
            if connections[-1].sock:
                with suppress(ConnectionError):
                    connections[-1].sock.recv(1, socket.MSG_PEEK)
        return outcomes([status_of(connection) for connection in connections])


def status_of(connection: http.client.HTTPConnection) -> int:
    try:
        return connection.getresponse().status
    except (ConnectionError, http.client.ResponseNotReady):
        return 429


def unread_batches(sidecar: Sidecar) -> str:
    # Each item is an error, whose message makes the response thirty times the request.
    return leave_unread(
        sidecar, "/access/v1/evaluations", {"evaluations": [{}] * 50_000}
    )


def unread_pages(sidecar: Sidecar) -> str:
    return leave_unread(sidecar, QUERY, {"soql": ALL_COLUMNS})


def group_by(sidecar: Sidecar) -> str:
    return outcomes([sidecar.call(QUERY, {"soql": GROUPS})[0]])


def cubes(sidecar: Sidecar) -> str:
    with ThreadPoolExecutor(6) as pool:
        return outcomes(
            list(pool.map(lambda _: sidecar.call(QUERY, {"soql": CUBE})[0], range(6)))
        )


def abandoned_queries(sidecar: Sidecar) -> str:
    check = {
        "user": "nobody@example.com",
        "permission": {"userPermission": "ApiEnabled"},
    }
    batch = {"checks": [check] * 1_000, "scope": {"org": "other"}}
    with ExitStack() as stack:
        for _ in range(4):
            stack.enter_context(
                closing(sidecar.send(QUERY, json.dumps({"soql": SLOW})))
            )
        time.sleep(1)
        started = time.perf_counter()
        if sidecar.call("/grantd.v1.AuthorizationService/BatchCheck", batch)[0] != 200:
            raise Failure("another org's batch was refused")
        batch_seconds = time.perf_counter() - started
    gave_up = time.perf_counter()
    sidecar.wait_until_idle()
    idle_seconds = time.perf_counter() - gave_up
    return f"another org's batch took {batch_seconds * 1000:.0f} ms; idle {idle_seconds:.1f} s after they gave up"


def large_batches(sidecar: Sidecar) -> str:
    rig = sidecar.rig
    flags = [
        "--unchecked",
        "--mode",
        "batch",
        "--batch-size",
        "30000",
        "--connections",
        "1",
        "--concurrency",
        "1",
    ]
    report = rig.load(sidecar.server, rig.questions("usual"), *flags)
    return f"{report['calls_per_second']:.0f} calls/s, none refused"


def connections(sidecar: Sidecar) -> str:
    with ExitStack() as stack:
        for _ in range(1_100):
            stack.enter_context(socket.create_connection(sidecar.address("gRPC")))
        time.sleep(1)
    return ""


LOADS: dict[str, Callable[[Sidecar], str]] = {
    "100 unread AuthZEN batch responses": unread_batches,
    "100 unread pages of a query": unread_pages,
    "a GROUP BY of every field permission": group_by,
    "six CUBEs at once": cubes,
    "four slow queries whose callers give up": abandoned_queries,
    "batches of 30,000 checks": large_batches,
    "1,100 connections": connections,
    "nine first pages, each followed by an import": pages_and_imports,
}


def budget(rig: Rig, found: Findings) -> None:
    """Peak memory of a follower with --memory-limit 128Mi, through loads that would take far more (usual org)."""
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    asked = rig.questions("usual", sample=5_000)
    checking = ["--unchecked", "--connections", "1", "--rate", "200"]
    with ExitStack() as stack:
        hub = stack.enter_context(
            rig.grantd(
                "--store",
                stack.enter_context(rig.store("usual")),
                cores=rig.client_core,
            )
        )
        output(
            [rig.binary, "orgs", "create", "other", "--server", hub.address],
            rig.all_cores,
        )
        server = stack.enter_context(
            rig.grantd("--follow", hub.address, "--memory-limit", f"{LIMIT_MIB}Mi")
        )
        sidecar = Sidecar(rig, server, hub)
        pool = stack.enter_context(ThreadPoolExecutor(1))
        peaks = [found.figure("at rest", "MiB", [mebibytes(server.resident_mb())])]
        for name, load in LOADS.items():
            server.forget_peak()
            running = pool.submit(load, sidecar)
            # This raises if a single check fails meanwhile.
            rig.load_until(server, done_after_warmup(running.done), asked, *checking)
            peaks.append(
                found.figure(
                    name, "MiB", [mebibytes(server.peak_mb())], running.result()
                )
            )
    found.at_most(
        "peak resident memory", max(peak.value for peak in peaks), LIMIT_MIB, "MiB"
    )
    found.notes.append(
        "One server takes the loads in turn, and answers 200 single checks a second throughout."
    )


def done_after_warmup(done: Callable[[], bool]) -> Callable[[], bool]:
    """A load test that is stopped before it has measured anything counts as failed."""
    earliest = time.monotonic() + 1.5
    return lambda: done() and time.monotonic() > earliest


def mebibytes(megabytes: float) -> float:
    return megabytes * 1e6 / 2**20

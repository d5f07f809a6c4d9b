"""grantd's calls against the floor, on the large org."""

import json
import re
import struct
import tempfile
from functools import partial

from ..process import Command, Failure, Server, output
from ..results import Findings
from ..rig import ONE_CALLER, WARMUP, Rig, require


def unary(rig: Rig, found: Findings) -> None:
    """Unary checks against the floor, from 4 connections with 32 calls under way on each (large org)."""
    with rig.grantd("--from", rig.org("large")) as grantd, rig.floor() as floor:
        for method, topic in [("CheckObject", "objects"), ("CheckField", "fields")]:
            asked = rig.questions("large", topic)
            rounds = rig.interleave(
                {"grantd": partial(rig.load, grantd, asked), "floor": partial(rig.load, floor, asked, "--unchecked")}
            )
            ours, theirs = (found.rate(f"{name} {method}", reports) for name, reports in rounds.items())
            found.at_least(f"{method} calls/s, against the floor", ours.over(theirs), 1.0)
    found.notes.append(f"The floor was faster on Tokio's {rig.floor_runtime} runtime.")


def h2load(rig: Rig, found: Findings) -> None:
    """The same from an independent client, h2load, which repeats one CheckObject (large org)."""
    require("h2load")
    checks = json.loads(rig.questions("large", "objects").read_text())["checks"]
    check = next(check for check in checks if check["allowed"] and check["permission"].startswith("Read "))
    user, name = check["user"].encode(), check["permission"].removeprefix("Read ").encode()
    message = bytes([0x0A, len(user), *user, 0x12, len(name), *name, 0x18, 1])

    def calls_per_second(server: Server, body: str) -> float:
        url = f"http://{server.address}/grantd.v1.AuthorizationService/CheckObject"
        headers = ["-H", "content-type: application/grpc", "-H", "te: trailers"]
        times = ["-D", f"{round(rig.seconds * 1000)}ms", "--warm-up-time", f"{round(WARMUP * 1000)}ms"]
        command: Command = ["h2load", "-c4", "-m32", *times, "-d", body, *headers, url]
        text = output(command, rig.client_core)
        calls, data = (int(re.findall(pattern, text)[0]) for pattern in (r"(\d+) succeeded", r"\((\d+)\) data"))
        # An error status is HTTP 200 too, but it has no message.
        if "0 failed, 0 errored" not in text or data < 10 * calls or calls == 0:
            raise Failure(f"not every call of h2load was allowed: {text[-600:]}")
        return calls / rig.seconds

    with tempfile.NamedTemporaryFile() as body, rig.grantd("--from", rig.org("large")) as grantd, rig.floor() as floor:
        body.write(struct.pack(">BI", 0, len(message)) + message)
        body.flush()
        servers = {"grantd": grantd, "floor": floor}
        rounds = rig.interleave({name: partial(calls_per_second, it, body.name) for name, it in servers.items()})
    ours, theirs = (found.figure(name, "calls/s", rates) for name, rates in rounds.items())
    found.at_least("CheckObject calls/s under h2load, against the floor", ours.over(theirs), 0.85)


def latency(rig: Rig, found: Findings) -> None:
    """One caller, who waits for each answer, against the floor (large org)."""
    asked = rig.questions("large")
    with rig.grantd("--from", rig.org("large")) as grantd, rig.floor() as floor:
        rounds = rig.interleave(
            {
                "grantd": partial(rig.load, grantd, asked, *ONE_CALLER),
                "floor": partial(rig.load, floor, asked, *ONE_CALLER, "--unchecked"),
            }
        )
    for name, reports in rounds.items():
        found.latency(name, reports, "p50")
    ours, theirs = (found.latency(name, reports) for name, reports in rounds.items())
    found.at_most("unary p99 of one caller, against the floor", ours.over(theirs), 1.1)


def bulk(rig: Rig, found: Findings) -> None:
    """StreamCheck, and BatchCheck of 100, against the floor's unary calls (large org)."""
    asked = rig.questions("large")
    with rig.grantd("--from", rig.org("large")) as grantd, rig.floor() as floor:
        rounds = rig.interleave(
            {
                "stream": partial(rig.load, grantd, asked, "--mode", "stream"),
                "floor": partial(rig.load, floor, asked, "--unchecked"),
                "batch": partial(rig.load, grantd, asked, "--mode", "batch"),
            }
        )
    theirs = found.rate("floor", rounds["floor"])
    for name, mode, times in [("StreamCheck", "stream", 10), ("BatchCheck of 100", "batch", 30)]:
        ours = found.rate(name, rounds[mode], "checks")
        found.at_least(f"{name} checks/s, against the floor's calls/s", ours.over(theirs), times)

"""What a change costs, and what it does to the checks beside it."""

import statistics
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from ..process import Command, Server
from ..results import Findings
from ..rig import Report, Rig

STEADY: Command = ("--rate", 10_000)
IN_MEMORY = Path("/dev/shm")


def writes(rig: Rig, found: Findings) -> None:
    """10,000 checks a second, without and with 200 durable writes a second on the same core (large org)."""
    asked = rig.questions("large")
    with rig.store("large") as store, rig.grantd("--store", store) as grantd:
        busy = partial(rig.load, grantd, asked, *STEADY, "--writes", 200)
        # The first write waits for the indexes that only writes need.
        busy(seconds=0.5)
        rounds = rig.interleave({"quiet": partial(rig.load, grantd, asked, *STEADY), "during writes": busy})
    quiet, during = (found.latency(f"check, {name}", reports) for name, reports in rounds.items())
    written = [report["writes"] for report in rounds["during writes"]]
    found.figure("writes", "a second", (report["per_second"] for report in written))
    found.latency("write, with its sync", written, "p50")
    found.at_most("check p99 during 200 writes/s, against quiet; no failed call", during.over(quiet), 2)


def reload(rig: Rig, found: Findings) -> None:
    """10,000 checks a second, without and with a full reload of the files on the same core (large org)."""
    asked = rig.questions("large")
    with rig.grantd("--from", rig.org("large")) as grantd:

        def busy() -> Report:
            return rig.load_until(grantd, grantd.begin_reload(), asked, *STEADY)

        rounds = rig.interleave({"quiet": lambda: rig.load(grantd, asked, *STEADY), "during a reload": busy})
    quiet, during = (found.latency(f"check, {name}", reports) for name, reports in rounds.items())
    found.figure("the reload, beside those checks", "s", (report["seconds"] for report in rounds["during a reload"]))
    found.at_most("check p99 during a reload, against quiet; no failed call", during.over(quiet), 2)


def write_cost(rig: Rig, found: Findings) -> None:
    """The server's processor time for one Write call, with the store in memory so that no sync counts."""

    def microseconds(server: Server, size: str, kind: str) -> float:
        before, asked = server.processor_seconds(), rig.questions(size, sample=5_000)
        report = rig.load(
            server, asked, "--rate", 1, "--connections", 1, "--writes", 700, "--write-kind", kind, warmup=0
        )
        return (server.processor_seconds() - before) * 1e6 / int(report["writes"]["count"])

    with ExitStack() as stack:
        servers = {}
        for size in ("large", "usual"):
            servers[size] = stack.enter_context(rig.grantd("--store", stack.enter_context(rig.store(size, IN_MEMORY))))
            microseconds(servers[size], size, "assignment")
        for kind, name in [("assignment", "one assignment"), ("field", "one field permission")]:
            rounds = rig.interleave({size: partial(microseconds, it, size, kind) for size, it in servers.items()})
            figures = [found.figure(f"{name}, {size} org", "µs", times) for size, times in rounds.items()]
            large, usual = (statistics.mean(figure.samples) for figure in figures)
            found.at_most(f"processor time of {name}", large, 1_000, "µs")
            found.at_most(f"processor time of {name}, large against usual", large / usual, 2)
    found.notes.append("The targets take the mean of the rounds, so that the occasional checkpoint counts too.")

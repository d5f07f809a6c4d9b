"""grantd against an earlier build of itself, so that no feature costs speed or memory unseen."""

import copy
import time
from functools import partial

from ..process import Unavailable
from ..results import Findings
from ..rig import Rig
from .loading import SETTLE


def baseline(rig: Rig, found: Findings) -> None:
    """Rates, load time and memory against the binary that --baseline names (large org)."""
    if rig.baseline is None:
        raise Unavailable("name an earlier release's binary with --baseline")
    org, asked = rig.org("large"), rig.questions("large")
    # A copy keeps the cores of the first rig, which a new one could no longer see.
    earlier = copy.copy(rig)
    earlier.given_binary = rig.baseline
    rigs = {"this": rig, "baseline": earlier}

    def start(one: Rig) -> tuple[float, float]:
        with one.grantd("--from", org) as server:
            time.sleep(SETTLE)
            return server.ready_seconds, server.resident_mb()

    starts = rig.interleave({name: partial(start, one) for name, one in rigs.items()})
    for index, (what, unit) in enumerate([("time to ready", "s"), ("resident memory", "MB")]):
        ours, theirs = (
            found.figure(f"{name}, {what}", unit, [run[index] for run in runs]) for name, runs in starts.items()
        )
        found.at_most(f"{what}, against the baseline", ours.over(theirs), 1)

    with rig.grantd("--from", org) as this, earlier.grantd("--from", org) as other:
        servers = {"this": this, "baseline": other}
        for mode in ("unary", "batch", "stream"):
            loads = {name: partial(rig.load, it, asked, "--mode", mode) for name, it in servers.items()}
            rounds = rig.interleave(loads)
            ours, theirs = (found.rate(f"{name}, {mode}", reports, "checks") for name, reports in rounds.items())
            found.at_least(f"{mode} checks/s, against the baseline", ours.over(theirs), 1)

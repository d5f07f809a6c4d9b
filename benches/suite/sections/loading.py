"""How long an org takes to load, and how much memory it holds."""

import sys
import time
from collections.abc import Collection
from functools import partial
from pathlib import Path

from ..process import output
from ..results import Findings
from ..rig import Rig

#: For the allocator to hand back what a load has freed.
SETTLE = 2.5
SCAN = """
import csv, pathlib, sys, time
start = time.perf_counter()
for path in pathlib.Path(sys.argv[1]).glob("*.csv"):
    with path.open(newline="") as file:
        for row in csv.reader(file):
            pass
print(time.perf_counter() - start)
"""


def start(rig: Rig, found: Findings) -> None:
    """From exec to ready, against Python's csv module merely reading the same files (large org)."""
    org = rig.org("large")

    def ready(flag: str, path: Path, cores: Collection[int]) -> float:
        with rig.grantd(flag, path, cores=cores) as grantd:
            return grantd.ready_seconds

    with rig.store("large") as store:
        rounds: dict[str, list[float]] = rig.interleave(
            {
                "from CSV": partial(ready, "--from", org, rig.server_core),
                "Python's csv scan": lambda: float(output([sys.executable, "-c", SCAN, org], rig.server_core)),
                "from the store": partial(ready, "--store", store, rig.server_core),
                "from CSV, on two cores": partial(ready, "--from", org, rig.server_core + rig.client_core),
            }
        )
    files, python, stored, _ = (found.figure(name, "s", seconds) for name, seconds in rounds.items())
    found.figure("size of the CSV", "MB", [sum(path.stat().st_size for path in org.iterdir()) / 1e6])
    found.at_most("time to ready, against Python's csv scan", files.over(python), 1)
    found.at_most("restart from the store, against the load from CSV", stored.over(files), 1)


def memory(rig: Rig, found: Findings) -> None:
    """Resident memory: loaded, after serving, at the peak of a reload, and with a store that takes writes."""
    for size, limit in [("usual", 20), ("large", 100)]:
        asked = rig.questions(size, sample=5_000)
        with rig.grantd("--from", rig.org(size)) as grantd:
            time.sleep(SETTLE)
            loaded = found.figure(f"{size}, loaded", "MB", [grantd.resident_mb()]).value
            found.figure(f"{size}, of which is not the program's code", "MB", [grantd.private_mb()])
            found.figure(f"{size}, peak of the first load", "MB", [grantd.peak_mb()])
            rig.load(grantd, asked, seconds=0.3)
            found.figure(f"{size}, after serving", "MB", [grantd.resident_mb()])
            grantd.forget_peak()
            grantd.wait_for(grantd.begin_reload())
            time.sleep(SETTLE)
            peak = found.figure(f"{size}, peak of a reload", "MB", [grantd.peak_mb()]).value
            found.figure(f"{size}, after a reload", "MB", [grantd.resident_mb()])
        with rig.store(size) as store, rig.grantd("--store", store) as grantd:
            rig.load(grantd, asked, "--rate", 1_000, "--writes", 100, seconds=1)
            found.figure(f"{size}, from a store, taking writes", "MB", [grantd.resident_mb()])
        found.at_most(f"resident memory, {size} org", loaded, limit, "MB")
        if size == "large":
            found.at_most("peak of a reload, large org", peak, 300, "MB")


def huge(rig: Rig, found: Findings) -> None:
    """The huge org, with ten times the users, against the large one."""
    asked = {size: rig.questions(size, sample=300_000) for size in ("huge", "large")}
    with rig.grantd("--from", rig.org("huge")) as bigger, rig.grantd("--from", rig.org("large")) as smaller:
        servers = {"huge": bigger, "large": smaller}
        time.sleep(SETTLE)
        times = [found.figure(f"{size}, to ready", "s", [it.ready_seconds]) for size, it in servers.items()]
        sizes = [found.figure(f"{size}, loaded", "MB", [it.resident_mb()]) for size, it in servers.items()]
        found.figure("huge, peak of the first load", "MB", [bigger.peak_mb()])
        rounds = rig.interleave({size: partial(rig.load, it, asked[size]) for size, it in servers.items()})
    rates = [found.rate(f"{size}, unary", reports) for size, reports in rounds.items()]
    found.at_most("load time, huge against large", times[0].over(times[1]), 10)
    found.at_most("resident memory, huge against large", sizes[0].over(sizes[1]), 10)
    found.at_least("unary calls/s, huge against large", rates[0].over(rates[1]), 0.8)

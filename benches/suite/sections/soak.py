"""Whether a long life changes a server."""

import os
import shutil
import signal
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from ..process import Failure, Process
from ..results import Findings
from ..rig import WORK, Grantd, Rig

MINUTES = 20


def _usage(server: Grantd) -> dict[str, float]:
    threads, descriptors = (len(os.listdir(f"/proc/{server.child.pid}/{folder}")) for folder in ("task", "fd"))
    return {"MB": server.resident_mb(), "threads": threads, "descriptors": descriptors}


def soak(rig: Rig, found: Findings) -> None:
    """20 minutes of checks, writes, reloads and followers that come and go (usual org). It runs only when named."""
    asked, cores = rig.questions("usual", sample=20_000), rig.all_cores
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=WORK)))
        files = shutil.copytree(rig.org("usual"), folder / "org")
        hub = stack.enter_context(rig.grantd("--store", stack.enter_context(rig.store("usual")), cores=cores))
        reloading = stack.enter_context(rig.grantd("--from", files, cores=cores))
        follower = stack.enter_context(rig.grantd("--follow", hub.address, "--cache", folder / "cache", cores=cores))
        servers = {"the hub": hub, "its follower": follower, "the server that reloads": reloading}
        clients = []
        for server in servers.values():
            flags = ["--questions", str(asked), "--rate", "400", *(["--writes", "20"] if server is hub else [])]
            command = rig.load_command(server, *flags, seconds=3600, warmup=1)
            clients.append(stack.enter_context(Process(command, cores)))
        samples, end = [], time.monotonic() + MINUTES * 60
        while time.monotonic() < end:
            reloading.wait_for(reloading.begin_reload())
            for source in (hub, reloading):
                with rig.grantd("--follow", source.address, cores=cores):
                    time.sleep(2)
            time.sleep(6)
            samples.append({name: _usage(server) for name, server in servers.items()})
        for client in clients:
            client.child.send_signal(signal.SIGINT)
            if client.child.wait() != 0:
                raise Failure(f"a call failed, or an answer was wrong: {client.log().strip()[-800:]}")
    quarter = len(samples) // 4
    for name in servers:
        for unit in ("MB", "threads", "descriptors"):
            series = [sample[name][unit] for sample in samples]
            before, late = statistics.median(series[quarter : 2 * quarter]), series[-quarter:]
            figure = found.figure(f"{name}, in the last quarter", unit, late, f"{before:.0f} in the second quarter")
            found.at_most(f"{unit} of {name}, last quarter against second", figure.value / before, 1.1)
    found.notes.append(
        f"No call failed, and every answer was right, at 400 checks a second on each server and 20 writes a second, "
        f"through {len(samples)} reloads and {2 * len(samples)} followers that were killed after 2 s."
    )

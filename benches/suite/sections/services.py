"""grantd against other services, on the usual org. The peers' modules are slow to import, so each section does that."""

import statistics
from collections.abc import Callable
from functools import partial

from ..peers.questions import read_checks, read_lists
from ..peers.roles import Roles
from ..process import Server
from ..results import Findings
from ..rig import ONE_CALLER, Rig

#: Few enough that a slow peer's answer to each can be checked.
SAMPLE = 5_000


def list_milliseconds(rig: Rig, grantd: Server) -> float:
    report = rig.load(grantd, rig.questions("usual", sample=SAMPLE), *ONE_CALLER, "--mode", "list")
    return float(report["latency_us"]["mean"]) / 1e3


def compare_lists(rig: Rig, found: Findings, grantd: Server, peer: str, ask: Callable[[], float], times: int) -> None:
    users = statistics.mean(len(listed.users) for listed in read_lists(rig.questions("usual", sample=SAMPLE)))
    rounds = rig.interleave({"grantd": lambda: list_milliseconds(rig, grantd), peer: ask})
    ours, theirs = (found.figure(f"{name} list", "ms", ms, f"{users:,.0f} users") for name, ms in rounds.items())
    found.at_least(f"lists/s of about 5,000 users, against {peer}", theirs.over(ours), times)


def cerbos(rig: Rig, found: Findings) -> None:
    """Unary checks against Cerbos over gRPC (usual org)."""
    from ..peers import cerbos

    org, asked = rig.org("usual"), rig.questions("usual", sample=SAMPLE)
    with (
        cerbos.serve(rig, Roles.read(org), read_checks(asked, org)) as (peer, requests),
        rig.grantd("--from", org) as us,
    ):
        contenders = {"grantd": partial(rig.load, us, asked), "Cerbos": partial(rig.load, peer, requests)}
        ours, theirs = (found.rate(name, reports) for name, reports in rig.interleave(contenders).items())
        alone = rig.interleave({name: partial(load, *ONE_CALLER) for name, load in contenders.items()})
        for name, reports in alone.items():
            found.latency(f"{name}, one caller", reports, "p50")
            found.latency(f"{name}, one caller", reports)
        found.figure("Cerbos, resident", "MB", [peer.resident_mb()])
    found.at_least("unary calls/s, against Cerbos", ours.over(theirs), 25)
    found.notes.append(f"Cerbos {cerbos.VERSION} gave grantd's answer to all {SAMPLE:,} questions.")


def spicedb(rig: Rig, found: Findings) -> None:
    """Checks and LookupSubjects against SpiceDB on PostgreSQL, in a build without caches (usual org)."""
    from ..peers import postgres, spicedb

    org, asked = rig.org("usual"), rig.questions("usual", sample=SAMPLE)
    with (
        postgres.serve(rig.client_core) as database,
        spicedb.serve(rig, database, Roles.read(org), read_checks(asked, org)) as peer,
        rig.grantd("--from", org) as grantd,
    ):
        rounds = rig.interleave(
            {"grantd": lambda: float(rig.load(grantd, asked)["calls_per_second"]), "SpiceDB": peer.checks_per_second}
        )
        ours, theirs = (found.figure(name, "calls/s", rates) for name, rates in rounds.items())
        found.at_least("unary calls/s, against SpiceDB without caches", ours.over(theirs), 25)
        compare_lists(rig, found, grantd, "SpiceDB", peer.lister(read_lists(asked)), 10)
        found.notes.append(
            f"SpiceDB {spicedb.VERSION}, on PostgreSQL {database.version}, gave grantd's answer to all"
            f" {peer.checked:,} checks that it got to, and to each list."
        )


def sql(rig: Rig, found: Findings) -> None:
    """A list of about 5,000 users against an indexed join on PostgreSQL, with one caller (usual org)."""
    from ..peers import join, postgres

    org, lists = rig.org("usual"), read_lists(rig.questions("usual", sample=SAMPLE))
    with postgres.serve(rig.server_core) as database, rig.grantd("--from", org) as grantd:
        compare_lists(rig, found, grantd, "the SQL join", join.lister(rig, database, org, Roles.read(org), lists), 5)
        found.notes.append(f"PostgreSQL {database.version} gave grantd's answer to all {len(lists)} lists.")

"""Checks without a network: grantd as a library."""

import json
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path

from ..peers.questions import read_checks
from ..peers.roles import Roles
from ..process import output
from ..results import Findings
from ..rig import ROOT, WORK, Rig


@contextmanager
def as_json(value: object) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile("w", dir=WORK) as file:
        file.write(json.dumps(value))
        file.flush()
        yield Path(file.name)


@contextmanager
def checks_file(rig: Rig, size: str) -> Iterator[Path]:
    with as_json([vars(check) for check in read_checks(rig.questions(size), rig.org(size))]) as path:
        yield path


def measure(rig: Rig, program: str, *arguments: str | Path) -> dict[str, float]:
    return dict(json.loads(output([rig.program(program), *arguments, rig.seconds / 2], rig.server_core)))


def hash_map(rig: Rig, found: Findings) -> None:
    """A check by names in process, against a lookup of the username in a standard HashMap (large org)."""
    with checks_file(rig, "large") as checks:
        rounds = [measure(rig, "in-process", rig.org("large"), checks) for _ in range(rig.rounds)]
    ours = found.figure("grantd check", "ns", (times["check"] for times in rounds))
    theirs = found.figure("HashMap lookup", "ns", (times["lookup"] for times in rounds))
    found.at_most("a check in process, against a HashMap lookup", ours.over(theirs), 3)
    found.at_most("allocations in all of those checks", sum(times["allocations"] for times in rounds), 0, "")


def libraries(rig: Rig, found: Findings) -> None:
    """A check in process, against Cedar and Casbin (usual org)."""
    locked = tomllib.loads((ROOT / "benches" / "rust" / "Cargo.lock").read_text())["package"]
    versions = {package["name"]: package["version"] for package in locked}
    with checks_file(rig, "usual") as checks, as_json(asdict(Roles.read(rig.org("usual")))) as roles:
        rounds = rig.interleave(
            {
                "Cedar": partial(measure, rig, "libraries", "cedar", roles, checks),
                "grantd": partial(measure, rig, "in-process", rig.org("usual"), checks),
                "Casbin": partial(measure, rig, "libraries", "casbin", roles, checks),
            }
        )
    ours = found.figure("grantd", "ns", (times["check"] for times in rounds["grantd"]))
    for name, package in [("Cedar", "cedar-policy"), ("Casbin", "casbin")]:
        best = min(rounds[name][0], key=lambda model: sum(times[model] for times in rounds[name]))
        theirs = found.figure(name, "ns", (times[best] for times in rounds[name]), f"{versions[package]}, {best}")
        if name == "Cedar":
            found.at_least("checks/s in process, against Cedar", theirs.over(ours), 50)

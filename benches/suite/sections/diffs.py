"""How long it takes to compare two orgs."""

import copy
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

from ..process import Command, Failure, Process
from ..results import Findings
from ..rig import WORK, Rig

EDITED_FILES = ("ObjectPermissions.csv", "FieldPermissions.csv", "PermissionSetAssignment.csv")
ROWS_DROPPED = 50


def _edit(org: Path, edited: Path) -> None:
    """Copies the org, less some evenly spread rows."""
    shutil.copytree(org, edited)
    for name in EDITED_FILES:
        header, *rows = (edited / name).read_bytes().splitlines(keepends=True)
        del rows[:: len(rows) // ROWS_DROPPED + 1]
        (edited / name).write_bytes(b"".join([header, *rows]))


def diff(rig: Rig, found: Findings) -> None:
    """`grantd diff` of two large orgs, loading both included, against the load of one. All on two cores."""
    other = copy.copy(rig)
    other.seed += 1
    org, unrelated = rig.org("large"), other.org("large")

    def seconds(arguments: Command, exit_code: int) -> float:
        with Process([rig.binary, *arguments], rig.server_core + rig.client_core) as process:
            if process.child.wait() != exit_code:
                raise Failure(f"{arguments[0]} exited with {process.child.returncode}: {process.log()[-800:]}")
            return time.perf_counter() - process.started

    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        edited = Path(folder) / "org"
        _edit(org, edited)
        rounds: dict[str, list[float]] = rig.interleave(
            {
                "one load": partial(seconds, ["check", "--from", org, "nobody", "ApiEnabled"], 1),
                "diff with itself": partial(seconds, ["diff", org, org], 0),
                "diff with an edited copy": partial(seconds, ["diff", org, edited], 1),
                "diff with an unrelated org": partial(seconds, ["diff", org, unrelated], 1),
            }
        )
    load, *diffs = (found.figure(name, "s", samples) for name, samples in rounds.items())
    for figure in diffs:
        found.at_most(f"{figure.name}, against one load", figure.over(load), 3)
    found.notes.append(
        f"The edited copy lacks {ROWS_DROPPED} each of the object rows, field rows and assignments. Against the "
        "unrelated org, listing stops at the diff's limit, and only the count of users goes on."
    )

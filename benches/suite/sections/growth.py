"""How the admins' commands grow with the number of sets and objects."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..process import Command, Failure, Process
from ..results import Findings
from ..rig import WORK, Rig

SMALL = 5_000
FACTOR = 4
# Linear growth would be 4, and quadratic 16.
MAX_GROWTH = 6


def _sets(count: int, access: str) -> str:
    """Each set gives its own object and one field of it."""
    body = "  S{0}: {{objects: {{O{0}__c: [{1}]}}, fields: {{O{0}__c.F__c: [read]}}}}\n"
    return "sets:\n" + "".join(body.format(number, access) for number in range(count))


def one_user(count: int, access: str) -> str:
    names = ", ".join(f"S{number}" for number in range(count))
    return f"users:\n  u0: {{sets: [{names}]}}\n{_sets(count, access)}"


def many_users(count: int, access: str) -> str:
    users = "".join(f"  u{number}: {{sets: [S{number}]}}\n" for number in range(count))
    return f"users:\n{users}{_sets(count, access)}"


SHAPES: dict[str, Callable[[int, str], str]] = {"one user": one_user, "a user for each set": many_users}


def growth(rig: Rig, found: Findings) -> None:
    """`diff`, `audit` and `show` on 20,000 sets and objects, against 5,000. Loading is included."""

    def seconds(arguments: Command) -> float:
        with Process([rig.binary, *arguments], rig.server_core + rig.client_core) as process:
            if process.child.wait() not in (0, 1):
                raise Failure(f"{arguments[0]} exited with {process.child.returncode}: {process.log()[-800:]}")
            return time.perf_counter() - process.started

    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        for shape, text in SHAPES.items():
            runs: dict[str, Callable[[], float]] = {}
            for count in (SMALL, SMALL * FACTOR):
                old = Path(folder) / f"old-{count}.yaml"
                new = Path(folder) / f"new-{count}.yaml"
                old.write_text(text(count, "read"))
                new.write_text(text(count, "read, edit"))
                runs[f"diff, {shape}, {count:,} sets"] = partial(seconds, ["diff", old, new])
                runs[f"audit, {shape}, {count:,} sets"] = partial(seconds, ["audit", "--from", new])
                runs[f"show, {shape}, {count:,} sets"] = partial(seconds, ["show", "--from", new, "u0"])
            rounds: dict[str, list[float]] = rig.interleave(runs)
            figures = [found.figure(name, "s", samples) for name, samples in rounds.items()]
            half = len(figures) // 2
            for small, large in zip(figures[:half], figures[half:], strict=True):
                found.at_most(f"{large.name}, against {SMALL:,}", large.over(small), MAX_GROWTH)

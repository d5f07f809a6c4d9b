"""What the clients cost beside generated stubs."""

import importlib
import json
import sys
import tempfile
from pathlib import Path

from ..process import Command, Unavailable, output
from ..results import Findings
from ..rig import ROOT, Rig, require

PROGRAMS = ROOT / "benches" / "clients"


def build(folder: Path) -> dict[str, Command]:
    """Installs the packages in the same way as their tests."""
    sys.path.append(str(ROOT / "clients" / "tests"))
    workspace = importlib.import_module("installing").Workspace(folder)
    try:
        python: Command = [
            "env",
            f"PYTHONPATH={workspace.python['PYTHONPATH']}",
            sys.executable,
            PROGRAMS / "overhead.py",
        ]
        script = workspace.compile_typescript("overhead", PROGRAMS / "overhead.ts") / "overhead.js"
        program = workspace.compile_go("overhead", PROGRAMS / "go")
    except AssertionError as error:
        raise Unavailable(f"the clients do not build; run scripts/test setup first: {error}") from error
    return {
        "Python": [*python, "python"],
        "Python with asyncio": [*python, "asyncio"],
        "TypeScript": ["node", script, ROOT / "proto"],
        "Go": [program],
    }


def clients(rig: Rig, found: Findings) -> None:
    """One check at a time through each client, against a generated stub in the same process (sample org)."""
    require("npm")
    require("go")
    with tempfile.TemporaryDirectory() as folder, rig.grantd("--from", ROOT / "examples" / "org") as server:
        for language, command in build(Path(folder)).items():
            run: Command = [*command, server.address, rig.seconds]
            rounds = [json.loads(output(run, rig.client_core)) for _ in range(rig.rounds)]
            figures = {
                way: found.figure(f"{language}, {way}", "µs", (times[way] for times in rounds))
                for way in ("stub", "stub with a deadline", "client")
            }
            client = figures["client"]
            client.remark = f"{client.over(figures['stub with a deadline']):.2f} × the stub with a deadline"
            found.at_most(f"a check from {language}, against a bare stub", client.over(figures["stub"]), 1.1)
    found.notes.append("A client always sets a deadline. The bare stub sets none.")

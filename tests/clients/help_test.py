"""The examples in `--help`, and completion in a real bash."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from serving import PATIENCE, ROOT, SAMPLE_ORG, serve


def grantd(*arguments):
    return subprocess.check_output([os.environ["GRANTD"], *arguments], text=True, env={"COLUMNS": "999"})


def bash(script, **variables):
    path = f"{Path(os.environ['GRANTD']).parent}:{os.environ['PATH']}"
    options = {"env": {"PATH": path, **variables}, "cwd": variables.get("HOME"), "timeout": PATIENCE}
    return subprocess.run(["bash", "-c", script], capture_output=True, text=True, **options)


def commands(*parent):
    listed = grantd(*parent, "--help").split("Commands:\n")[1].split("\n\n")[0]
    return [name for name in re.findall(r"^  (\w[\w-]*)", listed, re.MULTILINE) if name != "help"]


def examples(*command):
    block = grantd(*command, "--help").split("Examples:\n")[1].split("\n\n")[0]
    lines = block.replace("\\\n", "").splitlines()
    # Help is wrapped at 100 columns, and a command that it breaks cannot be pasted.
    assert all(re.match(r" *(source <\()?grantd ", line) for line in lines), lines
    return [line.strip() for line in lines]


def test_every_command_has_examples_whose_flags_it_knows():
    for command in [[], *([name] for name in commands())]:
        for example in examples(*command):
            if example.startswith("grantd ") and " > " not in example:
                # The words are parsed up to --help, and nothing runs.
                assert "Usage:" in grantd(*shlex.split(example)[1:], "--help"), example


# tests/it runs the examples of the commands that ask and change.
@pytest.mark.parametrize("command", ["export", "import", "orgs", "status", "diff", "test", "audit", "completions"])
def test_the_examples_run(command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("node"))
    (tmp_path / ".config" / "fish" / "completions").mkdir(parents=True)
    with serve("--store", tmp_path / "org.db", "--from", SAMPLE_ORG) as server:
        # These two need the reader's own org or project.
        for example in (each for each in examples(command) if not re.search("salesforce|force-app", each)):
            script = example.replace("127.0.0.1:50051", server.address)
            done = bash(script, HOME=str(tmp_path), GRANTD_SERVER=server.address)
            # With 1, diff and audit say that they found something.
            assert done.returncode == 0 or (done.returncode == 1 and command in ("diff", "audit")), done


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("grantd unas", ["unassign"]),
        ("grantd serve --tls-c", ["--tls-cert", "--tls-client-ca"]),
        ("grantd serve --decision-log d", ["denials"]),
        ("grantd orgs cr", ["create"]),
    ],
)
def test_bash_completes(typed, offered):
    *_, before, last = words = typed.split()
    done = bash(f"""
        source <(grantd completions bash)
        COMP_WORDS=({typed}) COMP_CWORD={len(words) - 1}
        _grantd grantd {last} {before}
        echo "${{COMPREPLY[@]}}"
    """)
    assert sorted(done.stdout.split()) == offered, done.stderr

"""The first programs of docs/clients.md, each copied into an empty folder, pass their own tests."""

import re
import shutil
import sys

import pytest
from installing import ROOT, run

EXAMPLE = ROOT / "examples" / "accounts"
# A block whose first line is a comment with a file's name.
FILE = re.compile(r"```\w+\n(?:#|//) ([\w.]+\.(?:py|ts|go))\n(.*?)```", re.DOTALL)
# A line concerns grantd if it names the package, or anything that came from it.
CONCERNS_GRANTD = re.compile(r"grantd|authz|\baccess\b|[gG]uard|requires|\bmodel\b|\bfilter\b|\bserve\b|\bserver\b")


def write_files(folder, suffix):
    files = {
        name: text for name, text in FILE.findall((ROOT / "docs" / "clients.md").read_text()) if name.endswith(suffix)
    }
    assert len(files) == 2
    for name, text in files.items():
        (folder / name).write_text(text)
    shutil.copy(EXAMPLE / "org.yaml", folder)
    lines = "".join(files.values()).splitlines()
    assert 5 < sum(bool(CONCERNS_GRANTD.search(line)) for line in lines) <= 15
    return [folder / name for name in files]


@pytest.fixture(scope="module")
def settings(new_database):
    return {"DATABASE_URL": new_database(EXAMPLE / "schema.sql")}


def test_python(workspace, settings, tmp_path):
    write_files(tmp_path, ".py")
    assert "1 passed" in run(sys.executable, "-m", "pytest", cwd=tmp_path, env=workspace.python | settings)


def test_typescript(workspace, settings, tmp_path):
    built = workspace.compile_typescript("manual", *write_files(tmp_path, ".ts"))
    assert "# pass 1" in run("node", "--test", "--test-reporter=tap", built / "app.test.js", cwd=tmp_path, env=settings)


def test_go(workspace, settings, tmp_path):
    write_files(tmp_path, ".go")
    assert "--- PASS" in run("go", "test", "-v", "-vet=off", cwd=tmp_path, env=workspace.go | settings)

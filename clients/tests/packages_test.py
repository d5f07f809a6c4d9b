"""The ways to install that the other tests do not take."""

import json
import os
import re
import sys
import tomllib

from installing import CLIENTS, GO_MODULE, NPM_INSTALL, PIP, ROOT, build_wheel, run

USE_THE_FIXTURE = """
import grantd, grantd.testing
authz = grantd.Client(timeout=30)
with grantd.testing.serve("{ users: { zoe: { sets: [A] } }, sets: { A: { permissions: [ApiEnabled] } } }", authz):
    print(authz.can("zoe", "use", "ApiEnabled"), grantd.__file__, grantd.testing.find_binary())
"""


def test_python_needs_only_a_git_url_and_the_wheel_of_the_binary(workspace, tmp_path):
    wheel = build_wheel(CLIENTS / "binary", tmp_path / "wheel")
    assert re.fullmatch(r"grantd_bin-[\d.]+-py3-none-linux_\w+\.whl", wheel.name)
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    run(*PIP, "--python", python, "install", wheel, f"git+{workspace.git_url}#subdirectory=clients/python")
    printed = run(python, "-c", USE_THE_FIXTURE, env={"GRANTD_BINARY": "", "PATH": os.defpath})
    allowed, package, binary = printed.split()
    assert (allowed, binary) == ("True", str(tmp_path / "venv" / "bin" / "grantd"))
    assert package.startswith(str(tmp_path)) and os.path.exists(package.replace("__init__.py", "py.typed"))


def test_npm_installs_from_a_git_url_for_import_and_for_require(workspace, server, tmp_path):
    (tmp_path / "package.json").write_text("{}")
    run(*NPM_INSTALL, f"git+{workspace.git_url}", cwd=tmp_path)
    use = "const authz = new Client({ timeout: 30000 }); authz.can('ana', 'read', 'Loan__c').then(console.log)"
    for kind, load in [
        ("module", "import { Client } from 'grantd'"),
        ("commonjs", "const { Client } = require('grantd')"),
    ]:
        script = [f"--input-type={kind}", "--eval", f"{load}; {use}"]
        assert run("node", *script, cwd=tmp_path, env={"GRANTD_SERVER": server.unix, "NO_COLOR": "1"}) == "true\n"


def test_go_is_formatted_and_passes_vet(workspace):
    programs = [
        CLIENTS / "tests" / "drivers" / "go",
        ROOT / "examples" / "accounts" / "go",
        ROOT / "benches" / "clients" / "go",
    ]
    assert run("gofmt", "-l", CLIENTS / "go", *programs) == ""
    run("go", "vet", f"{GO_MODULE}/...", cwd=workspace.folder, env=workspace.go)
    for program in programs:
        run("go", "vet", cwd=program, env=workspace.go)


def test_every_package_has_the_servers_version():
    version = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
    for name in ("python", "binary"):
        assert tomllib.loads((CLIENTS / name / "pyproject.toml").read_text())["project"]["version"] == version
    assert json.loads((CLIENTS / "typescript" / "package.json").read_text())["version"] == version


def test_the_manifest_at_the_root_mirrors_the_typescript_packages():
    own = json.loads((CLIENTS / "typescript" / "package.json").read_text())
    root = json.loads((ROOT / "package.json").read_text().replace("./clients/typescript/", "./"))
    for key in ("name", "version", "engines", "exports", "dependencies", "peerDependencies", "peerDependenciesMeta"):
        assert root[key] == own[key]

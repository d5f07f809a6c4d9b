"""Builds the packages, and installs them as a user would, in a folder outside the repository."""

import json
import os
import shutil
import subprocess
import sys
from functools import cached_property
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CLIENTS = ROOT / "clients"
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
NPM_INSTALL = ["npm", "install", "--prefer-offline", "--no-audit", "--no-fund", "--loglevel=error"]
GO_MODULE = "grantd.example/grantd"


def run(*command, env=None, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, env=os.environ | (env or {}), **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_wheel(project, folder, env=None):
    run(*PIP, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, project, env=env)
    (wheel,) = folder.glob("*.whl")
    return wheel


class Workspace:
    """Each part is made when it is first needed."""

    def __init__(self, folder):
        self.folder = folder

    @cached_property
    def git_url(self):
        """A repository that holds what git would take of the clients, committed or not."""
        repository = self.folder / "repository"
        parts = ["clients", "package.json"]
        listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", *parts, cwd=ROOT)
        for name in listed.split("\0"):
            if (ROOT / name).is_file():
                (repository / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, repository / name)
        run("git", "init", "--quiet", cwd=repository)
        run("git", "add", ".", cwd=repository)
        author = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
        run("git", *author, "commit", "--quiet", "--message=Add the clients", cwd=repository)
        return repository.as_uri()

    @cached_property
    def python(self):
        """The variables under which Python imports the installed wheel."""
        wheel = build_wheel(CLIENTS / "python", self.folder / "wheel")
        run(*PIP, "install", "--no-deps", "--target", self.folder / "site", wheel)
        return {"PYTHONPATH": str(self.folder / "site")}

    @cached_property
    def node(self):
        """A project with the example's dependencies, and the packed client in place of the link to its folder."""
        project = self.folder / "node"
        project.mkdir()
        run("npm", "pack", "--pack-destination", project, cwd=CLIENTS / "typescript")
        (tarball,) = project.glob("*.tgz")
        manifest = json.loads((ROOT / "examples" / "accounts" / "typescript" / "package.json").read_text())
        manifest["dependencies"]["grantd"] = f"file:{tarball.name}"
        (project / "package.json").write_text(json.dumps(manifest))
        run(*NPM_INSTALL, cwd=project)
        return project

    def compile_typescript(self, name, *sources):
        """Checks the files' types against the installed package, and returns the folder with their JavaScript."""
        folder = self.node / name
        folder.mkdir()
        for source in [*sources, ROOT / "examples" / "accounts" / "typescript" / "tsconfig.json"]:
            shutil.copy(source, folder)
        run(self.node / "node_modules" / ".bin" / "tsc", cwd=folder)
        return folder / "dist"

    @cached_property
    def go(self):
        """The variables under which Go finds a clone of the client, and Debian's sources of what it imports."""
        run("git", "clone", "--quiet", self.git_url, self.folder / "clone")
        shutil.copytree(self.folder / "clone" / "clients" / "go", self.folder / "go" / "src" / GO_MODULE)
        return {"GO111MODULE": "off", "GOFLAGS": "-trimpath", "GOPATH": f"{self.folder / 'go'}:/usr/share/gocode"}

    def compile_go(self, name, source):
        program = self.folder / name
        run("go", "build", "-o", program, cwd=source, env=self.go)
        return program

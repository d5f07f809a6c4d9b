"""Renders deploy/ with the real tools, and takes its Secrets from the commands in docs/deployment.md."""

import base64
import json
import os
import re
import shutil
import socket
import subprocess
from functools import cache

import yaml
from serving import ROOT

DEPLOY = ROOT / "deploy"
CHART = DEPLOY / "helm" / "grantd-hub"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def by_kind(text):
    objects = [each for each in yaml.safe_load_all(text) if each]
    assert len({each["kind"] for each in objects}) == len(objects)
    return {each["kind"]: each for each in objects}


@cache
def kustomize(folder):
    return by_kind(run("kubectl", "kustomize", DEPLOY / "kustomize" / folder))


def helm(**values):
    values = json.dumps({"image": {"repository": "your-registry/grantd"}, **values})
    return by_kind(run("helm", "template", "grantd-hub", CHART, "--namespace=grantd", "--values=-", input=values))


def pod_of(workload):
    return workload["spec"]["template"]["spec"]


def grantd_in(workload):
    pod = pod_of(workload)
    (container,) = (each for each in pod.get("initContainers", []) + pod["containers"] if each["name"] == "grantd")
    return container


def documented(section, start):
    """The commands under a heading of the manual that start with a pattern."""
    text = (ROOT / "docs" / "deployment.md").read_text().split(f"\n## {section}\n")[1].split("\n## ")[0]
    commands = re.findall(f"^ *((?:{start}).*)$", text, re.MULTILINE)
    assert commands
    return commands


def check_out(folder, section):
    """Fills a folder as a reader of that section has it, credentials included."""
    shutil.copytree(DEPLOY, folder / "deploy")
    shutil.copytree(ROOT / "examples" / "org", folder / "examples" / "org")
    (command,) = documented(section, "deploy/make-credentials")
    run("bash", "-c", command, cwd=folder)
    return folder


def create(section, folder, **variables):
    """The files of each Secret and ConfigMap that a section makes, by namespace and name."""
    made = {}
    # A dry run calls no cluster. It is still given a port that is ours, so that it could reach none.
    with socket.socket() as nowhere:
        nowhere.bind(("127.0.0.1", 0))
        flags = f"--dry-run=client --output=json --server=http://127.0.0.1:{nowhere.getsockname()[1]}"
        variables = {"PATH": os.environ["PATH"], "HOME": str(folder), **variables}
        for command in documented(section, "kubectl create (?:secret|configmap)"):
            each = json.loads(run("bash", "-c", f"{command} {flags}", cwd=folder, env=variables))
            decode = (lambda text: base64.b64decode(text).decode()) if each["kind"] == "Secret" else str
            files = {key: decode(value) for key, value in each["data"].items()}
            made[each["metadata"].get("namespace"), each["metadata"]["name"]] = files
    return made


def compose(folder):
    flags = ["--file=deploy/compose.yaml", "--env-file=credentials/compose.env"]
    return json.loads(run("docker-compose", *flags, "config", "--format=json", cwd=folder))

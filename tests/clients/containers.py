"""Runs the binary as a manifest says, with its paths moved into a folder and its addresses to loopback."""

import os
import re
import subprocess
import time
import urllib.error
import urllib.request
from pathlib import Path

from manifests import grantd_in, pod_of
from serving import PATIENCE

LISTENERS = {"GRANTD_LISTEN": "gRPC", "GRANTD_HTTP": "HTTP"}


def eventually(condition, explain=str):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, explain()
        time.sleep(0.02)
    return found


def fetch(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=PATIENCE) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


class Container:
    """`mounts` maps each path to a file's text, or to a folder's files. `peers` maps addresses to their stand-ins."""

    def __init__(self, root, arguments, variables, mounts, peers=None):
        self.root, self.mounts, self.peers, self.stated = root, mounts, peers or {}, variables
        root.mkdir(exist_ok=True)
        for path, content in mounts.items():
            self.put(Path(f"{root}{path}"), content)
        # On loopback the server would start without callers. On the manifest's own address it would not.
        assert variables["GRANTD_LISTEN"].startswith("unix:") or "GRANTD_CALLERS" in variables
        assert variables["GRANTD_HTTP"].startswith("0.0.0.0:"), "probes and scrapes come to the pod's address"
        self.arguments = [self.moved(argument) for argument in arguments]
        # With a read-only root, there is a /tmp only if one is mounted.
        self.variables = {name: self.moved(value) for name, value in variables.items()} | {"TMPDIR": f"{root}/tmp"}

    def put(self, path, content):
        if isinstance(content, str):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content)
        else:
            path.mkdir(parents=True, exist_ok=True)
            for name, text in content.items():
                self.put(path / name, text)

    def moved(self, value):
        if path := re.fullmatch(r"(unix:|--[a-z-]+=|)(/.*)", value):
            assert any(Path(path[2]).is_relative_to(mount) for mount in self.mounts), f"{value} is in no volume"
            return f"{path[1]}{self.root}{path[2]}"
        if re.fullmatch(r"0\.0\.0\.0:\d+", value):
            return "127.0.0.1:0"
        return re.sub(r"[\w.-]+:\d+(?=/|$)", lambda address: self.peers[address[0]], value)

    def __enter__(self):
        with (self.root / "log").open("w") as log:
            self.process = subprocess.Popen([os.environ["GRANTD"], *self.arguments], env=self.variables, stderr=log)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def log(self):
        return (self.root / "log").read_text()

    def wait_for(self, condition):
        def met():
            assert self.process.poll() is None, self.log()
            return condition()

        return eventually(met, self.log)

    def port(self, stated):
        """The port that stands in for one of the manifest's."""
        (protocol,) = (name for key, name in LISTENERS.items() if self.stated[key].endswith(f":{stated}"))
        return self.wait_for(lambda: re.search(f'serving {protocol} on 127.0.0.1:(\\d+)["\n]', self.log()))[1]

    def get(self, path, port=9464):
        return fetch(f"http://127.0.0.1:{self.port(port)}{path}")

    def execute(self, command):
        """As `kubectl exec` does it: with the container's variables."""
        program, *arguments = command
        assert program == "grantd"
        command = [os.environ["GRANTD"], *map(self.moved, arguments)]
        return subprocess.run(command, env=self.variables, capture_output=True, text=True, timeout=PATIENCE)


class Pod(Container):
    """The grantd container of a workload. `stored` has the files of Secrets and ConfigMaps."""

    def __init__(self, root, workload, stored, peers=None):
        self.container, namespace = grantd_in(workload), workload["metadata"].get("namespace")
        self.ports = {port["name"]: port["containerPort"] for port in self.container["ports"]}

        def files(volume):
            name = volume.get("secret", {}).get("secretName") or volume.get("configMap", {}).get("name")
            return stored[namespace, name] if name else {}

        def value(variable):
            secret = variable.get("valueFrom", {}).get("secretKeyRef")
            return stored[namespace, secret["name"]][secret["key"]] if secret else variable["value"]

        volumes = {volume["name"]: files(volume) for volume in pod_of(workload)["volumes"]}
        mounts = {mount["mountPath"]: volumes[mount["name"]] for mount in self.container["volumeMounts"]}
        variables = {variable["name"]: value(variable) for variable in self.container["env"]}
        super().__init__(root, self.container["args"], variables, mounts, peers)

    def passes(self, probe):
        request = self.container[probe]["httpGet"]
        return self.get(request["path"], self.ports[request["port"]])[0] == 200

    def wait_until_started(self):
        self.wait_for(lambda: self.passes("startupProbe"))
        assert self.passes("readinessProbe") and self.passes("livenessProbe")


def from_compose(root, project, name, peers):
    service = project["services"][name]
    secrets = {each["target"]: project["secrets"][each["source"]]["file"] for each in service["secrets"]}
    mounts = {target: Path(file).read_text() for target, file in secrets.items()}
    mounts |= {path: {} for path in [each["target"] for each in service.get("volumes", [])] + service.get("tmpfs", [])}
    return Container(root, service["command"] or ["serve"], service["environment"], mounts, peers)

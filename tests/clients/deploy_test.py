"""Starts the binary as the image, the sidecar and the unit in deploy/ do, where files feed it."""

import json
import os
import re
import shlex
import shutil
import stat
import subprocess

from containers import Container, Pod, eventually
from manifests import DEPLOY, create, documented, kustomize, pod_of, run
from serving import PATIENCE, ROOT, SAMPLE_ORG

ORG = (SAMPLE_ORG / "org.yaml").read_text()


def test_the_sidecar_answers_on_the_apps_mount_follows_its_config_map_and_stops_cleanly(tmp_path):
    shutil.copytree(SAMPLE_ORG, tmp_path / "examples" / "org")
    workload = kustomize("examples/files")["Deployment"]
    (command,) = documented("A sidecar", "kubectl exec")
    check = shlex.split(command.split(" -- ")[1])
    with Pod(tmp_path / "pod", workload, create("A sidecar", tmp_path)) as pod:
        pod.wait_until_started()
        assert pod.execute(check).stdout.startswith("allowed")

        (mount,) = pod_of(workload)["containers"][0]["volumeMounts"]
        (shared,) = (each["mountPath"] for each in pod.container["volumeMounts"] if each["name"] == mount["name"])
        socket = pod.root / shared.lstrip("/") / "grantd.sock"
        assert socket.is_socket() and socket.stat().st_mode & stat.S_IWOTH, "the app runs as another user"

        (pod.root / "etc/grantd/org/org.yaml").write_text(ORG.replace("sets: [Sales]", "sets: []", 1))
        pod.wait_for(lambda: pod.execute(check).stdout.startswith("denied"))

        pod.process.terminate()
        assert pod.process.wait(PATIENCE) == 0 and not socket.exists()
        assert all(json.loads(line)["message"] for line in pod.log().splitlines())


def test_the_unit_serves_on_its_socket(tmp_path):
    def settings(name):
        return dict(re.findall(r"^(\w+)=(.*)", (DEPLOY / "systemd" / name).read_text(), re.MULTILINE))

    unit = settings("grantd.service")
    folders = {"/run": "RuntimeDirectory", "/var/lib": "StateDirectory", "/var/cache": "CacheDirectory"}
    mounts = {f"{parent}/{unit[key]}": {} for parent, key in folders.items()} | {"/etc/grantd/org": {"org.yaml": ORG}}
    variables = settings(os.path.basename(unit["EnvironmentFile"]))
    (check,) = documented("systemd", "grantd check")
    with Container(tmp_path, unit["ExecStart"].split()[1:], variables, mounts) as service:
        service.wait_for(lambda: service.get("/readyz")[0] == 200)
        service.variables = {}  # A shell on the host has none of the unit's.
        assert service.execute(shlex.split(check)).stdout.startswith("allowed")


def test_the_images_files_are_enough_to_serve(tmp_path):
    root = tmp_path / "image"
    run(DEPLOY / "image-root", os.environ["GRANTD"], root)
    shutil.copytree(SAMPLE_ORG, root / "org")
    stated = dict(re.findall(r"^([A-Z]+) (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE))
    user, entrypoint, command = stated["USER"], stated["ENTRYPOINT"], stated["CMD"]
    chroot = shutil.which("chroot", path="/usr/sbin:/usr/bin")
    enter = [chroot, f"--userspec={user}"] if os.geteuid() == 0 else ["unshare", "--map-root-user", chroot]
    grantd = [*enter, root, *json.loads(entrypoint)]
    (root / "etc" / "hosts").write_text("127.0.0.1 by-name\n")
    flags = ["--from=/org", "--listen=127.0.0.1:0", "--http=127.0.0.1:0"]
    log = tmp_path / "log"
    with log.open("w") as file, subprocess.Popen([*grantd, *json.loads(command), *flags], stderr=file) as server:
        try:
            eventually(lambda: ": ready " in log.read_text() or server.poll() is not None)
            port = re.search(r"serving gRPC on \S+:(\d+)", log.read_text())
            assert port, log.read_text()
            answer = run(*grantd, "check", "ana@example.com", "edit", "Account", f"--server=by-name:{port[1]}")
            assert answer.startswith("allowed")
        finally:
            server.kill()
    assert (root / "usr/share/doc/grantd/LICENSE-MIT").read_text() == (ROOT / "LICENSE-MIT").read_text()


def test_credentials_are_private_and_never_replaced(tmp_path):
    command = [DEPLOY / "make-credentials", tmp_path / "made", "hub"]
    run(*command)
    token = (tmp_path / "made" / "admin.token").read_text()
    assert stat.S_IMODE((tmp_path / "made").stat().st_mode) == 0o700
    assert subprocess.run(command, capture_output=True).returncode != 0
    assert (tmp_path / "made" / "admin.token").read_text() == token

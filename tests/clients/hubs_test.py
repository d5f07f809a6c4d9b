"""Starts hubs and followers as deploy/ does, on a real PostgreSQL, and holds the monitoring to their metrics."""

import os
import re
import shlex
import socket
import ssl
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import grpc
import pytest
from alerts_test import QUERIES, RULES
from containers import Pod, fetch, from_compose
from database import postgres
from manifests import check_out, compose, create, documented, helm, kustomize, run
from serving import PATIENCE, ROOT, SAMPLE_ORG, serve

SECTION = "Hubs and followers"
CHECK = ["grantd", "check", "ana@example.com", "edit", "Account"]


def import_the_sample(section, folder, hub):
    (command,) = documented(section, "grantd import")
    arguments = shlex.split(command.replace("localhost:50051", f"localhost:{hub.port(50051)}"))[1:]
    run(os.environ["GRANTD"], *arguments, cwd=folder)


def stand_in(folder, hub, host, port):
    """The hub's address for a follower, once its certificate is known to be good for the real one."""
    credentials = folder / "credentials"
    run("openssl", "verify", "-CAfile", "ca.crt", "-verify_hostname", host, "tls.crt", cwd=credentials)
    return f"localhost:{hub.port(port)}"


def through_the_service(folder, hub):
    service = kustomize("hub")["Service"]
    host = "{name}.{namespace}.svc".format(**service["metadata"])
    ports = {port["port"]: hub.ports[port["targetPort"]] for port in service["spec"]["ports"]}
    return {f"{host}:{outer}": stand_in(folder, hub, host, inner) for outer, inner in ports.items()}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """One hub from kustomize, which takes the import, and one from the chart, which the sidecar follows."""
    folder = check_out(tmp_path_factory.mktemp("cluster"), SECTION)
    with ExitStack() as running:
        database = running.enter_context(postgres("secret"))
        stored = create(SECTION, folder, DATABASE_URL="postgres://grantd:secret@database:5432/grantd")

        def hub(name, objects):
            return running.enter_context(Pod(folder / name, objects["Deployment"], stored, {"database:5432": database}))

        first, second = hub("first", kustomize("hub")), hub("second", helm())
        first.wait_until_started()
        second.wait_until_started()
        import_the_sample(SECTION, folder, first)
        workload = kustomize("examples/follower")["Deployment"]
        sidecar = running.enter_context(Pod(folder / "sidecar", workload, stored, through_the_service(folder, second)))
        sidecar.wait_until_started()
        sidecar.wait_for(lambda: sidecar.execute(CHECK).stdout.startswith("allowed"))
        yield SimpleNamespace(folder=folder, stored=stored, first=first, second=second, sidecar=sidecar, hub=hub)


def test_a_revoke_on_one_hub_reaches_the_follower_of_the_other(cluster):
    flags = ["--server-ca=ca.crt", "--token-file=admin.token", f"--server=localhost:{cluster.first.port(50051)}"]
    check = ["grantd", "check", "ana@example.com", "TransferAnyLead"]
    assert cluster.sidecar.execute(check).stdout.startswith("allowed")
    run(os.environ["GRANTD"], "revoke", "Sales", "TransferAnyLead", *flags, cwd=cluster.folder / "credentials")
    cluster.sidecar.wait_for(lambda: cluster.sidecar.execute(check).stdout.startswith("denied"))


def test_a_hub_turns_unready_before_it_stops_and_its_follower_restarts_from_the_cache(cluster):
    hub = cluster.hub("leaving", helm(shutdownDelaySeconds=3600))
    hub.wait_until_started()
    workload = kustomize("examples/follower")["Deployment"]
    sidecar = Pod(cluster.folder / "restarting", workload, cluster.stored, through_the_service(cluster.folder, hub))
    with sidecar:
        sidecar.wait_until_started()
        sidecar.process.terminate()
        assert sidecar.process.wait(PATIENCE) == 0
    hub.process.terminate()
    hub.wait_for(lambda: not hub.passes("readinessProbe"))
    assert hub.passes("livenessProbe")
    hub.process.terminate()  # A second signal skips the delay.
    assert hub.process.wait(PATIENCE) == 0
    with sidecar:
        sidecar.wait_until_started()
        assert sidecar.execute(CHECK).stdout.startswith("allowed")


@pytest.mark.parametrize("tls", [{"enabled": False}, {"clientCaSecret": "authorities"}])
def test_the_charts_other_kinds_of_tls_start(cluster, tls):
    cluster.stored["grantd", "authorities"] = {"ca.crt": (cluster.folder / "credentials" / "ca.crt").read_text()}
    cluster.hub("-".join(tls), helm(tls=tls)).wait_until_started()


def test_the_compose_file_gives_a_follower_that_answers(tmp_path):
    project = compose(check_out(tmp_path, "Compose"))
    services = project["services"]
    assert (tmp_path / services["hub"]["build"]["dockerfile"]).is_file()
    with (
        postgres(services["postgres"]["environment"]["POSTGRES_PASSWORD"]) as database,
        from_compose(tmp_path / "hub", project, "hub", {"postgres:5432": database}) as hub,
    ):
        peers = {"hub:50051": stand_in(tmp_path, hub, "hub", 50051)}
        with from_compose(tmp_path / "sidecar", project, "sidecar", peers) as sidecar:
            # `up --wait` returns before the import, so the sidecar must turn healthy on an empty database.
            sidecar.wait_for(lambda: sidecar.execute(services["sidecar"]["healthcheck"]["test"][1:]).returncode == 0)
            import_the_sample("Compose", tmp_path, hub)
            sidecar.wait_for(lambda: sidecar.execute(CHECK).stdout.startswith("allowed"))


@pytest.fixture(scope="module")
def series(cluster, tmp_path_factory):
    """The labels of every series that hubs, a follower, a file-fed server and an embedded store show, by metric."""
    # The counter of refused handshakes appears with the first one.
    with socket.create_connection(("127.0.0.1", cluster.first.port(50051))) as plain, suppress(ssl.SSLError):
        ssl.create_default_context().wrap_socket(plain, server_hostname="localhost")
    cluster.first.wait_for(lambda: "handshake_failures_total 1" in cluster.first.get("/metrics")[1])
    pages = [server.get("/metrics")[1] for server in (cluster.first, cluster.second, cluster.sidecar)]
    collector = f"--otlp-endpoint=unix:{cluster.folder}/collector.sock"
    with serve("--from", SAMPLE_ORG, "--decision-log=denials", collector) as server:
        pages.append(fetch(f"http://{server.http}/metrics")[1])
    with serve("--store", tmp_path_factory.mktemp("store") / "org.db") as server:
        pages.append(fetch(f"http://{server.http}/metrics")[1])
    found = {}
    for name, labels in re.findall(r"^(grantd_\w+)(\{.*\})? ", "\n".join(pages), re.MULTILINE):
        found.setdefault(name, []).append(dict(re.findall(r'(\w+)="(.*?)"', labels)))
    return found


def read_from_a_polling_server(name):
    """tests/it has the mock of Salesforce, and reads these from a server that polls it."""
    tests = "".join(path.read_text() for path in (ROOT / "tests" / "it").glob("salesforce/*.rs"))
    return name.startswith("grantd_salesforce_") and f'metric("{name}")' in tests


def test_every_metric_and_label_in_the_rules_and_the_dashboard_exists(series):
    queries = " ".join(QUERIES + [rule["expr"] for rule in RULES])
    for name, matchers in re.findall(r"(grantd_\w+)(\{.*?\})?", queries):
        if read_from_a_polling_server(name):
            continue
        assert name in series
        for label, values in re.findall(r'(\w+)(?:=~|!~|!=|=)"([^$].*?)"', matchers):
            shown = {labels[label] for labels in series[name]}
            # A status has no series until a call has ended with it.
            known = {"code": {code.name for code in grpc.StatusCode}, "status": {str(code) for code in range(400, 600)}}
            assert set(values.split("|")) <= shown | known.get(label, set()), (name, label)


def test_the_manual_names_every_metric_and_no_other(series):
    manual = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    named = {name for name in re.findall(r"`(grantd_\w*[a-z])[`{]", manual) if not read_from_a_polling_server(name)}
    assert named == {re.sub("_(bucket|sum|count)$", "", name) for name in series}

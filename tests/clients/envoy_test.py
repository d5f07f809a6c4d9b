"""A real Envoy on deploy/envoy/envoy.yaml, between a client with signed tokens and an app."""

import http.client
import json
import os
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import grpc
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from envoy import get_envoy_path
from serving import PATIENCE, ROOT, SAMPLE_ORG, serve

KEY = ec.generate_private_key(ec.SECP256R1())
ANA, CHLOE, DEV = "ana@example.com", "chloe@example.com", "dev@example.com"
HOST_KEYS = "{ user_claim: sub, user_kind: username, activated_claim: activated }"
FAIL_OPEN = {"failure_mode_allow: false": "failure_mode_allow: true"}


def token(user, key=KEY, **claims):
    usual = {"iss": "https://login.example.com", "aud": "app", "exp": int(time.time()) + 3600, "sub": user}
    return jwt.encode({name: value for name, value in (usual | claims).items() if value is not None}, key, "ES256")


def eventually(find):
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


class App(BaseHTTPRequestHandler):
    def answer(self):
        self.send_response(200)
        self.send_header("X-App", "reached")
        self.send_header("Content-Length", "0")
        self.end_headers()

    do_GET = do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = answer


@dataclass
class Envoy:
    folder: Path
    sent: int = 0

    def connect(self):
        client = socket.socket(socket.AF_UNIX)
        client.settimeout(PATIENCE)
        if client.connect_ex(str(self.folder / "ingress.sock")) == 0:
            return client
        client.close()
        return None

    def send(self, request, bearer=None, headers=()):
        """The response's status, which is 200 exactly when the app was reached."""
        connection = http.client.HTTPConnection("app.example.com")
        connection.sock = self.connect()
        connection.putrequest(*request.split())
        for name, value in [*headers, *([("Authorization", f"Bearer {bearer}")] if bearer else [])]:
            connection.putheader(name, value)
        connection.endheaders()
        self.response = connection.getresponse()
        connection.close()
        self.sent += 1
        assert (self.response.status == 200) == (self.response.getheader("X-App") == "reached")
        return self.response.status

    def logged(self):
        """What the access log says of grantd's answer to the last request."""
        log = self.folder / "access.log"
        eventually(lambda: log.read_text().count("\n") >= self.sent)
        return json.loads(log.read_text().splitlines()[-1])["grantd"]


@contextmanager
def proxy(server, changes=None):
    """Runs the shipped configuration with other addresses, a slow machine's timeout, and these changes."""
    with tempfile.TemporaryDirectory() as name, ThreadingHTTPServer(("127.0.0.1", 0), App) as app:
        folder = Path(name)
        (folder / "jwks.json").write_text(f'{{"keys": [{jwt.algorithms.ECAlgorithm.to_jwk(KEY.public_key())}]}}')
        config = (ROOT / "deploy" / "envoy" / "envoy.yaml").read_text()
        local = {
            "socket_address: { address: 0.0.0.0, port_value: 8080 }": f"pipe: {{ path: {folder}/ingress.sock }}",
            "port_value: 8000": f"port_value: {app.server_port}",
            "/run/grantd/grantd.sock": server.unix.removeprefix("unix:"),
            "/etc/envoy": name,
            "timeout: 2s": f"timeout: {PATIENCE}s",
        }
        for old, new in (local | (changes or {})).items():
            assert config.count(old) == 1, old
            config = config.replace(old, new)
        (folder / "envoy.yaml").write_text(config)
        threading.Thread(target=app.serve_forever, args=[0.01], daemon=True).start()
        flags = ["--concurrency", "1", "--disable-hot-restart", "-l", "error", "--file-flush-interval-msec", "10"]
        log = os.open(folder / "access.log", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        process = subprocess.Popen([get_envoy_path(), "-c", folder / "envoy.yaml", *flags], stdout=log)
        os.close(log)
        try:
            envoy = Envoy(folder)

            def listening():
                assert process.poll() is None
                return envoy.connect()

            eventually(listening).close()
            yield envoy
        finally:
            process.kill()
            process.wait()
            app.shutdown()


@pytest.fixture(scope="module")
def server():
    with serve("--from", SAMPLE_ORG) as server:
        yield server


@pytest.fixture(scope="module")
def envoy(server):
    with proxy(server) as envoy:
        yield envoy


def metric(server, *words):
    connection = http.client.HTTPConnection(server.http, timeout=PATIENCE)
    connection.request("GET", "/metrics")
    lines = connection.getresponse().read().decode().splitlines()
    return sum(float(line.split()[-1]) for line in lines if line[:1] != "#" and all(word in line for word in words))


@pytest.mark.parametrize(
    ("user", "line", "status", "reason", "detail"),
    [
        (CHLOE, "GET /accounts", 200, "granted", "Read on Account"),
        (CHLOE, "HEAD /accounts/1?x=1", 200, "granted", "Read on Account"),
        (CHLOE, "POST /accounts", 403, "not_granted", "Create on Account"),
        (CHLOE, "PUT /accounts/1", 403, "not_granted", "Edit on Account"),
        (ANA, "POST /accounts", 200, "granted", "Create on Account"),
        (ANA, "PATCH /accounts/1", 200, "granted", "Edit on Account"),
        (ANA, "DELETE /accounts/1", 403, "not_granted", "Delete on Account"),
        (DEV, "DELETE /accounts/1", 200, "granted", "Delete on Account"),
        (ANA, "GET /accounts/revenue", 200, "granted", "Read on Account.AnnualRevenue"),
        (DEV, "GET /accounts/revenue", 403, "not_granted", "Read on Account.AnnualRevenue"),
        (ANA, "POST /discounts", 200, "granted", "CustomPermission Approve_Discount"),
        (CHLOE, "POST /discounts", 403, "not_granted", "CustomPermission Approve_Discount"),
        ("finn@example.com", "GET /accounts", 403, "inactive_user", "Read on Account"),
        ("nobody@example.com", "GET /accounts", 403, "unknown_user", "Read on Account"),
        ("federation:E1001", "GET /accounts", 403, "unknown_user", "Read on Account"),
    ],
)
def test_the_route_and_the_method_say_what_is_checked(envoy, user, line, status, reason, detail):
    assert envoy.send(line, token(user)) == status
    expected = {"reason": reason, "detail": detail, "user": f"username:{user}", "revision": 1}
    assert expected.items() <= envoy.logged().items()


def test_only_a_verified_token_names_a_user(envoy):
    assert envoy.send("GET /healthz") == 200
    forged = token(ANA, ec.generate_private_key(ec.SECP256R1()))
    for bearer in [None, forged, token(ANA, exp=1), token(ANA, exp=None), token(""), token("a" * 513), token(None)]:
        assert envoy.send("GET /accounts", bearer, [("sub", ANA)]) == 401
    assert (envoy.logged()["reason"], envoy.response.getheader("WWW-Authenticate")) == ("no_identity", "Bearer")


def test_a_claim_activates_session_based_sets(envoy):
    claims = [(None, 403), (["Sales"], 403), (["Emergency_Access"], 200), ("x Emergency_Access", 200), ([1], 401)]
    for activated, status in claims:
        assert envoy.send("DELETE /accounts/1", token(CHLOE, activated=activated)) == status


def test_no_spelling_of_a_request_gets_a_laxer_check(envoy):
    for path in ["/revenue/", "//revenue", "/1/../revenue", "/%72evenue", "/REVENUE", "/..;/discounts"]:
        assert envoy.send(f"GET /accounts{path}", token(CHLOE)) == 403, path
    for path in ["/revenue;a", ";a/revenue", "%2Frevenue", "/1%5C..%5Crevenue"]:
        assert envoy.send(f"GET /accounts{path}", token(CHLOE)) == 400, path
    assert envoy.send("GET /accounts?a=1;b=2", token(CHLOE)) == 200
    assert envoy.send("GET /healthz/../accounts") == 401
    assert envoy.send("GET /elsewhere", token(DEV)) == 404
    assert envoy.send("OPTIONS /accounts", token(DEV)) == 403
    assert envoy.send("POST /accounts", token(ANA), [("X-HTTP-Method-Override", "DELETE")]) == 403
    assert envoy.logged()["reason"] == "unknown_method"


def test_a_large_request_is_decided_and_counted_like_any_other(server, envoy):
    before = metric(server, "grantd_decisions_total")
    padding = [("X-Padding", "x" * 30_000), ("X-Bytes", b"\xff\xfe")]
    assert [envoy.send("POST /accounts", token(user), padding) for user in (ANA, CHLOE)] == [200, 403]
    assert metric(server, "grantd_decisions_total") == before + 2


@pytest.mark.parametrize("raw", ["false", "true"])
def test_headers_can_name_the_user_and_the_org(raw):
    changes = {
        HOST_KEYS: "{ user_header: X-User, org_header: x-org }",
        "failure_mode_allow: false": f"failure_mode_allow: true\n{' ' * 22}encode_raw_headers: {raw}",
    }
    with serve("--from", SAMPLE_ORG, "--from", f"acme={SAMPLE_ORG}") as server, proxy(server, changes) as envoy:

        def send(users, orgs):
            headers = [("X-User", user) for user in users] + [("X-Org", org) for org in orgs]
            return envoy.send("POST /accounts", token(DEV), headers)

        assert [send([ANA], ["acme"]), send([CHLOE], ["acme"]), send([ANA], ["other"])] == [200, 403, 403]
        assert [send([], ["acme"]), send([ANA], []), send([ANA], [""])] == [401] * 3
        assert send(["federation:E1001"], ["acme"]) == 401
        assert send([ANA, CHLOE], ["acme"]) == send([CHLOE, ANA], ["acme"]) != 200


def test_a_host_can_add_a_permission_and_a_route_can_take_a_key_back(server):
    changes = {
        HOST_KEYS: "{ user_claim: employee, user_kind: federation, org_claim: tenant, permission: ModifyAllData }",
        "{ permission: read Account.AnnualRevenue }": "{ object: Account, permission: '' }",
        "{ permission: CustomPermission Approve_Discount }": "{ object: Lead, permission: ApiEnabled }",
    }
    with proxy(server, changes) as envoy:
        ana = token(None, employee="E1001", tenant="default")
        assert (envoy.send("GET /accounts", ana), envoy.logged()["detail"]) == (403, "ModifyAllData")
        assert envoy.send("GET /accounts/revenue", ana) == 200
        assert [envoy.send(f"{method} /discounts", ana) for method in ("GET", "DELETE")] == [200, 403]
        assert envoy.send("GET /discounts", token(None, employee="E1001")) == 401


def test_a_faulty_route_is_denied_even_by_an_envoy_that_fails_open(server):
    faults = {
        "{}": "context_extensions.permission: is required",
        "{ object: Account, permision: ModifyAllData }": "context_extensions.permision: is not one of",
        "{ permission: edti Account }": 'did you mean "edit"',
        "{ object: Account.Phone }": "context_extensions.object",
        "{ object: Account, user_header: x-user }": "only one of it and user_header",
        "{ object: Account, org: a, org_claim: b }": "context_extensions.org",
        "{ object: Account, user_kind: email }": "context_extensions.user_kind",
    }
    kind = "type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute"
    routes = "".join(
        f"\n{' ' * 24}- {{ match: {{ path: /{number} }}, route: {{ cluster: app }}, typed_per_filter_config: {{ "
        f"envoy.filters.http.ext_authz: {{ '@type': {kind}, check_settings: {{ context_extensions: {keys} }} }} }} }}"
        for number, keys in enumerate(faults)
    )
    with proxy(server, FAIL_OPEN | {" routes:": f" routes:{routes}"}) as envoy:
        for number, cause in enumerate(faults.values()):
            assert envoy.send(f"GET /{number}", token(DEV)) == 500
            assert cause in envoy.logged()["detail"]
    assert metric(server, "grantd_grpc_calls_total", "envoy", "INVALID_ARGUMENT") == len(faults)


def test_a_stale_replica_denies_even_to_an_envoy_that_fails_open():
    with (
        serve("--from", SAMPLE_ORG) as hub,
        serve("--follow", hub.unix, "--max-staleness", "3s") as replica,
        proxy(replica, FAIL_OPEN) as envoy,
    ):
        eventually(lambda: envoy.send("GET /accounts", token(ANA)) == 200)
        hub.process.kill()
        eventually(lambda: envoy.send("GET /accounts", token(ANA)) == 503)
        assert envoy.logged()["reason"] == "error"


def test_envoy_itself_must_pass_the_guard(tmp_path):
    callers = tmp_path / "callers.yaml"
    callers.write_text("callers: [{ name: envoy, token: the-token-of-envoy, roles: [check], orgs: [default] }]")
    cluster = "envoy_grpc: { cluster_name: grantd }"
    credentials = f"{cluster}\n{' ' * 24}initial_metadata: [{{ key: authorization, value: Bearer the-token-of-envoy }}]"
    with serve("--from", SAMPLE_ORG, "--callers", callers) as server:
        with proxy(server, FAIL_OPEN) as envoy:
            assert envoy.send("GET /accounts", token(ANA)) == 500
        with proxy(server, {cluster: credentials}) as envoy:
            assert envoy.send("GET /accounts", token(ANA)) == 200
            server.process.kill()
            server.process.wait()
            assert envoy.send("GET /accounts", token(ANA)) == 503


@pytest.mark.parametrize("message", [b"", b"\xff\xff", bytes(5 << 20)], ids=["empty", "garbage", "oversized"])
def test_a_message_that_no_envoy_would_send_is_denied_too(message):
    with serve("--from", SAMPLE_ORG) as server, grpc.insecure_channel(server.unix) as channel:
        response = channel.unary_unary("/envoy.service.auth.v3.Authorization/Check")(message, timeout=PATIENCE)
    # The first field is the status, and its first field a code, which is on the wire only if it is not OK.
    assert response[0] == 0x0A and response[1] > 0 and response[2] == 0x08

"""The three services of examples/accounts, and so the middleware of each client, over HTTP on a real PostgreSQL."""

import os
import socket
import subprocess
import sys
from contextlib import suppress

import httpx
import pytest
from containers import eventually
from serving import PATIENCE, ROOT, serve

EXAMPLE = ROOT / "examples" / "accounts"
FJORD = {"id": 1, "owner_id": "u-ana", "name": "Fjord Foods", "region": "Nordic"}


class Service:
    def __init__(self, http, server):
        self.http = http
        self.server = server

    def get(self, user, path):
        return self.http.get(path, headers={"X-User": user})

    def ids(self, user, query=""):
        return [account["id"] for account in self.get(user, f"/accounts{query}").json()]

    def patch(self, user, id, **body):
        return self.http.patch(f"/accounts/{id}", headers={"X-User": user}, json=body)

    def is_up(self):
        with suppress(httpx.TransportError):
            return self.get("maria", "/accounts").status_code == 200


@pytest.fixture(scope="module", params=["python", "typescript", "go"])
def command(request, workspace):
    if request.param == "python":
        return [sys.executable, EXAMPLE / "python" / "service.py"]
    if request.param == "typescript":
        return ["node", workspace.compile_typescript("service", EXAMPLE / "typescript" / "service.ts") / "service.js"]
    return [workspace.compile_go("service", EXAMPLE / "go")]


@pytest.fixture
def service(command, workspace, new_database):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    with serve("--from", EXAMPLE / "org.yaml") as server:
        settings = {
            "GRANTD_SERVER": server.unix,
            "DATABASE_URL": new_database(EXAMPLE / "schema.sql"),
            "PORT": str(port),
        }
        with (
            subprocess.Popen(command, env=os.environ | workspace.python | settings) as process,
            httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=PATIENCE, trust_env=False) as http,
        ):
            try:
                running = Service(http, server)
                eventually(lambda: process.poll() is not None or running.is_up())
                yield running
            finally:
                process.kill()


def test_each_user_reads_their_own_rows_and_fields(service):
    visible = {user: service.ids(user) for user in ("maria", "ana", "ben", "nils")}
    assert visible == {"maria": [1, 2, 3], "ana": [1, 2], "ben": [2], "nils": [1, 3]}
    assert service.get("ana", "/accounts").json()[0] == FJORD
    assert service.get("ana", "/accounts/1").json() == FJORD
    assert service.get("maria", "/accounts/1").json() == FJORD | {"annual_revenue": 900000}
    assert [service.get("ana", f"/accounts/{id}").status_code for id in (3, 4)] == [404, 404]

    assert service.ids("maria", "?sort=annual_revenue") == [2, 1, 3]
    for key in ("annual_revenue", "id%3B--", "__class__"):
        assert service.get("ana", f"/accounts?sort={key}").status_code == 403

    assert service.get("", "/accounts").status_code == 401
    assert service.get("nobody", "/accounts").status_code == 403
    service.server.process.kill()
    service.server.process.wait()
    assert service.get("maria", "/accounts").status_code == 503


def test_only_an_owner_or_a_manager_transfers(service):
    assert service.patch("ana", 3, owner_id="u-ana").status_code == 404
    assert service.patch("nils", 1, name="Mine").status_code == 403
    hidden = service.patch("ana", 1, name="Mine", annual_revenue=1)
    assert hidden.status_code == 403 and '"fields":["annual_revenue"]' in hidden.text
    assert service.get("ana", "/accounts/1").json() == FJORD

    # A share lets her edit Ben's account, and not take it.
    assert service.patch("ana", 2, region="Nordic", owner_id="u-ben").status_code == 204
    assert service.ids("nils") == [1, 2, 3]
    assert service.patch("ana", 2, owner_id="u-ana").status_code == 403

    assert service.patch("maria", 2, owner_id="u-maria").status_code == 204
    assert service.patch("ana", 1, owner_id="u-ben").status_code == 204
    assert (service.ids("ana"), service.ids("ben")) == ([], [1])

"""Starts the chart's hub that polls Salesforce, against a stand-in that holds one user."""

import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from containers import Pod
from manifests import check_out, create, helm, run
from serving import PATIENCE

SECTION = "A hub that polls Salesforce"
URL = "http://salesforce.test:80"
SET, USER = "0PS000000000001", "005000000000001"
COLUMNS = {
    "Profile": "Name",
    "User": "Username IsActive",
    "PermissionSet": "Name",
    "ObjectPermissions": "ParentId SobjectType PermissionsRead",
    "FieldPermissions": "ParentId Field PermissionsRead",
    "SetupEntityAccess": "ParentId SetupEntityId",
    "PermissionSetAssignment": "AssigneeId PermissionSetId",
}
ROWS = {
    "User": [USER, "ana@example.com", True],
    "PermissionSet": [SET, "Sales"],
    "ObjectPermissions": ["110000000000001", SET, "Account", True],
    "PermissionSetAssignment": ["0Pa000000000001", USER, SET],
}


def resource(url):
    """The status and the body of a describe or a query."""
    soql = parse_qs(urlsplit(url).query).get("q", [""])[0]
    found = re.search(r"FROM (\w+)", soql) or re.search(r"sobjects/(\w+)", url)
    if not found or found[1] not in COLUMNS:
        return 404, [{"errorCode": "NOT_FOUND"}]
    columns = ["Id", *COLUMNS[found[1]].split()]
    if not soql:
        return 200, {"queryable": True, "fields": [{"name": name, "type": "string"} for name in columns]}
    records = [dict(zip(columns, ROWS[found[1]], strict=True))] if found[1] in ROWS else []
    records = [{"expr0": len(records)}] if "COUNT" in soql else records
    return 200, {"totalSize": len(records), "done": True, "records": records}


@contextmanager
def salesforce(sign_ins):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.reply(*((200, [{"version": "66.0"}]) if self.path == "/services/data/" else resource(self.path)))

        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"])).decode()
            if self.path.endswith("/token"):
                sign_ins.append({name: values[0] for name, values in parse_qs(body).items()})
                return self.reply(200, {"access_token": "token"})
            if not self.path.endswith("/composite"):
                return self.reply(*resource(self.path))
            answers = []
            for request in json.loads(body)["compositeRequest"]:
                status, answer = resource(request["url"])
                answers.append({"referenceId": request["referenceId"], "httpStatusCode": status, "body": answer})
            return self.reply(200, {"compositeResponse": answers})

        def reply(self, status, body):
            self.send_response(status)
            self.send_header("connection", "close")
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("username", ["", "grantd@example.com"])
def test_it_signs_in_with_its_secret_applies_its_overlay_and_restarts_from_its_volume(tmp_path, username):
    folder = check_out(tmp_path, SECTION)
    (folder / "consumer-secret").write_text("the-secret\n")
    stored = create(SECTION, folder, CONSUMER_KEY="the-key")
    if username:
        stored["grantd", "grantd-salesforce"]["key"] = run("openssl", "genpkey", "-algorithm", "RSA")
    overlay = {"objects": {"Memo__c": {"parent": "Account"}}}
    objects = helm(salesforce={"url": URL, "username": username, "overlay": overlay})
    stored["grantd", objects["ConfigMap"]["metadata"]["name"]] = objects["ConfigMap"]["data"]

    def starts_and_allows(port):
        with Pod(folder / "pod", objects["Deployment"], stored, {"salesforce.test:80": f"127.0.0.1:{port}"}) as pod:
            pod.wait_until_started()
            flags = ["--server-ca=credentials/ca.crt", "--token-file=credentials/admin.token"]
            check = [pod.process.args[0], "check", "ana@example.com", "read", "Memo__c", *flags]
            assert run(*check, f"--server=localhost:{pod.port(50051)}", cwd=folder).startswith("allowed")
            pod.process.terminate()
            assert pod.process.wait(PATIENCE) == 0

    sign_ins = []
    with salesforce(sign_ins) as server:
        starts_and_allows(server.server_port)
        if username:
            assert sign_ins[0]["grant_type"].endswith("jwt-bearer")
        else:
            assert (sign_ins[0]["client_id"], sign_ins[0]["client_secret"]) == ("the-key", "the-secret")
        # It keeps its port, and answers no more.
        server.shutdown()
        starts_and_allows(server.server_port)

"""A service that guards a route and masks fields, with one call to grantd for each request.

    python examples/python/service.py [GRANTD_ADDRESS] [PORT]
    curl -H 'X-User: ana@example.com' localhost:8000/merchandise

X-User stands in for your own authentication: grantd never checks who a user is.
"""

import json
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import grpc
from client import connect, pb

MERCHANDISE = {"Name": "Kettle", "Price__c": 40, "Cost__c": 22}


def read_merchandise(grantd: Any, user: str) -> tuple[HTTPStatus, dict[str, object]]:
    request = pb.GetObjectAccessRequest(user=user, object="Merchandise__c", fields=list(MERCHANDISE))
    try:
        answer = grantd.GetObjectAccess(request, timeout=5)
    except grpc.RpcError:
        # No answer is no permission.
        return HTTPStatus.SERVICE_UNAVAILABLE, {}
    if not answer.access:
        # Every kind of access includes Read, so an empty list is the only way to lack it.
        return HTTPStatus.FORBIDDEN, {}
    return HTTPStatus.OK, {field: MERCHANDISE[field] for field in answer.readable_fields}


def main(address: str = "127.0.0.1:50051", port: str = "8000") -> None:
    grantd = connect(address)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path != "/merchandise":
                return self.send_error(HTTPStatus.NOT_FOUND)
            if not (user := self.headers["X-User"]):
                return self.send_error(HTTPStatus.UNAUTHORIZED)
            status, record = read_merchandise(grantd, user)
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(record, separators=(",", ":")).encode())

    server = ThreadingHTTPServer(("127.0.0.1", int(port)), Handler)
    print(f"http://127.0.0.1:{server.server_port}/merchandise", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Spans, held against OpenTelemetry's own schema by a stand-in collector."""

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from google.protobuf.json_format import ParseDict
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from serving import PATIENCE, ROOT, SAMPLE_ORG, serve

sys.path.append(str(ROOT / "examples" / "python"))
from client import connect, pb  # noqa: E402

TRACE, PARENT = "0123456789abcdef" * 2, "00000000000000cd"


def test_a_sampled_call_joins_its_callers_trace_and_others_leave_none():
    posts = []

    class Collector(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            posts.append((self.path, self.headers["Content-Type"], body))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Collector) as collector:
        threading.Thread(target=collector.serve_forever, daemon=True).start()
        with serve("--from", SAMPLE_ORG, "--otlp-endpoint", f"http://127.0.0.1:{collector.server_port}") as server:
            grantd = connect(server.address)
            request = pb.CheckObjectRequest(user="ana@example.com", object="Account", access="OBJECT_ACCESS_READ")
            for metadata in [[], *([("traceparent", f"00-{TRACE}-{PARENT}-{flags}")] for flags in ("00", "01"))]:
                grantd.CheckObject(request, metadata=metadata, timeout=PATIENCE)
            server.process.terminate()
            assert server.process.wait(PATIENCE) == 0
        collector.shutdown()

    [(path, content_type, body)] = posts
    assert (path, content_type) == ("/v1/traces", "application/json")
    [span] = ParseDict(body, ExportTraceServiceRequest()).resource_spans[0].scope_spans[0].spans
    assert (span.name, span.kind) == ("grantd.v1.AuthorizationService/CheckObject", span.SPAN_KIND_SERVER)
    assert 0 < span.start_time_unix_nano <= span.end_time_unix_nano
    # OTLP writes ids in hexadecimal, where protobuf's own JSON has base64.
    [raw] = body["resourceSpans"][0]["scopeSpans"][0]["spans"]
    assert (raw["traceId"], raw["parentSpanId"], len(raw["spanId"])) == (TRACE, PARENT, 16)

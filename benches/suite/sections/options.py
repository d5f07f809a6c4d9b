"""What each of the optional features costs a unary call."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from ..process import Command, output
from ..results import Findings
from ..rig import WORK, Rig, require

TOKEN = "the-token-of-this-benchmark"


class Discarding(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()

    def log_message(self, format: str, *args: object) -> None:
        pass


@contextmanager
def collector() -> Iterator[str]:
    with ThreadingHTTPServer(("127.0.0.1", 0), Discarding) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def options(rig: Rig, found: Findings) -> None:
    """Unary checks with one option at a time, against a server with none (usual org)."""
    require("openssl")
    asked = rig.questions("usual")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=WORK)))
        key, certificate, callers, token = (folder / name for name in ("tls.key", "tls.crt", "callers.yaml", "token"))
        request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=grantd"
        extensions = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"]
        output([*request.split(), *extensions, "-keyout", key, "-out", certificate], rig.all_cores)
        callers.write_text(f"callers: [{{name: bench, token: {TOKEN}, roles: [check], orgs: [default]}}]")
        token.write_text(TOKEN)
        traces = ["--otlp-endpoint", stack.enter_context(collector()), "--trace-sample", "0.01"]
        # The flags of the server, and of the client.
        setups: dict[str, tuple[list[str | Path], Command]] = {
            "none": ([], []),
            "none, on a second server": ([], []),
            "TLS": (["--tls-cert", certificate, "--tls-key", key], ["--server-ca", certificate]),
            "a token": (["--callers", callers], ["--token-file", token]),
            "the decision log, 1 in 100": (["--decision-log", "all", "--decision-sample", "0.01"], []),
            "the decision log, all": (["--decision-log", "all"], []),
            "traces, 1 in 100": ([*traces], []),
            "--max-staleness": (["--max-staleness", "1m"], []),
        }
        contenders = {}
        for name, (flags, calling) in setups.items():
            server = stack.enter_context(rig.grantd("--from", rig.org("usual"), *flags))
            contenders[name] = partial(rig.load, server, asked, *calling)
        rounds = rig.interleave(contenders)
    plain = found.rate("none", rounds.pop("none"))
    for name, reports in rounds.items():
        figure = found.rate(name, reports)
        figure.remark = f"{figure.over(plain):.2f} × none"
    found.notes.append("The second server with no option shows how large a difference is only noise.")

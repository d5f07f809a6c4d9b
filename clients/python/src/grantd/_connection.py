"""Where grantd is, how to reach it, and the channel to it."""

import asyncio
import copy
import os
import threading
import time
from pathlib import Path
from typing import Any

import grpc
from google.protobuf import message_factory
from google.protobuf.message import Message

_OPTIONS = [
    # By default gRPC waits up to two minutes between attempts, long after a sidecar is back.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 250),
    # A proxy for the service's outgoing traffic cannot reach its sidecar.
    ("grpc.enable_http_proxy", 0),
    # A filter for the head of a large org lists many owners.
    ("grpc.max_receive_message_length", 64 << 20),
]
_TOKEN_SECONDS = 1.0

HEALTH_CHECK = "/grpc.health.v1.Health/Check"
#: A HealthCheckResponse whose status is SERVING. Comparing its bytes saves a dependency.
SERVING = b"\x08\x01"

File = str | os.PathLike[str]


def _read(path: File | None, variable: str) -> bytes | None:
    path = path or os.environ.get(variable)
    return Path(path).read_bytes() if path else None


class Endpoint:
    """An address and credentials. What is not given comes from the variables that `grantd` itself reads."""

    def __init__(
        self,
        address: str | None,
        token: str | None,
        token_file: File | None,
        server_ca: File | None,
        client_cert: File | None,
        client_key: File | None,
    ) -> None:
        address = address or os.environ.get("GRANTD_SERVER") or "127.0.0.1:50051"
        self.target = address.removeprefix("https://").removeprefix("http://").rstrip("/")

        authorities = _read(server_ca, "GRANTD_SERVER_CA")
        certificate = _read(client_cert, "GRANTD_CLIENT_CERT")
        key = _read(client_key, "GRANTD_CLIENT_KEY")
        if (certificate is None) != (key is None):
            raise ValueError("client_cert and client_key must be given together")
        self.credentials = None
        wants_tls = address.startswith("https://") or authorities is not None or certificate is not None
        if wants_tls and not address.startswith("unix:"):
            self.credentials = grpc.ssl_channel_credentials(authorities, key, certificate)

        self._token_file = None if token else token_file or os.environ.get("GRANTD_TOKEN_FILE")
        self._token_read_at = time.monotonic()
        if self._token_file:
            token = Path(self._token_file).read_text()
        self._set_token(token or os.environ.get("GRANTD_TOKEN", ""))

    def moved_to(self, socket: str) -> "Endpoint":
        """The same caller at a Unix socket, which speaks no TLS."""
        moved = copy.copy(self)
        moved.target = socket
        moved.credentials = None
        return moved

    def _set_token(self, token: str) -> None:
        token = token.strip()
        if not (token.isascii() and token.isprintable()):
            raise ValueError("the token must be one line of printable characters")
        self._metadata = (("authorization", f"Bearer {token}"),) if token else None

    def metadata(self) -> tuple[tuple[str, str], ...] | None:
        if self._token_file and time.monotonic() - self._token_read_at > _TOKEN_SECONDS:
            self._token_read_at = time.monotonic()
            # A file that is caught in the middle of its rotation leaves the last token in use.
            try:
                if token := Path(self._token_file).read_text().strip():
                    self._set_token(token)
            except (OSError, ValueError):
                pass
        return self._metadata


class Channel:
    """A gRPC channel of either kind, with the methods that were called on it."""

    def __init__(self, endpoint: Endpoint, api: Any) -> None:
        if endpoint.credentials:
            self.grpc = api.secure_channel(endpoint.target, endpoint.credentials, _OPTIONS)
        else:
            self.grpc = api.insecure_channel(endpoint.target, _OPTIONS)
        self._methods: dict[type[Message], Any] = {}

    def method(self, request: Message) -> Any:
        """Each RPC has a request type of its own, so the request says where it goes."""
        kind = type(request)
        if kind not in self._methods:
            self._methods[kind] = self._find_method(kind)
        return self._methods[kind]

    def _find_method(self, kind: type[Message]) -> Any:
        descriptor: Any = kind.DESCRIPTOR
        for service in descriptor.file.services_by_name.values():
            for method in service.methods:
                if method.input_type is descriptor and not (method.client_streaming or method.server_streaming):
                    response = message_factory.GetMessageClass(method.output_type)
                    path = f"/{service.full_name}/{method.name}"
                    return self.grpc.unary_unary(path, kind.SerializeToString, response.FromString)
        raise TypeError(f"{kind.__name__} is not the request of a unary call")


class Connection:
    """Opens channels at the first call, so that a client can be made at import, before a fork or an event loop."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self._lock = threading.Lock()
        # An asyncio channel works only on the loop that opened it. The blocking one is under None.
        self._channels: dict[asyncio.AbstractEventLoop | None, Channel] = {}

    def channel(self, loop: asyncio.AbstractEventLoop | None = None) -> Channel:
        if channel := self._channels.get(loop):
            return channel
        with self._lock:
            if loop not in self._channels:
                self._channels = {key: kept for key, kept in self._channels.items() if not (key and key.is_closed())}
                self._channels[loop] = Channel(self.endpoint, grpc.aio if loop else grpc)
            return self._channels[loop]

    def take(self, loop: asyncio.AbstractEventLoop | None = None) -> Channel | None:
        """Hands over a channel, for the caller to close."""
        with self._lock:
            return self._channels.pop(loop, None)

    def redirect(self, endpoint: Endpoint) -> None:
        with self._lock:
            self.endpoint = endpoint
            self._channels = {}

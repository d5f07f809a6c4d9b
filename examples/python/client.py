"""grantd's messages and stubs, compiled from its .proto files on import."""

import sys
from pathlib import Path
from typing import Any

import grpc

sys.path.append(str(Path(__file__).resolve().parents[2] / "proto"))
pb, services = grpc.protos_and_services("grantd/v1/authorization.proto")


def connect(address: str) -> Any:
    """`address` is HOST:PORT or unix:PATH. Make one client and share it."""
    return services.AuthorizationServiceStub(grpc.insecure_channel(address))

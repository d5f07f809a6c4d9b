"""Times one check through a generated stub and through the client: overhead.py python|asyncio ADDRESS SECONDS

It prints each way's median in microseconds. The ways take turns call by call, so that drift favours none.
"""

import asyncio
import json
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import grpc

import grantd
from grantd.v1 import authorization_pb2, permission_pb2

USER = "ana@example.com"


async def main(kind: str, address: str, seconds: str) -> None:
    sys.path.append(str(Path(__file__).resolve().parents[2] / "proto"))
    services = grpc.services("grantd/v1/authorization.proto")
    blocking = kind == "python"
    channel = grpc.insecure_channel(address) if blocking else grpc.aio.insecure_channel(address)
    stub = services.AuthorizationServiceStub(channel)
    client = grantd.Client(address) if blocking else grantd.AsyncClient(address)

    def request() -> object:
        return authorization_pb2.CheckObjectRequest(
            user=USER, object="Account", access=permission_pb2.OBJECT_ACCESS_EDIT
        )

    ways: dict[str, Callable[[], Any]] = {
        "stub": lambda: stub.CheckObject(request()),
        "stub with a deadline": lambda: stub.CheckObject(request(), timeout=1),
        "client": lambda: client.can(USER, "edit", "Account"),
    }
    times: dict[str, list[float]] = {name: [] for name in ways}
    end = time.monotonic() + float(seconds)
    while time.monotonic() < end:
        for name, call in ways.items():
            start = time.perf_counter()
            answer = call() if blocking else await call()
            times[name].append((time.perf_counter() - start) * 1e6)
            if answer is not True and not answer.allowed:
                sys.exit("the check was denied")
    print(json.dumps({name: statistics.median(samples) for name, samples in times.items()}))


asyncio.run(main(*sys.argv[1:]))

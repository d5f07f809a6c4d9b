"""grpcio with default options, on TCP and on a Unix socket."""

import subprocess
import sys
import time

import grpc
import pytest
from serving import PATIENCE, ROOT, SAMPLE_ORG, serve

EXAMPLES = ROOT / "examples" / "python"
sys.path.append(str(EXAMPLES))
from client import connect, pb  # noqa: E402

EDIT_ACCOUNT = {"object": {"object": "Account", "access": "OBJECT_ACCESS_EDIT"}}
CHECKS = [{"user": user, "permission": EDIT_ACCOUNT} for user in ("ana@example.com", "nobody")]


@pytest.fixture(scope="module", params=["address", "unix"])
def address(request):
    with serve("--from", SAMPLE_ORG) as server:
        yield getattr(server, request.param)


def test_the_example_prints_its_answers(address):
    assert subprocess.check_output([sys.executable, EXAMPLES / "check.py", address], text=True).splitlines() == [
        "ana@example.com may edit Account: REASON_GRANTED",
        "finn@example.com may not edit Account: REASON_INACTIVE_USER",
        "may delete Merchandise__c: dev@example.com, emi@example.com",
    ]


def test_calls_keep_working_as_metadata_churns_the_header_table(address):
    grantd = connect(address)
    for index in range(500):
        metadata = [("x-note", f"{index}%" * (index % 90)), ("traceparent", str(index)), ("x-raw-bin", bytes(index))]
        request = pb.CheckPermissionRequest(**CHECKS[index % 2])
        assert grantd.CheckPermission(request, metadata=metadata, timeout=PATIENCE).allowed == (index % 2 == 0)


def test_large_batches_and_long_streams_answer_in_order(address):
    grantd, expected = connect(address), [True, False] * 5000
    batch = grantd.BatchCheck(pb.BatchCheckRequest(checks=CHECKS * 5000), timeout=PATIENCE)
    assert [decision.allowed for decision in batch.decisions] == expected
    stream = grantd.StreamCheck((pb.StreamCheckRequest(check=check) for check in CHECKS * 1000), timeout=PATIENCE)
    assert [answer.allowed for answer in stream] == expected[:2000]


def test_a_bad_request_names_its_field(address):
    with pytest.raises(grpc.RpcError) as refusal:
        connect(address).CheckObject(pb.CheckObjectRequest(user="ana@example.com"), timeout=PATIENCE)
    assert (refusal.value.code(), refusal.value.details()) == (grpc.StatusCode.INVALID_ARGUMENT, "object: is required")


def test_an_idle_client_does_not_hold_up_a_shutdown():
    with serve("--from", SAMPLE_ORG, "--shutdown-grace", "1h") as server:
        grantd = connect(server.unix)
        assert grantd.CheckPermission(pb.CheckPermissionRequest(**CHECKS[0]), timeout=PATIENCE).allowed
        time.sleep(0.1)
        server.process.terminate()
        assert server.process.wait(PATIENCE) == 0

"""Programs that were written against the first release's protos, run with those protos against today's server."""

import json
import shutil
import subprocess
import sys
import urllib.error
import urllib.request

import pytest
from serving import PATIENCE, ROOT, SAMPLE_ORG, serve

RELEASED = ROOT / "tests" / "fixtures" / "released"


@pytest.fixture(scope="module")
def address():
    with serve("--from", SAMPLE_ORG) as server:
        yield server.address


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """The programs compile the protos that they find two folders up."""
    root = tmp_path_factory.mktemp("released")
    shutil.copytree(RELEASED / "proto", root / "proto")
    for language in ("python", "node"):
        ignore = shutil.ignore_patterns("node_modules")
        shutil.copytree(ROOT / "examples" / language, root / "examples" / language, ignore=ignore)
    (root / "node_modules").symlink_to(ROOT / "examples" / "node" / "node_modules")
    shutil.copy(RELEASED / "service.py", root / "examples" / "python")
    return root / "examples"


@pytest.mark.parametrize(
    ("interpreter", "program", "last_line"),
    [
        (sys.executable, "python/check.py", "may delete Merchandise__c: dev@example.com, emi@example.com"),
        ("node", "node/check.mjs", 'ana@example.com sees {"Name":"Kettle","Price__c":40}'),
    ],
    ids=["python", "node"],
)
def test_a_released_program_prints_the_same_answers(programs, address, interpreter, program, last_line):
    assert subprocess.check_output([interpreter, programs / program, address], text=True).splitlines() == [
        "ana@example.com may edit Account: REASON_GRANTED",
        "finn@example.com may not edit Account: REASON_INACTIVE_USER",
        last_line,
    ]


def test_a_released_service_guards_its_route_and_masks_fields(programs, address):
    command = [sys.executable, programs / "python" / "service.py", address, "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as service:
        try:
            url = service.stdout.readline().decode().strip()
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

            def get(user):
                return json.load(opener.open(urllib.request.Request(url, headers={"X-User": user}), timeout=PATIENCE))

            assert get("ana@example.com") == {"Name": "Kettle", "Price__c": 40}
            assert get("ben@example.com") == {"Name": "Kettle", "Price__c": 40, "Cost__c": 22}
            with pytest.raises(urllib.error.HTTPError, match="403"):
                get("finn@example.com")
        finally:
            service.kill()

"""The defaults that suit a sidecar, in every client."""

import signal
import socket
import threading
import time

import pytest
from containers import eventually
from driving import Mistake, NoAnswer
from installing import CLIENTS, run
from serving import serve

ORG = CLIENTS / "tests" / "org.yaml"
QUESTION = {"user": "ana", "action": "read", "target": "Loan__c"}
TOKENS = ["the-first-token-of-this-test", "the-second-token-of-this-test"]


def answers(ask):
    try:
        return ask("can", **QUESTION)
    except NoAnswer:
        return False


def test_the_address_and_the_org_come_from_the_environment(driver, server):
    for address in (server.address, f"http://{server.address}", server.unix, server.unix.replace(":", "://")):
        assert driver.client(env={"GRANTD_SERVER": address})("can", **QUESTION)
    with pytest.raises(NoAnswer, match="5"):
        driver.client(address=server.unix, env={"GRANTD_ORG": "absent"})("can", **QUESTION)


def test_a_revision_that_does_not_arrive_is_no_answer(ask):
    with pytest.raises(NoAnswer, match="14"):
        ask("can", **QUESTION, scope={"minRevision": 2**50})


def test_a_server_that_hangs_meets_the_default_deadline(driver):
    with serve("--from", ORG) as server:
        ask = driver.client(address=server.unix, timeout=None)
        ask("waitReady", seconds=30)
        server.process.send_signal(signal.SIGSTOP)
        with pytest.raises(NoAnswer, match="^4$"):
            ask("can", **QUESTION)


def test_a_client_fails_closed_and_then_waits_for_its_sidecar(driver, tmp_path_factory):
    address = f"unix:{tmp_path_factory.mktemp('late')}/socket"
    ask = driver.client(address=address)
    with pytest.raises(NoAnswer, match="14"):
        ask("require", **QUESTION)
    with pytest.raises(NoAnswer, match="^4$"):
        ask("waitReady", seconds=0.1)
    for _ in range(2):
        with serve("--from", ORG, "--listen", address):
            ask("waitReady", seconds=30)
            assert ask("can", **QUESTION)
        with pytest.raises(NoAnswer):
            ask("can", **QUESTION)


def test_the_back_off_is_capped(driver, tmp_path_factory):
    """With gRPC's own back-off, which starts at a second and grows by 1.6, the twelfth attempt takes five minutes."""
    path = tmp_path_factory.mktemp("down") / "socket"
    attempts = []
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(path))
        listener.listen()
        listener.settimeout(30)

        def hang_up():
            while len(attempts) < 12:
                listener.accept()[0].close()
                attempts.append(time.monotonic())

        thread = threading.Thread(target=hang_up)
        thread.start()
        ask = driver.client(address=f"unix:{path}", timeout=0.2)
        while thread.is_alive():
            assert not answers(ask)
            time.sleep(0.02)
    # A back-off that started at 0.1 s and had no cap would be at 11 s by now.
    assert len(attempts) == 12 and attempts[-1] - attempts[-2] < 5


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """A server with TLS, whose second token and one certificate may check."""
    folder = tmp_path_factory.mktemp("tls")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    run(*f"{request} -subj /CN=ca -keyout ca.key -out ca.crt".split(), cwd=folder)
    for name in ("localhost", "orders"):
        signed = f"-CA ca.crt -CAkey ca.key -addext subjectAltName=DNS:{name} -addext basicConstraints=CA:FALSE"
        run(*f"{request} {signed} -subj /CN={name} -keyout {name}.key -out {name}.crt".split(), cwd=folder)
    (folder / "callers.yaml").write_text(
        f"callers: [{{name: token, token: {TOKENS[1]}, roles: [check], orgs: [default]}},"
        " {name: orders, certificate: orders, roles: [check], orgs: [default]}]"
    )
    files = {
        "callers": "callers.yaml",
        "tls-cert": "localhost.crt",
        "tls-key": "localhost.key",
        "tls-client-ca": "ca.crt",
    }
    with serve("--from", ORG, *(f"--{flag}={folder / name}" for flag, name in files.items())) as server:
        yield server, folder


def test_tokens_and_certificates_are_sent(driver, secured):
    server, folder = secured
    assert driver.client(address=server.unix, env={"GRANTD_TOKEN": TOKENS[1]})("can", **QUESTION)
    address = server.address.replace("127.0.0.1", "localhost")
    certificate = {"clientCert": f"{folder}/orders.crt", "clientKey": f"{folder}/orders.key"}
    assert driver.client(address=address, serverCa=f"{folder}/ca.crt", **certificate)("can", **QUESTION)
    with pytest.raises(NoAnswer, match="14"):
        driver.client(address=f"https://{address}", **certificate)("can", **QUESTION)
    with pytest.raises(Mistake, match="together"):
        driver.client(address=address, clientCert=certificate["clientCert"])("can", **QUESTION)
    with pytest.raises(Mistake, match="one line"):
        driver.client(address=address, token="two\nlines")("can", **QUESTION)


def test_a_rotated_token_is_picked_up(driver, secured, tmp_path):
    (tmp_path / "token").write_text(TOKENS[0] + "\n")
    ask = driver.client(address=secured[0].unix, tokenFile=str(tmp_path / "token"))
    with pytest.raises(NoAnswer, match="16"):
        ask("can", **QUESTION)
    (tmp_path / "token").write_text(TOKENS[1] + "\n")
    eventually(lambda: answers(ask))


# Go's fixture needs a test of Go's own, which manual_test.py runs.
@pytest.mark.parametrize("driver", ["python", "asyncio", "typescript"], indirect=True)
def test_the_fixture_borrows_a_client_and_gives_it_back(ask):
    question = {"user": "zoe", "action": "read", "target": "Case"}
    org = "{ users: { zoe: { sets: [Desk] } }, sets: { Desk: { objects: { Case: [read] } } } }"
    assert ask("fixture", org=org, **question)
    assert not ask("can", **question)
    with pytest.raises(Mistake, match="(?s)did not start.*org.yaml:1"):
        ask("fixture", org="users: { zoe: { stes: [] } }", **question)

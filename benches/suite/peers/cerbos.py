"""Cerbos, with a resource policy for each object, whose rules allow actions to roles.

Cerbos holds no users, so each request brings the user's roles. Looking them up is not charged to it. A field check is
one request with two actions: the object's and the field's.
"""

import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import grpc
from cerbos.effect.v1.effect_pb2 import EFFECT_ALLOW
from cerbos.engine.v1.engine_pb2 import PlanResourcesInput, Principal, Resource
from cerbos.request.v1.request_pb2 import CheckResourcesRequest, PlanResourcesRequest
from cerbos.response.v1.response_pb2 import CheckResourcesResponse, PlanResourcesResponse

from .. import sharing_org
from ..process import Failure, Server, Unavailable, free_port, listens
from ..rig import WORK, Rig
from .questions import Check, write_requests
from .roles import Roles

VERSION = "0.55.0"
METHOD = "/cerbos.svc.v1.CerbosService/CheckResources"
PLAN_METHOD = "/cerbos.svc.v1.CerbosService/PlanResources"


def _write_policies(roles: Roles, folder: Path) -> None:
    folder.mkdir()
    for name, holders in roles.objects.items():
        fields = roles.fields[name].items()
        actions = holders | {f"{field}:{access}": them for field, held in fields for access, them in held.items()}
        rules = [{"actions": [it], "effect": "EFFECT_ALLOW", "roles": them} for it, them in actions.items() if them]
        policy = {"resource": name, "version": "default", "rules": rules}
        (folder / f"{name}.json").write_text(json.dumps({"apiVersion": "api.cerbos.dev/v1", "resourcePolicy": policy}))


def _request(roles: Roles, check: Check) -> bytes:
    actions = [check.access, *([f"{check.field}:{check.field_grant}"] if check.field else [])]
    principal = Principal(id=check.username, roles=roles.users[check.username] or ["nobody"])
    entry = CheckResourcesRequest.ResourceEntry(actions=actions, resource=Resource(kind=check.object, id="any"))
    return bytes(CheckResourcesRequest(principal=principal, resources=[entry]).SerializeToString())


def _verify(address: str, checks: list[Check], requests: list[bytes]) -> None:
    with grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
        call: Any = channel.unary_unary(METHOD, response_deserializer=CheckResourcesResponse.FromString)
        for check, request in zip(checks, requests, strict=True):
            try:
                effects = call(request, timeout=60, wait_for_ready=True).results[0].actions.values()
            except grpc.RpcError as error:
                raise Unavailable(f"Cerbos does not answer: {error}") from error
            if all(effect == EFFECT_ALLOW for effect in effects) != check.allowed:
                raise Failure(f"Cerbos and grantd differ on {check}")


@contextmanager
def _started(rig: Rig, folder: Path) -> Iterator[Server]:
    """On the policies in the folder's `policies`."""
    binary, port = rig.npm_package("@cerbos/cerbos-linux-x64", VERSION) / "cerbos-linux-x64", free_port()
    ports = {"grpcListenAddr": f"127.0.0.1:{port}", "httpListenAddr": f"unix:{folder}/http"}
    config = {
        "server": {**ports, "metricsEnabled": False},
        "storage": {"driver": "disk", "disk": {"directory": str(folder / "policies"), "watchForChanges": False}},
        "telemetry": {"disabled": True},
    }
    (folder / "config.yaml").write_text(json.dumps(config))
    command = [str(binary), "server", "--log-level=error", f"--config={folder}/config.yaml"]
    with Server(command, rig.server_core, {"CERBOS_NO_TELEMETRY": "1", "DO_NOT_TRACK": "1"}) as server:
        server.address = f"127.0.0.1:{port}"
        try:
            server.wait_for(lambda: listens(port))
        except Failure as error:
            raise Unavailable(f"Cerbos does not start: {error}") from error
        yield server


@contextmanager
def serve(rig: Rig, roles: Roles, checks: list[Check]) -> Iterator[tuple[Server, Path]]:
    """A server whose answers have been checked, and the requests to replay."""
    with tempfile.TemporaryDirectory(dir=WORK) as name:
        folder = Path(name)
        _write_policies(roles, folder / "policies")
        with _started(rig, folder) as server:
            requests = [_request(roles, check) for check in checks]
            _verify(server.address, checks, requests)
            yield server, write_requests(folder / "requests", METHOD, requests)


def _sharing_policy(org: sharing_org.Org) -> dict[str, Any]:
    """Each group and each subtree of roles is a role of Cerbos's, so it passes over the rules of others."""

    def allow(role: str, actions: list[str], condition: str) -> dict[str, Any]:
        match = {"match": {"expr": condition}}
        return {"actions": actions, "effect": "EFFECT_ALLOW", "roles": [role], "condition": match}

    rules = [allow("user", ["read", "edit"], "R.attr.owner == P.id")]
    for rule in org.rules:
        criteria = f"R.attr.region == '{rule.region}' && R.attr.revenue >= {rule.least_revenue}"
        condition = criteria if rule.source is None else f"R.attr.owner_role == 'Role_{rule.source}'"
        role = f"under_{rule.role}" if rule.group is None else f"group_{rule.group}"
        rules.append(allow(role, ["read", "edit"] if rule.level == "Edit" else ["read"], condition))
    policy = {"resource": "account", "version": "default", "rules": rules}
    return {"apiVersion": "api.cerbos.dev/v1", "resourcePolicy": policy}


def _plan_request(org: sharing_org.Org, user: int) -> bytes:
    roles = ["user", *(f"group_{group}" for group in org.groups_of(user))]
    roles += [f"under_{role}" for role in sharing_org.with_ancestors(sharing_org.role_of(user))]
    principal = Principal(id=sharing_org.user_id(user), roles=roles)
    resource = PlanResourcesInput.Resource(kind="account")
    return bytes(PlanResourcesRequest(actions=["read"], principal=principal, resource=resource).SerializeToString())


@contextmanager
def serve_plans(rig: Rig, org: sharing_org.Org, users: list[int]) -> Iterator[tuple[Server, Path]]:
    """A server whose plans hold just the rules that reach each user, and the requests to replay."""
    with tempfile.TemporaryDirectory(dir=WORK) as name:
        folder = Path(name)
        (folder / "policies").mkdir()
        (folder / "policies" / "account.json").write_text(json.dumps(_sharing_policy(org)))
        requests = [_plan_request(org, user) for user in users]
        options = [("grpc.enable_http_proxy", 0)]
        with _started(rig, folder) as server, grpc.insecure_channel(server.address, options=options) as channel:
            call: Any = channel.unary_unary(PLAN_METHOD, response_deserializer=PlanResourcesResponse.FromString)
            for user, request in zip(users, requests, strict=True):
                plan = str(call(request, timeout=60, wait_for_ready=True).filter)
                rules = org.rules_reaching(user)
                expected = {rule.region if rule.source is None else f"Role_{rule.source}" for rule in rules}
                if set(re.findall(r'string_value: "(.*)"', plan)) != {*expected, sharing_org.user_id(user)}:
                    raise Failure(f"Cerbos has other rules for user {user}: {plan}")
            yield server, write_requests(folder / "requests", PLAN_METHOD, requests)

"""Questions about records, on an org of 100,000 users, 5,000 roles, 10,000 groups and 300 rules on one object."""

import functools
import random
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from .. import sharing_org as model
from ..peers.questions import write_requests
from ..process import Failure, Server
from ..results import Findings
from ..rig import ROOT, WORK, Rig

SERVICE = "/grantd.v1.SharingService/"
READ = "RECORD_ACTION_READ"
#: Users whose role has none below it.
FIRST_LEAF = model.parent(model.ROLES - 1) + 1


@functools.cache
def protos(name: str) -> Any:
    import grpc

    sys.path.append(str(ROOT / "proto"))
    return grpc.protos_and_services(f"grantd/v1/{name}.proto")


@contextmanager
def channel(server: Server) -> Iterator[Any]:
    import grpc

    with grpc.insecure_channel(server.address, options=[("grpc.enable_http_proxy", 0)]) as opened:
        yield opened


def org_files(rig: Rig, with_sharing: bool = True) -> Path:
    name = "sharing" if with_sharing else "sharing-users"
    return rig.cached(name, lambda path: model.Org(rig.seed).write(path, with_sharing))


def account(owner: int, region: str = "", revenue: int = 0) -> dict[str, object]:
    fields = {"Id": "001000000000001AAA", "OwnerId": model.user_id(owner), "Region": region, "Revenue": revenue}
    return {"object": "Account", "fields": fields}


def random_account(rng: random.Random, user: int) -> tuple[int, str, int]:
    """A third are the user's own."""
    owner = user if rng.random() < 1 / 3 else rng.randrange(model.USERS)
    return owner, rng.choice(model.REGIONS), rng.randrange(1000)


def filter_request(user: int, reads_all_rows: bool = False) -> Any:
    tables = {"Account": {"id_is_key": True}, "AccountShare": {}, "User": {}}
    database = {"dialect": "SQL_DIALECT_POSTGRESQL", "naming": "NAMING_SNAKE_CASE", "tables": tables}
    return protos("sharing")[0].GetRecordFilterRequest(
        user=model.user_id(user), object="Account", action=READ, database=database, reads_all_rows=reads_all_rows
    )


def ordinary_users(rng: random.Random, count: int) -> list[int]:
    return rng.sample(model.users_in(range(FIRST_LEAF, model.ROLES)), count)


def records(rig: Rig, found: Findings) -> None:
    """CheckRecord, and GetRecordAccess of 100 records, against the floor's unary calls (sharing org)."""
    messages, services = protos("sharing")
    org, rng = model.Org(rig.seed), random.Random(rig.seed)
    users = rng.sample(range(model.USERS), 20_000)
    asked = [(user, random_account(rng, user)) for user in users]
    checks = [
        messages.CheckRecordRequest(user=model.user_id(user), action=READ, record=account(*fields))
        for user, fields in asked
    ]
    pages = [
        messages.GetRecordAccessRequest(
            user=model.user_id(user), records=[account(*random_account(rng, user)) for _ in range(100)]
        )
        for user in users[:300]
    ]
    with (
        tempfile.TemporaryDirectory(dir=WORK) as folder,
        rig.grantd("--from", org_files(rig)) as grantd,
        channel(grantd) as opened,
        rig.floor() as floor,
    ):
        stub = services.SharingServiceStub(opened)
        for check, (user, fields) in list(zip(checks, asked, strict=True))[:1_000]:
            if stub.CheckRecord(check).allowed != org.may_read(user, *fields):
                raise Failure(f"a wrong answer to {check}")
        contenders = {"floor": partial(rig.load, floor, rig.questions("usual", sample=5_000), "--unchecked")}
        for method, requests in [("CheckRecord", checks), ("GetRecordAccess", pages)]:
            file = write_requests(Path(folder) / method, SERVICE + method, (it.SerializeToString() for it in requests))
            contenders[method] = partial(rig.load, grantd, file)
        rounds = rig.interleave(contenders)
    theirs, single, paged = (found.rate(name, reports) for name, reports in rounds.items())
    found.at_least("CheckRecord calls/s, against the floor", single.over(theirs), 0.8)
    found.at_least("GetRecordAccess of 100 records/s, against the floor's calls/s", 100 * paged.over(theirs), 5)
    found.notes.append("Each record has four fields. The first 1,000 checks were held to the org's own model.")


def record_filters(rig: Rig, found: Findings) -> None:
    """GetRecordFilter for users at the foot of the tree, against Cerbos's PlanResources (sharing org)."""
    from ..peers import cerbos

    org, users = model.Org(rig.seed), ordinary_users(random.Random(rig.seed), 500)
    with (
        tempfile.TemporaryDirectory(dir=WORK) as folder,
        rig.grantd("--from", org_files(rig)) as grantd,
        channel(grantd) as opened,
        cerbos.serve_plans(rig, org, users) as (peer, plans),
    ):
        stub = protos("sharing")[1].SharingServiceStub(opened)
        for user in users:
            regions = {rule.region for rule in org.rules_reaching(user) if rule.source is None}
            if set(re.findall(r"Region \d+", str(stub.GetRecordFilter(filter_request(user))))) != regions:
                raise Failure(f"grantd has other criteria for user {user}")
        requests = (filter_request(user).SerializeToString() for user in users)
        file = write_requests(Path(folder) / "filters", SERVICE + "GetRecordFilter", requests)
        rounds = rig.interleave({"grantd": partial(rig.load, grantd, file), "Cerbos": partial(rig.load, peer, plans)})
    ours, theirs = (found.rate(name, reports) for name, reports in rounds.items())
    found.at_least("GetRecordFilter calls/s, against Cerbos's PlanResources", ours.over(theirs), 10)
    found.notes.append(
        f"Cerbos {cerbos.VERSION} has the same 300 rules. Each request brings it the user's roles and groups, and"
        " neither finding those nor turning its plan into SQL is charged to it."
    )


def filtered_queries(rig: Rig, found: Findings) -> None:
    """The first 50 rows and a count of 1 million on PostgreSQL, against the best of five queries written by hand."""
    from google.protobuf.json_format import MessageToDict

    from ..peers import accounts, postgres

    org = model.Org(rig.seed)
    people = {"a rep": ordinary_users(random.Random(rig.seed), 1)[0], "a manager": 50, "the head": 0}
    with (
        postgres.serve(rig.server_core) as database,
        rig.grantd("--from", org_files(rig)) as grantd,
        channel(grantd) as opened,
        database.connect() as connection,
    ):
        accounts.fill(database)

        def timer(query: accounts.Query) -> Callable[[], float]:
            return lambda: accounts.run(connection, query)[0]

        stub = protos("sharing")[1].SharingServiceStub(opened)
        for who, user in people.items():
            for what, template in [("the first 50 rows", accounts.FIRST_ROWS), ("a count", accounts.COUNT)]:
                answer = stub.GetRecordFilter(filter_request(user, template == accounts.COUNT))
                ours = template.format(answer.sql), [MessageToDict(value) for value in answer.parameters]
                _, rows = accounts.run(connection, ours)
                theirs = accounts.by_hand(org, user, template)
                trials = {name: accounts.run(connection, query) for name, query in theirs.items()}
                if any(other != rows for _, other in trials.values()):
                    raise Failure(f"the queries differ on {what} of {who}")
                best = min(trials, key=lambda name: trials[name][0])
                rounds = rig.interleave({"grantd": timer(ours), "by hand": timer(theirs[best])})
                size = f"{rows[0][0]:,} rows" if template == accounts.COUNT else ""
                mine = found.figure(f"{what} of {who}, grantd", "ms", rounds["grantd"], size)
                other = found.figure(f"{what} of {who}, by hand", "ms", rounds["by hand"], best)
                found.at_most(f"{what} of {who}, against the best query by hand", mine.over(other), 1.5)
    found.notes.append(f"On PostgreSQL {database.version}, with 200,000 share rows. All queries gave the same rows.")


def sharing_changes(rig: Rig, found: Findings) -> None:
    """The move of a role with over 10,000 users below it, and the memory that sharing takes (sharing org)."""
    messages, services = protos("sharing")
    writes, write_services = protos("record")
    # Role 2 is below the head, and the boss is in another branch.
    moved, boss = 2, 1
    check = messages.CheckRecordRequest(user=model.user_id(boss), action=READ, record=account(model.below(moved)[-1]))
    with (
        tempfile.TemporaryDirectory(dir=WORK) as folder,
        rig.grantd("--store", Path(folder) / "store", "--from", org_files(rig)) as grantd,
        channel(grantd) as opened,
    ):
        stub, writer = services.SharingServiceStub(opened), write_services.RecordServiceStub(opened)

        def move(under: int) -> float:
            fields = {"Id": model.role_id(moved), "ParentRoleId": model.role_id(under)}
            start = time.perf_counter()
            writer.Write(writes.WriteRequest(operations=[{"update": {"type": "UserRole", "fields": fields}}]))
            if stub.CheckRecord(check).allowed != (under == boss):
                raise Failure("a check did not see the move")
            return (time.perf_counter() - start) * 1e3

        first = move(0)
        times = [move(under) for under in [boss, 0] * (rig.rounds * 3)]
    users = f"{len(model.users_in(model.below(moved))):,} users below it"
    found.figure("a durable write that moves a role, and the next check", "ms", times, users)
    found.figure("the first write and check after a start", "ms", [first], "it builds the indexes that writes need")
    found.at_most("moving a role until checks see it, the slowest", max(times), 50, "ms")

    def megabytes(with_sharing: bool) -> float:
        with rig.grantd("--from", org_files(rig, with_sharing)) as server, channel(server) as opened:
            client = services.SharingServiceStub(opened)
            # These build every part of the index.
            client.CheckRecord(check)
            client.GetRecordFilter(filter_request(boss))
            # The allocator returns what a load has freed after a short while.
            time.sleep(2)
            return server.private_mb()

    with_it = found.figure("private memory, with sharing", "MB", [megabytes(True)])
    without = found.figure("private memory, with the same users alone", "MB", [megabytes(False)])
    found.at_most("memory for the sharing configuration", with_it.value - without.value, 25, "MB")

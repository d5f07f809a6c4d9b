"""Makes the calls that driving.py describes, with the blocking client or the one for asyncio."""

import asyncio
import inspect
import json
import os
import re
import sys
from unittest import mock

import psycopg
from psycopg.rows import dict_row

import grantd
from grantd.testing import serve
from grantd.v1.record_pb2 import QueryRequest, QueryResponse

Client = grantd.AsyncClient if sys.argv[1] == "asyncio" else grantd.Client
clients = {}


def snake_case(options):
    return {re.sub("([A-Z])", r"_\1", key).lower(): value for key, value in options.items()}


def client_of(line):
    key = json.dumps(line["client"])
    if key not in clients:
        settings = snake_case({name: value for name, value in line["client"].items() if value is not None})
        with mock.patch.dict(os.environ, settings.pop("env", {})):
            clients[key] = Client(**settings)
    return clients[key].scoped(**snake_case(line["scope"]))


def model(given):
    options = snake_case(given)
    if "shares" in options:
        options["shares"] = grantd.ShareTable(**snake_case(options["shares"]))
    options["related"] = [model(each) for each in options.get("related", [])]
    return grantd.Model(**options)


def record(given):
    related = [record(each) for each in given.get("related", [])]
    return model(given["model"]).record(given["row"], given.get("shares", []), related)


def decision(answer):
    assert bool(answer) is answer.allowed
    return [answer.allowed, answer.reason, list(answer.missing)]


def query(line, sql, parameters=None):
    with psycopg.connect(line["database"], row_factory=dict_row) as connection:
        return connection.execute(sql, parameters).fetchall()


async def done(result):
    return await result if inspect.isawaitable(result) else result


async def answer(line):
    client = client_of(line)
    user = line.get("user")
    action = line.get("action")
    target = record(line["record"]) if "record" in line else line.get("target")
    match line["call"]:
        case "check":
            return decision(await done(client.check(user, action, target)))
        case "can":
            return await done(client.can(user, action, target))
        case "require":
            return await done(client.require(user, action, target))
        case "checkAll":
            return [decision(each) for each in await done(client.check_all(line["checks"]))]
        case "recordActions":
            return await done(client.record_actions(user, map(record, line["records"])))
        case "storedActions":
            records = map(model(line["model"]).record, query(line, line["sql"]))
            return await done(client.record_actions(user, records))
        case "users":
            users = client.users(action, target, page_size=2)
            if Client is grantd.AsyncClient:
                return [each.username async for each in users]
            return [each.username for each in users]
        case "userAccess":
            held = await done(client.user_access(user, objects=line["objects"], include_fields=True))
            return [list(held.user_permissions), {each.object: list(each.editable_fields) for each in held.objects}]
        case "count":
            return (await done(client.call(QueryRequest(soql=line["soql"]), QueryResponse))).total_size
        case "waitReady":
            return await done(client.wait_ready(line["seconds"]))
        case "fixture":
            with serve(line["org"], client):
                return await done(client.can(user, action, target))
    return await answer_with_access(line, await done(client.access(user, model(line["model"]))), target)


async def answer_with_access(line, access, target):
    match line["call"]:
        case "access":
            return [access.can(line["action"]), access.reason, access.user_id, access.unknown_fields]
        case "mask":
            return access.mask(line["body"])
        case "requireReadable":
            return access.require_readable(*line["keys"])
        case "requireCreateable":
            return access.require_createable(line["body"])
        case "requireEditable":
            return await done(access.require_editable(line["body"], *([target] if target else [])))
        case "rows":
            found = await done(access.filter(line["action"], reads_all_rows=True))
            sql = f"SELECT id FROM {access.model.table} t WHERE id > %s AND {found.sql(alias='t')} ORDER BY id"
            return [row["id"] for row in query(line, sql, [0, *found.parameters])]
    raise AssertionError(line)


async def main():
    while text := await asyncio.to_thread(sys.stdin.readline):
        try:
            reply = {"ok": await answer(json.loads(text))}
        except grantd.Denied as denied:
            reply = {"denied": denied.reason, "fields": denied.fields}
        except grantd.NoAnswer as error:
            reply = {"noAnswer": error.code.value[0]}
        except (ValueError, TypeError, OSError, RuntimeError, psycopg.Error) as error:
            reply = {"mistake": str(error)}
        print(json.dumps(reply), flush=True)


asyncio.run(main())

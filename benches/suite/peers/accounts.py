"""A million accounts on PostgreSQL, and the queries that a person would write to list one user's."""

import time
from collections.abc import Sequence
from typing import Any

import psycopg

from .. import sharing_org as model
from .postgres import Database

ACCOUNTS, SHARES = 1_000_000, 200_000
#: SQL and its parameters.
Query = tuple[str, Sequence[object]]

SCHEMA = f"""
SELECT setseed(0.5);
CREATE TABLE "user" AS SELECT '005' || lpad(n::text, 12, '0') || 'AAA' AS id,
    '00E' || lpad((n % {model.ROLES})::text, 12, '0') || 'EAA' AS user_role_id, 'Standard' AS user_type
    FROM generate_series(0, {model.USERS - 1}) n;
CREATE TABLE account AS SELECT '001' || lpad(n::text, 12, '0') || 'AAA' AS id, 'Account ' || n AS name,
    '005' || lpad(floor(random() * {model.USERS})::text, 12, '0') || 'AAA' AS owner_id,
    'Region ' || floor(random() * {len(model.REGIONS)}) AS region, floor(random() * 1000)::numeric AS revenue
    FROM generate_series(1, {ACCOUNTS}) n;
CREATE TABLE account_share AS SELECT '001' || lpad(ceil(random() * {ACCOUNTS})::text, 12, '0') || 'AAA' AS account_id,
    CASE WHEN n % 4 = 0 THEN '00G' || lpad(floor(random() * {model.GROUPS})::text, 12, '0') || 'EAA'
    ELSE '005' || lpad(floor(random() * {model.USERS})::text, 12, '0') || 'AAA' END AS user_or_group_id,
    'Read' AS account_access_level, 'Manual' AS row_cause, false AS is_deleted FROM generate_series(1, {SHARES}) n;
ALTER TABLE "user" ADD PRIMARY KEY (id);
ALTER TABLE account ADD PRIMARY KEY (id);
CREATE INDEX ON "user" (user_role_id);
CREATE INDEX ON account (owner_id);
CREATE INDEX ON account (region);
CREATE INDEX ON account_share (account_id);
CREATE INDEX ON account_share (user_or_group_id);
"""
FIRST_ROWS = "SELECT id, name FROM account WHERE {} ORDER BY id LIMIT 50"
COUNT = "SELECT count(*) FROM account WHERE {}"


def fill(database: Database) -> None:
    database.execute(SCHEMA)
    database.execute("VACUUM ANALYZE")


def by_hand(org: model.Org, user: int, template: str) -> dict[str, Query]:
    """Each form lists the same accounts. The rules are written in as constants, as a person would write them."""

    def array(ids: list[str]) -> str:
        return "{" + ",".join(ids) + "}"

    criteria = [rule for rule in org.rules_reaching(user) if rule.source is None]
    rules = "".join(f" OR (region = '{rule.region}' AND revenue >= {rule.least_revenue})" for rule in criteria)
    own = [model.user_id(user), *map(model.group_id, org.groups_of(user))]
    owner_roles, grantee_roles = sorted(org.readable_roles(user)), model.below(model.role_of(user))
    shares = "FROM account_share WHERE account_access_level IN ('Read', 'Edit', 'All') AND NOT is_deleted"
    shares += " AND row_cause NOT IN ('Owner', 'Rule', 'ImplicitParent')"
    in_roles = 'IN (SELECT id FROM "user" WHERE user_role_id = ANY({}))'
    lists = [array([*own, *map(model.user_id, model.users_in(roles))]) for roles in (owner_roles, grantee_roles)]
    roles = [array(own), *(array(list(map(model.role_id, roles))) for roles in (owner_roles, grantee_roles))]
    ways = {
        "lists of users": (f"owner_id = ANY($1){rules}", f"{shares} AND user_or_group_id = ANY($2)", lists),
        "a join on roles": (
            f"owner_id = ANY($1) OR owner_id {in_roles.format('$2')}{rules}",
            f"{shares} AND (user_or_group_id = ANY($1) OR user_or_group_id {in_roles.format('$3')})",
            roles,
        ),
    }
    queries: dict[str, Query] = {}
    for way, (owned, shared, values) in ways.items():
        forms = {
            "EXISTS": f"{owned} OR EXISTS (SELECT 1 {shared} AND account_id = account.id)",
            "UNION": f"id IN (SELECT id FROM account WHERE {owned} UNION ALL SELECT account_id {shared})",
        }
        # This form takes hours once the array is long.
        if len(grantee_roles) < 500 and way == "lists of users":
            forms["ARRAY"] = f"{owned} OR id = ANY(ARRAY(SELECT account_id {shared}))"
        queries |= {f"{form} with {way}": (template.format(sql), values) for form, sql in forms.items()}
    return queries


def run(connection: psycopg.Connection[Any], query: Query) -> tuple[float, list[Any]]:
    """The milliseconds that it takes to plan and run, and the rows."""
    sql, values = query
    start = time.perf_counter()
    rows = psycopg.RawCursor(connection).execute(sql.encode(), values, prepare=False).fetchall()
    return (time.perf_counter() - start) * 1e3, rows

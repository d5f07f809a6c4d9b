"""The join that a team would write instead: integer keys, covering indexes, prepared statements."""

import re
from collections.abc import Callable
from pathlib import Path

from ..process import Failure, output
from ..rig import Rig
from .postgres import Database
from .questions import Listed, table
from .roles import Roles

SCHEMA = """
CREATE TABLE users (key int PRIMARY KEY, id text NOT NULL, username text NOT NULL);
CREATE TABLE assignments (role int, user_key int, PRIMARY KEY (role, user_key));
CREATE INDEX ON assignments (user_key, role);
CREATE TABLE grants (resource text, access text, role int, PRIMARY KEY (resource, access, role));
"""


def _load(database: Database, org: Path, roles: Roles) -> None:
    keys: dict[str, int] = {}

    def key(role: str) -> int:
        return keys.setdefault(role, len(keys))

    # Keys follow the order of ids, so the sort is one of integers.
    users = list(enumerate(sorted((user["Id"], user["Username"]) for user in table(org, "User"))))
    fields = {f"{name}.{field}": it for name, fields in roles.fields.items() for field, it in fields.items()}
    granted = ((name, *held) for name, holders in (roles.objects | fields).items() for held in holders.items())
    database.execute(SCHEMA)
    database.copy("users", ((number, *user) for number, user in users))
    database.copy("assignments", sorted((key(it), number) for number, user in users for it in roles.users[user[1]]))
    database.copy("grants", ((name, access, key(role)) for name, access, them in granted for role in them))
    database.execute("VACUUM ANALYZE")


def _query(listed: Listed) -> str:
    needed = [(listed.object, listed.access)]
    if listed.field:
        needed.append((f"{listed.object}.{listed.field}", listed.field_grant))
    holders = (
        "key IN (SELECT user_key FROM grants JOIN assignments USING (role) WHERE resource = '{}' AND access = '{}')"
    )
    return f"SELECT id, username FROM users WHERE {' AND '.join(holders.format(*it) for it in needed)} ORDER BY key;"


def lister(rig: Rig, database: Database, org: Path, roles: Roles, lists: list[Listed]) -> Callable[[], float]:
    """Loads the org and checks each list. What it gives runs a round of pgbench, for the milliseconds of a list."""
    _load(database, org, roles)
    scripts = []
    with database.connect() as connection:
        for number, listed in enumerate(lists):
            if [row[0] for row in connection.execute(_query(listed).encode())] != listed.users:
                raise Failure(f"the SQL join and grantd differ on {listed.access} {listed.object} {listed.field or ''}")
            (database.scratch / f"{number}.sql").write_text(_query(listed))
            scripts.append(f"--file={database.scratch}/{number}.sql")

    def milliseconds() -> float:
        flags = ["--no-vacuum", "--protocol=prepared", f"--time={max(1, round(rig.seconds))}", *scripts]
        text = output([database.programs / "pgbench", *flags, database.url], rig.client_core)
        return float(re.findall(r"latency average = ([\d.]+) ms", text)[0])

    return milliseconds

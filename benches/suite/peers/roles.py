"""A generated org as plain roles, which every peer can hold.

Groups, muting, implied access, expiry, activation and deactivation are all worked out here, so that a peer is left
with less to do than grantd. It covers only what the generator writes.
"""

import datetime
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from .questions import table

#: Each kind of access that is asked about, with those that it needs.
NEEDS = {"Read": [], "Create": ["Read"], "Edit": ["Read"], "Delete": ["Read", "Edit"]}
FIELD_GRANTS = ["Read", "Edit"]

#: A name and an access. A user permission has no name.
Grant = tuple[str, str]
#: The roles that have each kind of access.
Holders = dict[str, list[str]]


def _grants(org: Path) -> dict[str, set[Grant]]:
    """What the rows and flags of each set and muting set say."""
    grants: dict[str, set[Grant]] = defaultdict(set)
    for name, parent, subject in [
        ("PermissionSet", "Id", ""),
        ("MutingPermissionSet", "Id", ""),
        ("ObjectPermissions", "ParentId", "SobjectType"),
        ("FieldPermissions", "ParentId", "Field"),
    ]:
        for row in table(org, name):
            flags = (column for column, value in row.items() if value == "true" and column.startswith("Permissions"))
            grants[row[parent]].update((row.get(subject, ""), flag.removeprefix("Permissions")) for flag in flags)
    return grants


def _effective(held: set[Grant], muted: set[Grant], fields: dict[str, list[str]]) -> set[Grant]:
    if ("", "ViewAllData") not in muted:
        if ("", "ModifyAllData") in held - muted:
            held = held | {(name, access) for name in fields for access in NEEDS}
        if {("", "ViewAllData"), ("", "ModifyAllData")} & held:
            held = held | {(name, "Read") for name in fields}
    opened = [name for name, access in held - muted if access == "ViewAllFields"]
    held = (held | {(f"{name}.{field}", "Read") for name in opened for field in fields[name]}) - muted
    return {
        (name, access) for name, access in held if access in NEEDS and all((name, it) in held for it in NEEDS[access])
    }


@dataclass
class Roles:
    #: The roles of each username. A role is the id of a set or a group.
    users: dict[str, list[str]]
    objects: dict[str, Holders]
    #: By object, then by field.
    fields: dict[str, dict[str, Holders]]

    @classmethod
    def read(cls, org: Path) -> Self:
        grants, roles = _grants(org), cls({}, {}, {})
        for name in sorted({name for held in grants.values() for name, _ in held if name}):
            owner, _, field = name.partition(".")
            roles.objects.setdefault(owner, {access: [] for access in NEEDS})
            roles.fields.setdefault(owner, {}).update({field: {it: [] for it in FIELD_GRANTS}} if field else {})
        muting = {row["Id"] for row in table(org, "MutingPermissionSet")}
        members: dict[str, list[str]] = defaultdict(list)
        for row in table(org, "PermissionSetGroupComponent"):
            members[row["PermissionSetGroupId"]].append(row["PermissionSetId"])
        grantors = [*table(org, "PermissionSet"), *table(org, "PermissionSetGroup")]
        usable = [row["Id"] for row in grantors if row["HasActivationRequired"] == "false"]
        field_names = {owner: list(fields) for owner, fields in roles.fields.items()}
        for role in usable:
            parts = members.get(role, [role])
            held = {grant for part in parts if part not in muting for grant in grants[part]}
            muted = {grant for part in parts if part in muting for grant in grants[part]}
            for name, access in _effective(held, muted, field_names):
                owner, _, field = name.partition(".")
                (roles.fields[owner][field] if field else roles.objects[owner])[access].append(role)
        roles._assign(org, set(usable))
        return roles

    def _assign(self, org: Path, usable: set[str]) -> None:
        frozen = {row["UserId"] for row in table(org, "UserLogin") if row["IsFrozen"] == "true"}
        now = datetime.datetime.now(datetime.UTC).isoformat()
        assigned: dict[str, list[str]] = defaultdict(list)
        for row in table(org, "PermissionSetAssignment"):
            role = row["PermissionSetId"] or row["PermissionSetGroupId"]
            if role in usable and not "" < row["ExpirationDate"] <= now:
                assigned[row["AssigneeId"]].append(role)
        for user in table(org, "User"):
            is_active = user["IsActive"] == "true" and user["Id"] not in frozen
            self.users[user["Username"]] = assigned[user["Id"]] if is_active else []

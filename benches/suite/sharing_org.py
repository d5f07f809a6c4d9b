"""The org of the sharing benchmarks: 100,000 users, 5,000 roles, 10,000 groups and 300 rules on Account."""

import csv
import json
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

USERS, ROLES, GROUPS, RULES = 100_000, 5_000, 10_000, 300
#: Roles under each role, which makes six levels.
FANOUT = 6
REGIONS = [f"Region {number}" for number in range(200)]


def salesforce_id(prefix: str, number: int) -> str:
    """With 18 characters. Only the prefix can hold a capital."""
    return f"{prefix}{number:012}{'E' if prefix[2].isupper() else 'A'}AA"


def user_id(number: int) -> str:
    return salesforce_id("005", number)


def role_id(number: int) -> str:
    return salesforce_id("00E", number)


def group_id(number: int) -> str:
    return salesforce_id("00G", number)


def role_of(user: int) -> int:
    return user % ROLES


def parent(role: int) -> int:
    return (role - 1) // FANOUT


def with_ancestors(role: int) -> list[int]:
    return [role, *with_ancestors(parent(role))] if role else [0]


def below(role: int) -> list[int]:
    children = range(role * FANOUT + 1, min(role * FANOUT + FANOUT + 1, ROLES))
    return [other for child in children for other in (child, *below(child))]


def users_in(roles: Iterable[int]) -> list[int]:
    return [user for role in roles for user in range(role, USERS, ROLES)]


@dataclass
class Rule:
    """An owner rule if it has a source, and otherwise a criteria rule."""

    #: A group, or else a role with its subordinates.
    group: int | None
    role: int
    level: str
    source: int | None
    region: str
    least_revenue: int


class Org:
    """Groups hold users, and every fifth holds another group too. They do not include bosses."""

    def __init__(self, seed: int) -> None:
        rng = random.Random(seed)
        self.members = [rng.sample(range(USERS), rng.randint(1, 15)) for _ in range(GROUPS)]
        self.inner = {group: rng.randrange(group) for group in range(5, GROUPS, 5)}
        self.rules = [
            Rule(
                group=rng.randrange(GROUPS) if number % 2 else None,
                role=rng.randrange(7, 259),
                level=rng.choice(["Read", "Edit"]),
                source=rng.randrange(259, ROLES) if number % 10 < 3 else None,
                region=rng.choice(REGIONS),
                least_revenue=rng.randrange(900),
            )
            for number in range(RULES)
        ]

    @cached_property
    def _direct_groups(self) -> dict[int, list[int]]:
        groups: dict[int, list[int]] = {}
        for group, members in enumerate(self.members):
            for user in members:
                groups.setdefault(user, []).append(group)
        return groups

    def groups_of(self, user: int) -> set[int]:
        groups = set(self._direct_groups.get(user, []))
        # A group only holds one with a lower number, so one pass in order finds them all.
        for outer, inner in self.inner.items():
            if inner in groups:
                groups.add(outer)
        return groups

    def rules_reaching(self, user: int) -> list[Rule]:
        groups, role = self.groups_of(user), role_of(user)
        path = with_ancestors(role)
        return [
            rule
            for rule in self.rules
            if rule.group in groups or (rule.group is None and (rule.role in path or role in with_ancestors(rule.role)))
        ]

    def readable_roles(self, user: int) -> set[int]:
        """The roles whose users' accounts the user may read."""
        sources = [rule.source for rule in self.rules_reaching(user) if rule.source is not None]
        return {*below(role_of(user)), *sources}

    def may_read(self, user: int, owner: int, region: str, revenue: int) -> bool:
        criteria = (rule for rule in self.rules_reaching(user) if rule.source is None)
        matches = any(rule.region == region and revenue >= rule.least_revenue for rule in criteria)
        return matches or owner == user or role_of(owner) in self.readable_roles(user)

    def write(self, folder: Path, with_sharing: bool) -> None:
        def table(name: str, header: str, rows: Iterable[Sequence[object]]) -> None:
            with (folder / f"{name}.csv").open("w", newline="") as file:
                csv.writer(file).writerows([header.split(), *rows])

        folder.mkdir()
        users = range(USERS)
        roles = [role_id(role_of(user)) if with_sharing else "" for user in users]
        people = ((user_id(user), f"user{user}@example.com", "true", "Standard", roles[user]) for user in users)
        table("User", "Id Username IsActive UserType UserRoleId", people)
        staff = "0PS000000000001"
        table("PermissionSet", "Id Name", [(staff, "Staff")])
        table("PermissionSetAssignment", "AssigneeId PermissionSetId", ((user_id(user), staff) for user in users))
        flags = "PermissionsRead PermissionsEdit PermissionsDelete"
        table("ObjectPermissions", f"ParentId SobjectType {flags}", [(staff, "Account", "true", "true", "true")])
        if not with_sharing:
            return
        tree = ((role_id(role), f"Role_{role}", role_id(parent(role)) if role else "", "None") for role in range(ROLES))
        table("UserRole", "Id DeveloperName ParentRoleId PortalType", tree)
        groups = ((group_id(group), f"Group_{group}", "Regular", "false") for group in range(GROUPS))
        table("Group", "Id DeveloperName Type DoesIncludeBosses", groups)
        members = [(group_id(group), user_id(user)) for group, some in enumerate(self.members) for user in some]
        members += [(group_id(outer), group_id(inner)) for outer, inner in self.inner.items()]
        table("GroupMember", "GroupId UserOrGroupId", members)
        rules = {f"Rule_{number}": _as_yaml(rule) for number, rule in enumerate(self.rules)}
        (folder / "rules.yaml").write_text(json.dumps({"objects": {"Account": {"default": "private", "rules": rules}}}))


def _as_yaml(rule: Rule) -> dict[str, object]:
    to = {"role_and_below": f"Role_{rule.role}"} if rule.group is None else {"group": f"Group_{rule.group}"}
    common = {"to": to, "access": rule.level.lower()}
    if rule.source is None:
        return {**common, "where": f"Region = '{rule.region}' and Revenue >= {rule.least_revenue}"}
    return {**common, "owned_by": {"role": f"Role_{rule.source}"}}

"""The questions that `grantd bench --save-questions` wrote, taken apart for the peers."""

import base64
import csv
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Asked:
    access: str
    object: str
    field: str | None

    @property
    def field_grant(self) -> str:
        """What the field must grant, besides `access` on its object."""
        return "Read" if self.access == "Read" else "Edit"


@dataclass
class Check(Asked):
    username: str
    allowed: bool


@dataclass
class Listed(Asked):
    #: Ids, in order.
    users: list[str]


def table(org: Path, name: str) -> Iterator[dict[str, str]]:
    with (org / f"{name}.csv").open(newline="") as file:
        yield from csv.DictReader(file)


def _words(permission: str) -> tuple[str, str, str | None]:
    access, name = permission.split(" ")
    owner, _, field = name.partition(".")
    return access, owner, field or None


def read_checks(path: Path, org: Path) -> list[Check]:
    usernames = {user["Id"]: user["Username"] for user in table(org, "User")}
    return [
        Check(*_words(check["permission"]), usernames.get(check["user"], check["user"]), check["allowed"])
        for check in json.loads(path.read_text())["checks"]
    ]


def read_lists(path: Path) -> list[Listed]:
    return [Listed(*_words(listed["permission"]), listed["users"]) for listed in json.loads(path.read_text())["lists"]]


def write_requests(path: Path, method: str, messages: Iterable[bytes]) -> Path:
    """For `grantd bench --replay`."""
    path.write_text("\n".join([method, *(base64.b64encode(message).decode() for message in messages)]))
    return path

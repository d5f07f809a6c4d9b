"""What one user may do with one object and its fields, from a single answer."""

from collections.abc import Iterable, Mapping
from typing import Any

from ._errors import Denied
from ._model import ABSENT, Model, Record, is_comparable, to_value
from ._questions import OBJECT_ACTIONS, Action, look_up, read_reason
from .v1.authorization_pb2 import GetObjectAccessResponse

# grantd takes a standard lookup under either name.
_OWNER_FIELDS = ("ownerid", "owner")


class BaseAccess:
    """The part of `Access` and `AsyncAccess` that needs no further call."""

    def __init__(self, user: str, model: Model, answer: GetObjectAccessResponse) -> None:
        self.user = user
        self.model = model
        #: The user's id, as a new record's owner needs it. Empty for an unknown user.
        self.user_id = answer.user_id
        self.reason = read_reason(answer.reason)
        self.revision = answer.revision
        #: The model's fields that grantd has never heard of: perhaps they need an entry in `fields`.
        self.unknown_fields = list(answer.unknown_fields)
        self._access = set(answer.access)
        self._readable = {field.lower() for field in answer.readable_fields}
        self._createable = {field.lower() for field in answer.createable_fields}
        self._editable = {field.lower() for field in answer.editable_fields}

    def can(self, action: Action) -> bool:
        """Whether the user may do this with the object. It says nothing of which records."""
        return look_up(OBJECT_ACTIONS, action, "an object") in self._access

    def require(self, action: Action) -> None:
        if not self.can(action):
            reason = "NOT_GRANTED" if self._access else self.reason
            raise Denied(f"{self.user} may not {action} {self.model.object}: {reason}", reason)

    def mask(self, row: Any) -> dict[str, Any]:
        """The readable part of a mapping, or of an ORM's instance."""
        return self.model.values(row, lambda key: self._field(key) in self._readable)

    def require_readable(self, *keys: str) -> None:
        """Call it on the keys that a request sorts or filters by, since an order or a match reveals a hidden value."""
        self._require_fields("read", keys, self._readable)

    def require_createable(self, body: Mapping[str, Any]) -> None:
        self._require_fields("create", body, self._createable)

    def _field(self, key: str) -> str:
        return (self.model.field(key) or "").lower()

    def _require_fields(self, action: Action, keys: Iterable[str], allowed: set[str]) -> None:
        self.require(action)
        refused = sorted(key for key in keys if self._field(key) not in allowed)
        if refused:
            raise Denied(f"{self.user} may not {action} {refused} of {self.model.object}", fields=refused)

    def _checks_for_edit(self, body: Mapping[str, Any], row: Any) -> list[tuple[Action, Record]]:
        """Guards the body's fields, and returns the record checks that the change needs too."""
        self._require_fields("edit", body, self._editable)
        owner_keys = sorted(key for key in body if self._field(key) in _OWNER_FIELDS)
        # A row that a query did not find is None, and must not pass for one that was left out on purpose.
        if row is ABSENT:
            if owner_keys:
                raise Denied("a change of owner needs Transfer on the record, which was not given", fields=owner_keys)
            return []
        record = row if isinstance(row, Record) else self.model.record(row)
        if record.object.lower() != self.model.object.lower():
            raise ValueError(f"the record is of {record.object}, and the access is to {self.model.object}")
        checks: list[tuple[Action, Record]] = [("edit", record)]
        if not all(_is_owner(body[key], record) for key in owner_keys):
            checks.append(("transfer", record))
        return checks


def _is_owner(value: Any, record: Record) -> bool:
    owners = [owner for field, owner in record.fields.items() if field.lower() == "ownerid"]
    return is_comparable(value) and owners == [to_value(value)]

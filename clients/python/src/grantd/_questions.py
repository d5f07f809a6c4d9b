"""Builds requests and reads answers. Both clients share it, and only send and wait in their own ways."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from google.protobuf.message import Message

from ._errors import Denied
from ._filter import ALIAS, Filter
from ._model import Model, Record
from .v1 import authorization_pb2, permission_pb2, sharing_pb2

Action = Literal[
    "read", "create", "edit", "delete", "view_all", "modify_all", "view_all_fields", "transfer", "share", "use"
]
#: "Account", "Account.Phone", a model or a record. After "use": "ApiEnabled", or "CustomPermission Approve_Discount".
Target = str | Model | Record

OBJECT_ACTIONS: dict[Action, Any] = {
    "read": permission_pb2.OBJECT_ACCESS_READ,
    "create": permission_pb2.OBJECT_ACCESS_CREATE,
    "edit": permission_pb2.OBJECT_ACCESS_EDIT,
    "delete": permission_pb2.OBJECT_ACCESS_DELETE,
    "view_all": permission_pb2.OBJECT_ACCESS_VIEW_ALL_RECORDS,
    "modify_all": permission_pb2.OBJECT_ACCESS_MODIFY_ALL_RECORDS,
    "view_all_fields": permission_pb2.OBJECT_ACCESS_VIEW_ALL_FIELDS,
}
_FIELD_ACTIONS: dict[Action, Any] = {
    "read": permission_pb2.FIELD_ACCESS_READ,
    "create": permission_pb2.FIELD_ACCESS_CREATE,
    "edit": permission_pb2.FIELD_ACCESS_EDIT,
}
_RECORD_ACTIONS: dict[Action, Any] = {
    "read": sharing_pb2.RECORD_ACTION_READ,
    "edit": sharing_pb2.RECORD_ACTION_EDIT,
    "delete": sharing_pb2.RECORD_ACTION_DELETE,
    "transfer": sharing_pb2.RECORD_ACTION_TRANSFER,
    "share": sharing_pb2.RECORD_ACTION_SHARE,
}
_REASON_VALUES = authorization_pb2.DESCRIPTOR.enum_types_by_name["Reason"].values
_REASONS: dict[int, str] = {value.number: value.name.removeprefix("REASON_") for value in _REASON_VALUES}


class Decision(NamedTuple):
    """The answer to one check. It is true only if it allows."""

    allowed: bool
    #: "GRANTED", "NOT_GRANTED", "UNKNOWN_USER" and so on.
    reason: str
    revision: int
    #: For a record: what was left out, and might have allowed it.
    missing: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.allowed


@dataclass(frozen=True)
class Questions:
    """What goes into every request of one client."""

    org: str = ""
    min_revision: int = 0
    epoch: int = 0
    activated: tuple[str, ...] | None = None
    use_derived_shares: bool = False

    def scope(self) -> permission_pb2.Scope | None:
        if not (self.org or self.min_revision or self.epoch):
            return None
        return permission_pb2.Scope(org=self.org, min_revision=self.min_revision, epoch=self.epoch)

    def check(self, user: str, action: Action, target: Target) -> Message:
        if isinstance(target, Record):
            return sharing_pb2.CheckRecordRequest(
                user=user,
                record=_row(target),
                action=look_up(_RECORD_ACTIONS, action, "a record"),
                related=_related_rows([target]),
                activated=self.activated,
                use_derived_shares=self.use_derived_shares,
                scope=self.scope(),
            )
        # The commonest check has a flat request of its own, which is quicker to build.
        if isinstance(target, str) and action in OBJECT_ACTIONS and "." not in target:
            return authorization_pb2.CheckObjectRequest(
                user=user, object=target, access=OBJECT_ACTIONS[action], activated=self.activated, scope=self.scope()
            )
        return authorization_pb2.CheckPermissionRequest(
            user=user, permission=_permission(action, target), activated=self.activated, scope=self.scope()
        )

    def check_all(self, checks: Iterable[tuple[str, Action, str | Model]]) -> Message:
        request = authorization_pb2.BatchCheckRequest(scope=self.scope())
        for user, action, target in checks:
            request.checks.add(user=user, permission=_permission(action, target), activated=self.activated)
        return request

    def record_actions(self, user: str, records: Iterable[Record]) -> Message:
        records = list(records)
        return sharing_pb2.GetRecordAccessRequest(
            user=user,
            records=[_row(record) for record in records],
            related=_related_rows(records),
            activated=self.activated,
            use_derived_shares=self.use_derived_shares,
            scope=self.scope(),
        )

    def users(self, action: Action, target: Target, page_size: int, page_token: str) -> Message:
        if isinstance(target, Record):
            return sharing_pb2.ListUsersWithRecordAccessRequest(
                record=_row(target),
                action=look_up(_RECORD_ACTIONS, action, "a record"),
                related=_related_rows([target]),
                page_size=page_size,
                page_token=page_token,
                use_derived_shares=self.use_derived_shares,
                scope=self.scope(),
            )
        return authorization_pb2.ListUsersWithPermissionRequest(
            permission=_permission(action, target), page_size=page_size, page_token=page_token, scope=self.scope()
        )

    def access(self, user: str, model: Model) -> Message:
        return authorization_pb2.GetObjectAccessRequest(
            user=user, object=model.object, fields=model.fields.values(), activated=self.activated, scope=self.scope()
        )

    def user_access(self, user: str, objects: Iterable[str], include_fields: bool) -> Message:
        return authorization_pb2.GetUserAccessRequest(
            user=user, objects=objects, include_fields=include_fields, activated=self.activated, scope=self.scope()
        )

    def filter(self, user: str, action: Action, model: Model, reads_all_rows: bool) -> Message:
        database = model.database()
        database.placeholders = sharing_pb2.PLACEHOLDERS_FRAGMENTS
        return sharing_pb2.GetRecordFilterRequest(
            user=user,
            object=model.object,
            action=look_up(_RECORD_ACTIONS, action, "a record"),
            database=database,
            alias=ALIAS,
            reads_all_rows=reads_all_rows,
            activated=self.activated,
            use_derived_shares=self.use_derived_shares,
            scope=self.scope(),
        )


def look_up(actions: dict[Action, Any], action: Action, kind: str) -> Any:
    if action not in actions:
        raise ValueError(f"{action!r} is not an action on {kind}: use {', '.join(actions)}")
    return actions[action]


def _permission(action: Action, target: str | Model) -> permission_pb2.Permission:
    name = target.object if isinstance(target, Model) else target
    if not isinstance(name, str):
        raise TypeError("the target must be a name or a Model; record_actions checks many records")
    permission = permission_pb2.Permission()
    if action == "use" and " " in name:
        permission.setup_entity.type, permission.setup_entity.name = name.split(" ", 1)
    elif action == "use":
        permission.user_permission = name
    elif "." in name:
        permission.field.object, permission.field.field = name.split(".", 1)
        permission.field.access = look_up(_FIELD_ACTIONS, action, "a field")
    else:
        permission.object.object = name
        permission.object.access = look_up(OBJECT_ACTIONS, action, "an object")
    return permission


def _row(record: Record) -> sharing_pb2.Row:
    row = sharing_pb2.Row(object=record.object)
    row.fields.update(record.fields)
    for grantee, level in record.shares:
        row.shares.add(user_or_group_id=grantee, level=level)
    return row


def _related_rows(records: Iterable[Record]) -> list[sharing_pb2.Row]:
    """Records may have a parent in common, and grantd refuses a row that is given twice."""
    rows: dict[bytes, sharing_pb2.Row] = {}
    pending = [related for record in records for related in record.related]
    while pending:
        record = pending.pop()
        row = _row(record)
        rows[row.SerializeToString(deterministic=True)] = row
        pending.extend(record.related)
    return list(rows.values())


def read_reason(number: int) -> str:
    return _REASONS.get(number, "UNSPECIFIED")


def read_decision(answer: Any) -> Decision:
    missing = tuple(answer.missing) if isinstance(answer, sharing_pb2.CheckRecordResponse) else ()
    return Decision(answer.allowed, read_reason(answer.reason), answer.revision, missing)


def read_decisions(answer: authorization_pb2.BatchCheckResponse) -> list[Decision]:
    return [Decision(each.allowed, read_reason(each.reason), answer.revision) for each in answer.decisions]


def read_record_actions(answer: sharing_pb2.GetRecordAccessResponse) -> list[list[Action]]:
    return [[name for name, number in _RECORD_ACTIONS.items() if number in each.actions] for each in answer.access]


def read_filter(answer: sharing_pb2.GetRecordFilterResponse, model: Model) -> Filter:
    parameters: list[str | list[str]] = []
    for parameter in answer.parameters:
        if parameter.HasField("list_value"):
            parameters.append([item.string_value for item in parameter.list_value.values])
        else:
            parameters.append(parameter.string_value)
    kind: Literal["none", "all", "conditional"] = "conditional"
    if answer.kind == sharing_pb2.FILTER_KIND_NONE:
        kind = "none"
    elif answer.kind == sharing_pb2.FILTER_KIND_ALL:
        kind = "all"
    return Filter(model, kind, list(answer.sql_fragments), parameters, list(answer.missing), answer.revision)


def denial(user: str, action: Action, target: Target, decision: Decision) -> Denied:
    if isinstance(target, Record):
        target = f"this {target.object}"
    elif isinstance(target, Model):
        target = target.object
    message = f"{user} may not {action} {target}: {decision.reason}"
    if decision.missing:
        message += f" (not given: {', '.join(decision.missing)})"
    return Denied(message, decision.reason)

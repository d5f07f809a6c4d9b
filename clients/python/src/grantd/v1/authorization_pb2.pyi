from google.protobuf import timestamp_pb2 as _timestamp_pb2
from grantd.v1 import permission_pb2 as _permission_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
GRANT_STATE_ACTIVE: GrantState
GRANT_STATE_EXPIRED: GrantState
GRANT_STATE_MUTED: GrantState
GRANT_STATE_NOT_ACTIVATED: GrantState
GRANT_STATE_REVOKED: GrantState
GRANT_STATE_UNLICENSED: GrantState
GRANT_STATE_UNSPECIFIED: GrantState
GRANT_STATE_USER_INACTIVE: GrantState
REASON_GRANTED: Reason
REASON_INACTIVE_USER: Reason
REASON_NOT_GRANTED: Reason
REASON_NO_OBJECT_ACCESS: Reason
REASON_READ_ONLY_FIELD: Reason
REASON_UNKNOWN_NAME: Reason
REASON_UNKNOWN_USER: Reason
REASON_UNSPECIFIED: Reason

class BatchCheckRequest(_message.Message):
    __slots__ = ["checks", "scope"]
    CHECKS_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    checks: _containers.RepeatedCompositeFieldContainer[Check]
    scope: _permission_pb2.Scope
    def __init__(self, checks: _Optional[_Iterable[_Union[Check, _Mapping]]] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class BatchCheckResponse(_message.Message):
    __slots__ = ["decisions", "revision"]
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    decisions: _containers.RepeatedCompositeFieldContainer[Decision]
    revision: int
    def __init__(self, decisions: _Optional[_Iterable[_Union[Decision, _Mapping]]] = ..., revision: _Optional[int] = ...) -> None: ...

class Check(_message.Message):
    __slots__ = ["activated", "permission", "user"]
    ACTIVATED_FIELD_NUMBER: _ClassVar[int]
    PERMISSION_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    activated: _containers.RepeatedScalarFieldContainer[str]
    permission: _permission_pb2.Permission
    user: str
    def __init__(self, user: _Optional[str] = ..., permission: _Optional[_Union[_permission_pb2.Permission, _Mapping]] = ..., activated: _Optional[_Iterable[str]] = ...) -> None: ...

class CheckFieldRequest(_message.Message):
    __slots__ = ["access", "activated", "field", "object", "scope", "user"]
    ACCESS_FIELD_NUMBER: _ClassVar[int]
    ACTIVATED_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    access: _permission_pb2.FieldAccess
    activated: _containers.RepeatedScalarFieldContainer[str]
    field: str
    object: str
    scope: _permission_pb2.Scope
    user: str
    def __init__(self, user: _Optional[str] = ..., object: _Optional[str] = ..., field: _Optional[str] = ..., access: _Optional[_Union[_permission_pb2.FieldAccess, str]] = ..., activated: _Optional[_Iterable[str]] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class CheckFieldResponse(_message.Message):
    __slots__ = ["allowed", "reason", "revision"]
    ALLOWED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    allowed: bool
    reason: Reason
    revision: int
    def __init__(self, allowed: bool = ..., reason: _Optional[_Union[Reason, str]] = ..., revision: _Optional[int] = ...) -> None: ...

class CheckObjectRequest(_message.Message):
    __slots__ = ["access", "activated", "object", "scope", "user"]
    ACCESS_FIELD_NUMBER: _ClassVar[int]
    ACTIVATED_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    access: _permission_pb2.ObjectAccess
    activated: _containers.RepeatedScalarFieldContainer[str]
    object: str
    scope: _permission_pb2.Scope
    user: str
    def __init__(self, user: _Optional[str] = ..., object: _Optional[str] = ..., access: _Optional[_Union[_permission_pb2.ObjectAccess, str]] = ..., activated: _Optional[_Iterable[str]] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class CheckObjectResponse(_message.Message):
    __slots__ = ["allowed", "reason", "revision"]
    ALLOWED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    allowed: bool
    reason: Reason
    revision: int
    def __init__(self, allowed: bool = ..., reason: _Optional[_Union[Reason, str]] = ..., revision: _Optional[int] = ...) -> None: ...

class CheckPermissionRequest(_message.Message):
    __slots__ = ["activated", "permission", "scope", "user"]
    ACTIVATED_FIELD_NUMBER: _ClassVar[int]
    PERMISSION_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    activated: _containers.RepeatedScalarFieldContainer[str]
    permission: _permission_pb2.Permission
    scope: _permission_pb2.Scope
    user: str
    def __init__(self, user: _Optional[str] = ..., permission: _Optional[_Union[_permission_pb2.Permission, _Mapping]] = ..., activated: _Optional[_Iterable[str]] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class CheckPermissionResponse(_message.Message):
    __slots__ = ["allowed", "reason", "revision"]
    ALLOWED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    allowed: bool
    reason: Reason
    revision: int
    def __init__(self, allowed: bool = ..., reason: _Optional[_Union[Reason, str]] = ..., revision: _Optional[int] = ...) -> None: ...

class Decision(_message.Message):
    __slots__ = ["allowed", "reason"]
    ALLOWED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    allowed: bool
    reason: Reason
    def __init__(self, allowed: bool = ..., reason: _Optional[_Union[Reason, str]] = ...) -> None: ...

class ExplainRequest(_message.Message):
    __slots__ = ["check", "scope"]
    CHECK_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    check: Check
    scope: _permission_pb2.Scope
    def __init__(self, check: _Optional[_Union[Check, _Mapping]] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class ExplainResponse(_message.Message):
    __slots__ = ["decision", "notes", "paths", "revision"]
    DECISION_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    decision: Decision
    notes: _containers.RepeatedScalarFieldContainer[str]
    paths: _containers.RepeatedCompositeFieldContainer[GrantPath]
    revision: int
    def __init__(self, decision: _Optional[_Union[Decision, _Mapping]] = ..., paths: _Optional[_Iterable[_Union[GrantPath, _Mapping]]] = ..., revision: _Optional[int] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class GetObjectAccessRequest(_message.Message):
    __slots__ = ["activated", "fields", "object", "scope", "user"]
    ACTIVATED_FIELD_NUMBER: _ClassVar[int]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    activated: _containers.RepeatedScalarFieldContainer[str]
    fields: _containers.RepeatedScalarFieldContainer[str]
    object: str
    scope: _permission_pb2.Scope
    user: str
    def __init__(self, user: _Optional[str] = ..., object: _Optional[str] = ..., activated: _Optional[_Iterable[str]] = ..., fields: _Optional[_Iterable[str]] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class GetObjectAccessResponse(_message.Message):
    __slots__ = ["access", "createable_fields", "editable_fields", "readable_fields", "reason", "revision", "unknown_fields", "user_id"]
    ACCESS_FIELD_NUMBER: _ClassVar[int]
    CREATEABLE_FIELDS_FIELD_NUMBER: _ClassVar[int]
    EDITABLE_FIELDS_FIELD_NUMBER: _ClassVar[int]
    READABLE_FIELDS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    UNKNOWN_FIELDS_FIELD_NUMBER: _ClassVar[int]
    USER_ID_FIELD_NUMBER: _ClassVar[int]
    access: _containers.RepeatedScalarFieldContainer[_permission_pb2.ObjectAccess]
    createable_fields: _containers.RepeatedScalarFieldContainer[str]
    editable_fields: _containers.RepeatedScalarFieldContainer[str]
    readable_fields: _containers.RepeatedScalarFieldContainer[str]
    reason: Reason
    revision: int
    unknown_fields: _containers.RepeatedScalarFieldContainer[str]
    user_id: str
    def __init__(self, access: _Optional[_Iterable[_Union[_permission_pb2.ObjectAccess, str]]] = ..., readable_fields: _Optional[_Iterable[str]] = ..., createable_fields: _Optional[_Iterable[str]] = ..., editable_fields: _Optional[_Iterable[str]] = ..., revision: _Optional[int] = ..., reason: _Optional[_Union[Reason, str]] = ..., user_id: _Optional[str] = ..., unknown_fields: _Optional[_Iterable[str]] = ...) -> None: ...

class GetUserAccessRequest(_message.Message):
    __slots__ = ["activated", "granted_fields_only", "include_fields", "objects", "scope", "user"]
    ACTIVATED_FIELD_NUMBER: _ClassVar[int]
    GRANTED_FIELDS_ONLY_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_FIELDS_FIELD_NUMBER: _ClassVar[int]
    OBJECTS_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    activated: _containers.RepeatedScalarFieldContainer[str]
    granted_fields_only: bool
    include_fields: bool
    objects: _containers.RepeatedScalarFieldContainer[str]
    scope: _permission_pb2.Scope
    user: str
    def __init__(self, user: _Optional[str] = ..., activated: _Optional[_Iterable[str]] = ..., include_fields: bool = ..., objects: _Optional[_Iterable[str]] = ..., granted_fields_only: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class GetUserAccessResponse(_message.Message):
    __slots__ = ["assignments", "next_expire_time", "notes", "objects", "other_objects", "profile", "reason", "revision", "setup_entities", "user_id", "user_permissions", "username"]
    ASSIGNMENTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_EXPIRE_TIME_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    OBJECTS_FIELD_NUMBER: _ClassVar[int]
    OTHER_OBJECTS_FIELD_NUMBER: _ClassVar[int]
    PROFILE_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    SETUP_ENTITIES_FIELD_NUMBER: _ClassVar[int]
    USERNAME_FIELD_NUMBER: _ClassVar[int]
    USER_ID_FIELD_NUMBER: _ClassVar[int]
    USER_PERMISSIONS_FIELD_NUMBER: _ClassVar[int]
    assignments: _containers.RepeatedCompositeFieldContainer[HeldAssignment]
    next_expire_time: _timestamp_pb2.Timestamp
    notes: _containers.RepeatedScalarFieldContainer[str]
    objects: _containers.RepeatedCompositeFieldContainer[HeldObject]
    other_objects: _containers.RepeatedScalarFieldContainer[_permission_pb2.ObjectAccess]
    profile: str
    reason: Reason
    revision: int
    setup_entities: _containers.RepeatedCompositeFieldContainer[_permission_pb2.SetupEntity]
    user_id: str
    user_permissions: _containers.RepeatedScalarFieldContainer[str]
    username: str
    def __init__(self, reason: _Optional[_Union[Reason, str]] = ..., user_id: _Optional[str] = ..., objects: _Optional[_Iterable[_Union[HeldObject, _Mapping]]] = ..., other_objects: _Optional[_Iterable[_Union[_permission_pb2.ObjectAccess, str]]] = ..., user_permissions: _Optional[_Iterable[str]] = ..., setup_entities: _Optional[_Iterable[_Union[_permission_pb2.SetupEntity, _Mapping]]] = ..., next_expire_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., revision: _Optional[int] = ..., username: _Optional[str] = ..., profile: _Optional[str] = ..., assignments: _Optional[_Iterable[_Union[HeldAssignment, _Mapping]]] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class GrantPath(_message.Message):
    __slots__ = ["expire_time", "group", "implied_by", "muted_by", "permission", "permission_set", "profile", "state"]
    EXPIRE_TIME_FIELD_NUMBER: _ClassVar[int]
    GROUP_FIELD_NUMBER: _ClassVar[int]
    IMPLIED_BY_FIELD_NUMBER: _ClassVar[int]
    MUTED_BY_FIELD_NUMBER: _ClassVar[int]
    PERMISSION_FIELD_NUMBER: _ClassVar[int]
    PERMISSION_SET_FIELD_NUMBER: _ClassVar[int]
    PROFILE_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    expire_time: _timestamp_pb2.Timestamp
    group: str
    implied_by: str
    muted_by: str
    permission: _permission_pb2.Permission
    permission_set: str
    profile: str
    state: GrantState
    def __init__(self, permission: _Optional[_Union[_permission_pb2.Permission, _Mapping]] = ..., permission_set: _Optional[str] = ..., profile: _Optional[str] = ..., group: _Optional[str] = ..., implied_by: _Optional[str] = ..., state: _Optional[_Union[GrantState, str]] = ..., muted_by: _Optional[str] = ..., expire_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class HeldAssignment(_message.Message):
    __slots__ = ["expire_time", "group", "permission_set", "profile", "state"]
    EXPIRE_TIME_FIELD_NUMBER: _ClassVar[int]
    GROUP_FIELD_NUMBER: _ClassVar[int]
    PERMISSION_SET_FIELD_NUMBER: _ClassVar[int]
    PROFILE_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    expire_time: _timestamp_pb2.Timestamp
    group: str
    permission_set: str
    profile: str
    state: GrantState
    def __init__(self, profile: _Optional[str] = ..., permission_set: _Optional[str] = ..., group: _Optional[str] = ..., state: _Optional[_Union[GrantState, str]] = ..., expire_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class HeldObject(_message.Message):
    __slots__ = ["access", "createable_fields", "editable_fields", "object", "readable_fields"]
    ACCESS_FIELD_NUMBER: _ClassVar[int]
    CREATEABLE_FIELDS_FIELD_NUMBER: _ClassVar[int]
    EDITABLE_FIELDS_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    READABLE_FIELDS_FIELD_NUMBER: _ClassVar[int]
    access: _containers.RepeatedScalarFieldContainer[_permission_pb2.ObjectAccess]
    createable_fields: _containers.RepeatedScalarFieldContainer[str]
    editable_fields: _containers.RepeatedScalarFieldContainer[str]
    object: str
    readable_fields: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, object: _Optional[str] = ..., access: _Optional[_Iterable[_Union[_permission_pb2.ObjectAccess, str]]] = ..., readable_fields: _Optional[_Iterable[str]] = ..., createable_fields: _Optional[_Iterable[str]] = ..., editable_fields: _Optional[_Iterable[str]] = ...) -> None: ...

class ListUsersWithPermissionRequest(_message.Message):
    __slots__ = ["include_inactive", "include_session_based", "page_size", "page_token", "permission", "scope"]
    INCLUDE_INACTIVE_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_SESSION_BASED_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    PERMISSION_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    include_inactive: bool
    include_session_based: bool
    page_size: int
    page_token: str
    permission: _permission_pb2.Permission
    scope: _permission_pb2.Scope
    def __init__(self, permission: _Optional[_Union[_permission_pb2.Permission, _Mapping]] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., include_inactive: bool = ..., include_session_based: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class ListUsersWithPermissionResponse(_message.Message):
    __slots__ = ["next_page_token", "not_assessed", "notes", "revision", "total_size", "users"]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    NOT_ASSESSED_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    TOTAL_SIZE_FIELD_NUMBER: _ClassVar[int]
    USERS_FIELD_NUMBER: _ClassVar[int]
    next_page_token: str
    not_assessed: bool
    notes: _containers.RepeatedScalarFieldContainer[str]
    revision: int
    total_size: int
    users: _containers.RepeatedCompositeFieldContainer[User]
    def __init__(self, users: _Optional[_Iterable[_Union[User, _Mapping]]] = ..., next_page_token: _Optional[str] = ..., total_size: _Optional[int] = ..., revision: _Optional[int] = ..., notes: _Optional[_Iterable[str]] = ..., not_assessed: bool = ...) -> None: ...

class StreamCheckRequest(_message.Message):
    __slots__ = ["check", "scope"]
    CHECK_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    check: Check
    scope: _permission_pb2.Scope
    def __init__(self, check: _Optional[_Union[Check, _Mapping]] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class StreamCheckResponse(_message.Message):
    __slots__ = ["allowed", "reason", "revision"]
    ALLOWED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    allowed: bool
    reason: Reason
    revision: int
    def __init__(self, allowed: bool = ..., reason: _Optional[_Union[Reason, str]] = ..., revision: _Optional[int] = ...) -> None: ...

class User(_message.Message):
    __slots__ = ["active", "id", "username"]
    ACTIVE_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    USERNAME_FIELD_NUMBER: _ClassVar[int]
    active: bool
    id: str
    username: str
    def __init__(self, id: _Optional[str] = ..., username: _Optional[str] = ..., active: bool = ...) -> None: ...

class Reason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class GrantState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

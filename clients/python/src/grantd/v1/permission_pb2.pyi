from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
FIELD_ACCESS_CREATE: FieldAccess
FIELD_ACCESS_EDIT: FieldAccess
FIELD_ACCESS_READ: FieldAccess
FIELD_ACCESS_UNSPECIFIED: FieldAccess
OBJECT_ACCESS_CREATE: ObjectAccess
OBJECT_ACCESS_DELETE: ObjectAccess
OBJECT_ACCESS_EDIT: ObjectAccess
OBJECT_ACCESS_MODIFY_ALL_RECORDS: ObjectAccess
OBJECT_ACCESS_READ: ObjectAccess
OBJECT_ACCESS_UNSPECIFIED: ObjectAccess
OBJECT_ACCESS_VIEW_ALL_FIELDS: ObjectAccess
OBJECT_ACCESS_VIEW_ALL_RECORDS: ObjectAccess

class FieldPermission(_message.Message):
    __slots__ = ["access", "field", "object"]
    ACCESS_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    access: FieldAccess
    field: str
    object: str
    def __init__(self, object: _Optional[str] = ..., field: _Optional[str] = ..., access: _Optional[_Union[FieldAccess, str]] = ...) -> None: ...

class ObjectPermission(_message.Message):
    __slots__ = ["access", "object"]
    ACCESS_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    access: ObjectAccess
    object: str
    def __init__(self, object: _Optional[str] = ..., access: _Optional[_Union[ObjectAccess, str]] = ...) -> None: ...

class Permission(_message.Message):
    __slots__ = ["field", "object", "setup_entity", "user_permission"]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    SETUP_ENTITY_FIELD_NUMBER: _ClassVar[int]
    USER_PERMISSION_FIELD_NUMBER: _ClassVar[int]
    field: FieldPermission
    object: ObjectPermission
    setup_entity: SetupEntity
    user_permission: str
    def __init__(self, object: _Optional[_Union[ObjectPermission, _Mapping]] = ..., field: _Optional[_Union[FieldPermission, _Mapping]] = ..., user_permission: _Optional[str] = ..., setup_entity: _Optional[_Union[SetupEntity, _Mapping]] = ...) -> None: ...

class Scope(_message.Message):
    __slots__ = ["epoch", "min_revision", "org"]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    MIN_REVISION_FIELD_NUMBER: _ClassVar[int]
    ORG_FIELD_NUMBER: _ClassVar[int]
    epoch: int
    min_revision: int
    org: str
    def __init__(self, org: _Optional[str] = ..., min_revision: _Optional[int] = ..., epoch: _Optional[int] = ...) -> None: ...

class SetupEntity(_message.Message):
    __slots__ = ["name", "type"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    name: str
    type: str
    def __init__(self, type: _Optional[str] = ..., name: _Optional[str] = ...) -> None: ...

class ObjectAccess(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class FieldAccess(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

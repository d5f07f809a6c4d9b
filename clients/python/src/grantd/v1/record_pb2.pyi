from google.protobuf import struct_pb2 as _struct_pb2
from grantd.v1 import effect_pb2 as _effect_pb2
from grantd.v1 import permission_pb2 as _permission_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ChildRelationship(_message.Message):
    __slots__ = ["child_type", "field", "relationship_name"]
    CHILD_TYPE_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    RELATIONSHIP_NAME_FIELD_NUMBER: _ClassVar[int]
    child_type: str
    field: str
    relationship_name: str
    def __init__(self, relationship_name: _Optional[str] = ..., child_type: _Optional[str] = ..., field: _Optional[str] = ...) -> None: ...

class DescribeSObjectsRequest(_message.Message):
    __slots__ = ["scope", "types"]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    TYPES_FIELD_NUMBER: _ClassVar[int]
    scope: _permission_pb2.Scope
    types: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, types: _Optional[_Iterable[str]] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class DescribeSObjectsResponse(_message.Message):
    __slots__ = ["sobjects"]
    SOBJECTS_FIELD_NUMBER: _ClassVar[int]
    sobjects: _containers.RepeatedCompositeFieldContainer[SObjectDescription]
    def __init__(self, sobjects: _Optional[_Iterable[_Union[SObjectDescription, _Mapping]]] = ...) -> None: ...

class FieldDescription(_message.Message):
    __slots__ = ["createable", "name", "nillable", "reference_to", "relationship_name", "type", "updateable"]
    CREATEABLE_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NILLABLE_FIELD_NUMBER: _ClassVar[int]
    REFERENCE_TO_FIELD_NUMBER: _ClassVar[int]
    RELATIONSHIP_NAME_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    UPDATEABLE_FIELD_NUMBER: _ClassVar[int]
    createable: bool
    name: str
    nillable: bool
    reference_to: _containers.RepeatedScalarFieldContainer[str]
    relationship_name: str
    type: str
    updateable: bool
    def __init__(self, name: _Optional[str] = ..., type: _Optional[str] = ..., nillable: bool = ..., createable: bool = ..., updateable: bool = ..., reference_to: _Optional[_Iterable[str]] = ..., relationship_name: _Optional[str] = ...) -> None: ...

class Operation(_message.Message):
    __slots__ = ["create", "delete", "update", "upsert"]
    CREATE_FIELD_NUMBER: _ClassVar[int]
    DELETE_FIELD_NUMBER: _ClassVar[int]
    UPDATE_FIELD_NUMBER: _ClassVar[int]
    UPSERT_FIELD_NUMBER: _ClassVar[int]
    create: Record
    delete: Record
    update: Record
    upsert: Record
    def __init__(self, create: _Optional[_Union[Record, _Mapping]] = ..., update: _Optional[_Union[Record, _Mapping]] = ..., upsert: _Optional[_Union[Record, _Mapping]] = ..., delete: _Optional[_Union[Record, _Mapping]] = ...) -> None: ...

class QueryRequest(_message.Message):
    __slots__ = ["page_size", "page_token", "scope", "soql"]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    SOQL_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    scope: _permission_pb2.Scope
    soql: str
    def __init__(self, soql: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class QueryResponse(_message.Message):
    __slots__ = ["columns", "next_page_token", "records", "revision", "total_size"]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    TOTAL_SIZE_FIELD_NUMBER: _ClassVar[int]
    columns: _containers.RepeatedScalarFieldContainer[str]
    next_page_token: str
    records: _containers.RepeatedCompositeFieldContainer[Record]
    revision: int
    total_size: int
    def __init__(self, records: _Optional[_Iterable[_Union[Record, _Mapping]]] = ..., next_page_token: _Optional[str] = ..., total_size: _Optional[int] = ..., revision: _Optional[int] = ..., columns: _Optional[_Iterable[str]] = ...) -> None: ...

class Record(_message.Message):
    __slots__ = ["fields", "type"]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    fields: _struct_pb2.Struct
    type: str
    def __init__(self, type: _Optional[str] = ..., fields: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class RetrieveRequest(_message.Message):
    __slots__ = ["fields", "ids", "scope", "type"]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    IDS_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    fields: _containers.RepeatedScalarFieldContainer[str]
    ids: _containers.RepeatedScalarFieldContainer[str]
    scope: _permission_pb2.Scope
    type: str
    def __init__(self, type: _Optional[str] = ..., ids: _Optional[_Iterable[str]] = ..., fields: _Optional[_Iterable[str]] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class RetrieveResponse(_message.Message):
    __slots__ = ["records", "revision"]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    records: _containers.RepeatedCompositeFieldContainer[Record]
    revision: int
    def __init__(self, records: _Optional[_Iterable[_Union[Record, _Mapping]]] = ..., revision: _Optional[int] = ...) -> None: ...

class SObjectDescription(_message.Message):
    __slots__ = ["child_relationships", "fields", "key_prefix", "name", "natural_key"]
    CHILD_RELATIONSHIPS_FIELD_NUMBER: _ClassVar[int]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    KEY_PREFIX_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NATURAL_KEY_FIELD_NUMBER: _ClassVar[int]
    child_relationships: _containers.RepeatedCompositeFieldContainer[ChildRelationship]
    fields: _containers.RepeatedCompositeFieldContainer[FieldDescription]
    key_prefix: str
    name: str
    natural_key: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, name: _Optional[str] = ..., key_prefix: _Optional[str] = ..., fields: _Optional[_Iterable[_Union[FieldDescription, _Mapping]]] = ..., child_relationships: _Optional[_Iterable[_Union[ChildRelationship, _Mapping]]] = ..., natural_key: _Optional[_Iterable[str]] = ...) -> None: ...

class SearchRequest(_message.Message):
    __slots__ = ["scope", "sosl"]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    SOSL_FIELD_NUMBER: _ClassVar[int]
    scope: _permission_pb2.Scope
    sosl: str
    def __init__(self, sosl: _Optional[str] = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class SearchResponse(_message.Message):
    __slots__ = ["records", "revision"]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    records: _containers.RepeatedCompositeFieldContainer[Record]
    revision: int
    def __init__(self, records: _Optional[_Iterable[_Union[Record, _Mapping]]] = ..., revision: _Optional[int] = ...) -> None: ...

class WriteRequest(_message.Message):
    __slots__ = ["if_revision", "operations", "request_id", "scope", "validate_only"]
    IF_REVISION_FIELD_NUMBER: _ClassVar[int]
    OPERATIONS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    VALIDATE_ONLY_FIELD_NUMBER: _ClassVar[int]
    if_revision: int
    operations: _containers.RepeatedCompositeFieldContainer[Operation]
    request_id: str
    scope: _permission_pb2.Scope
    validate_only: bool
    def __init__(self, operations: _Optional[_Iterable[_Union[Operation, _Mapping]]] = ..., if_revision: _Optional[int] = ..., request_id: _Optional[str] = ..., validate_only: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class WriteResponse(_message.Message):
    __slots__ = ["effect", "epoch", "ids", "revision"]
    EFFECT_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    IDS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    effect: _effect_pb2.AccessEffect
    epoch: int
    ids: _containers.RepeatedScalarFieldContainer[str]
    revision: int
    def __init__(self, ids: _Optional[_Iterable[str]] = ..., revision: _Optional[int] = ..., epoch: _Optional[int] = ..., effect: _Optional[_Union[_effect_pb2.AccessEffect, _Mapping]] = ...) -> None: ...

from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from grantd.v1 import effect_pb2 as _effect_pb2
from grantd.v1 import permission_pb2 as _permission_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DEFINITION_OUTCOME_CREATED: DefinitionOutcome
DEFINITION_OUTCOME_LEFT: DefinitionOutcome
DEFINITION_OUTCOME_OVERWRITTEN: DefinitionOutcome
DEFINITION_OUTCOME_REMOVED: DefinitionOutcome
DEFINITION_OUTCOME_UNSPECIFIED: DefinitionOutcome
DEFINITION_OUTCOME_UPDATED: DefinitionOutcome
DESCRIPTOR: _descriptor.FileDescriptor

class AppliedDefinition(_message.Message):
    __slots__ = ["name", "outcome", "type"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    name: str
    outcome: DefinitionOutcome
    type: str
    def __init__(self, type: _Optional[str] = ..., name: _Optional[str] = ..., outcome: _Optional[_Union[DefinitionOutcome, str]] = ...) -> None: ...

class ApplyModelRequest(_message.Message):
    __slots__ = ["create_org", "dry_run", "model", "prune", "scope"]
    CREATE_ORG_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    PRUNE_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    create_org: bool
    dry_run: bool
    model: Model
    prune: bool
    scope: _permission_pb2.Scope
    def __init__(self, model: _Optional[_Union[Model, _Mapping]] = ..., prune: bool = ..., dry_run: bool = ..., create_org: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class ApplyModelResponse(_message.Message):
    __slots__ = ["definitions", "effect", "epoch", "revision"]
    DEFINITIONS_FIELD_NUMBER: _ClassVar[int]
    EFFECT_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    definitions: _containers.RepeatedCompositeFieldContainer[AppliedDefinition]
    effect: _effect_pb2.AccessEffect
    epoch: int
    revision: int
    def __init__(self, revision: _Optional[int] = ..., epoch: _Optional[int] = ..., definitions: _Optional[_Iterable[_Union[AppliedDefinition, _Mapping]]] = ..., effect: _Optional[_Union[_effect_pb2.AccessEffect, _Mapping]] = ...) -> None: ...

class CreateOrgRequest(_message.Message):
    __slots__ = ["name"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class CreateOrgResponse(_message.Message):
    __slots__ = ["org"]
    ORG_FIELD_NUMBER: _ClassVar[int]
    org: Org
    def __init__(self, org: _Optional[_Union[Org, _Mapping]] = ...) -> None: ...

class DeleteOrgRequest(_message.Message):
    __slots__ = ["name"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class DeleteOrgResponse(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class DownloadRequest(_message.Message):
    __slots__ = ["scope"]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    scope: _permission_pb2.Scope
    def __init__(self, scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class DownloadResponse(_message.Message):
    __slots__ = ["data", "epoch", "revision"]
    DATA_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    epoch: int
    revision: int
    def __init__(self, data: _Optional[bytes] = ..., revision: _Optional[int] = ..., epoch: _Optional[int] = ...) -> None: ...

class ImportCommit(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class ImportFile(_message.Message):
    __slots__ = ["data", "input", "path"]
    DATA_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    input: int
    path: str
    def __init__(self, input: _Optional[int] = ..., path: _Optional[str] = ..., data: _Optional[bytes] = ...) -> None: ...

class ImportOptions(_message.Message):
    __slots__ = ["accept_50000_rows", "accept_lost_tables", "date_order", "drop_extra_columns", "dry_run", "encoding", "if_revision", "replace", "scope"]
    ACCEPT_50000_ROWS_FIELD_NUMBER: _ClassVar[int]
    ACCEPT_LOST_TABLES_FIELD_NUMBER: _ClassVar[int]
    DATE_ORDER_FIELD_NUMBER: _ClassVar[int]
    DROP_EXTRA_COLUMNS_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    IF_REVISION_FIELD_NUMBER: _ClassVar[int]
    REPLACE_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    accept_50000_rows: bool
    accept_lost_tables: bool
    date_order: str
    drop_extra_columns: bool
    dry_run: bool
    encoding: str
    if_revision: int
    replace: bool
    scope: _permission_pb2.Scope
    def __init__(self, replace: bool = ..., dry_run: bool = ..., if_revision: _Optional[int] = ..., date_order: _Optional[str] = ..., encoding: _Optional[str] = ..., accept_50000_rows: bool = ..., accept_lost_tables: bool = ..., drop_extra_columns: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class ImportRequest(_message.Message):
    __slots__ = ["commit", "file", "options"]
    COMMIT_FIELD_NUMBER: _ClassVar[int]
    FILE_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    commit: ImportCommit
    file: ImportFile
    options: ImportOptions
    def __init__(self, options: _Optional[_Union[ImportOptions, _Mapping]] = ..., file: _Optional[_Union[ImportFile, _Mapping]] = ..., commit: _Optional[_Union[ImportCommit, _Mapping]] = ...) -> None: ...

class ImportResponse(_message.Message):
    __slots__ = ["counts", "counts_before", "effect", "epoch", "revision", "warnings"]
    class CountsBeforeEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    class CountsEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    COUNTS_BEFORE_FIELD_NUMBER: _ClassVar[int]
    COUNTS_FIELD_NUMBER: _ClassVar[int]
    EFFECT_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    counts: _containers.ScalarMap[str, int]
    counts_before: _containers.ScalarMap[str, int]
    effect: _effect_pb2.AccessEffect
    epoch: int
    revision: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, revision: _Optional[int] = ..., epoch: _Optional[int] = ..., warnings: _Optional[_Iterable[str]] = ..., counts_before: _Optional[_Mapping[str, int]] = ..., counts: _Optional[_Mapping[str, int]] = ..., effect: _Optional[_Union[_effect_pb2.AccessEffect, _Mapping]] = ...) -> None: ...

class ListOrgsRequest(_message.Message):
    __slots__ = ["page_size", "page_token"]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListOrgsResponse(_message.Message):
    __slots__ = ["next_page_token", "orgs"]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    ORGS_FIELD_NUMBER: _ClassVar[int]
    next_page_token: str
    orgs: _containers.RepeatedCompositeFieldContainer[Org]
    def __init__(self, orgs: _Optional[_Iterable[_Union[Org, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class Model(_message.Message):
    __slots__ = ["checkpoint", "yaml"]
    CHECKPOINT_FIELD_NUMBER: _ClassVar[int]
    YAML_FIELD_NUMBER: _ClassVar[int]
    checkpoint: bytes
    yaml: str
    def __init__(self, yaml: _Optional[str] = ..., checkpoint: _Optional[bytes] = ...) -> None: ...

class Org(_message.Message):
    __slots__ = ["age", "author", "change_time", "contact_age", "counts", "digest", "epoch", "name", "ready", "revision", "source", "stale"]
    class CountsEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    AGE_FIELD_NUMBER: _ClassVar[int]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    CHANGE_TIME_FIELD_NUMBER: _ClassVar[int]
    CONTACT_AGE_FIELD_NUMBER: _ClassVar[int]
    COUNTS_FIELD_NUMBER: _ClassVar[int]
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    READY_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    STALE_FIELD_NUMBER: _ClassVar[int]
    age: _duration_pb2.Duration
    author: str
    change_time: _timestamp_pb2.Timestamp
    contact_age: _duration_pb2.Duration
    counts: _containers.ScalarMap[str, int]
    digest: int
    epoch: int
    name: str
    ready: bool
    revision: int
    source: str
    stale: bool
    def __init__(self, name: _Optional[str] = ..., source: _Optional[str] = ..., ready: bool = ..., revision: _Optional[int] = ..., epoch: _Optional[int] = ..., age: _Optional[_Union[_duration_pb2.Duration, _Mapping]] = ..., counts: _Optional[_Mapping[str, int]] = ..., digest: _Optional[int] = ..., contact_age: _Optional[_Union[_duration_pb2.Duration, _Mapping]] = ..., stale: bool = ..., change_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., author: _Optional[str] = ...) -> None: ...

class DefinitionOutcome(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

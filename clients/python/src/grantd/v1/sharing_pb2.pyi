from google.protobuf import struct_pb2 as _struct_pb2
from grantd.v1 import authorization_pb2 as _authorization_pb2
from grantd.v1 import permission_pb2 as _permission_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
FILTER_KIND_ALL: FilterKind
FILTER_KIND_CONDITIONAL: FilterKind
FILTER_KIND_NONE: FilterKind
FILTER_KIND_UNSPECIFIED: FilterKind
ID_TYPE_INTEGER: IdType
ID_TYPE_TEXT: IdType
ID_TYPE_UNSPECIFIED: IdType
ID_TYPE_UUID: IdType
NAMING_API: Naming
NAMING_HEROKU_CONNECT: Naming
NAMING_SNAKE_CASE: Naming
NAMING_UNSPECIFIED: Naming
OPERATOR_CONTAINS: Operator
OPERATOR_GREATER_OR_EQUAL: Operator
OPERATOR_GREATER_THAN: Operator
OPERATOR_IN: Operator
OPERATOR_IS_BLANK: Operator
OPERATOR_IS_TRUE: Operator
OPERATOR_LESS_OR_EQUAL: Operator
OPERATOR_LESS_THAN: Operator
OPERATOR_STARTS_WITH: Operator
OPERATOR_UNSPECIFIED: Operator
PLACEHOLDERS_DOLLAR: Placeholders
PLACEHOLDERS_FRAGMENTS: Placeholders
PLACEHOLDERS_PERCENT_S: Placeholders
PLACEHOLDERS_QUESTION_MARK: Placeholders
PLACEHOLDERS_UNSPECIFIED: Placeholders
RECORD_ACTION_DELETE: RecordAction
RECORD_ACTION_EDIT: RecordAction
RECORD_ACTION_READ: RecordAction
RECORD_ACTION_SHARE: RecordAction
RECORD_ACTION_TRANSFER: RecordAction
RECORD_ACTION_UNSPECIFIED: RecordAction
RECORD_PATH_KIND_CHILD: RecordPathKind
RECORD_PATH_KIND_DEFAULT: RecordPathKind
RECORD_PATH_KIND_OBJECT_PERMISSION: RecordPathKind
RECORD_PATH_KIND_OWNER: RecordPathKind
RECORD_PATH_KIND_PARENT: RecordPathKind
RECORD_PATH_KIND_PERMISSION: RecordPathKind
RECORD_PATH_KIND_PRIVATE_RECORD: RecordPathKind
RECORD_PATH_KIND_RESTRICTION: RecordPathKind
RECORD_PATH_KIND_RULE: RecordPathKind
RECORD_PATH_KIND_SHARE: RecordPathKind
RECORD_PATH_KIND_UNSPECIFIED: RecordPathKind
RECORD_PATH_STATE_BLOCKS: RecordPathState
RECORD_PATH_STATE_GRANTS: RecordPathState
RECORD_PATH_STATE_UNKNOWN: RecordPathState
RECORD_PATH_STATE_UNSPECIFIED: RecordPathState
SQL_DIALECT_MYSQL: SqlDialect
SQL_DIALECT_POSTGRESQL: SqlDialect
SQL_DIALECT_SQLITE: SqlDialect
SQL_DIALECT_UNSPECIFIED: SqlDialect
VALUE_TYPE_CHECKBOX: ValueType
VALUE_TYPE_DATE: ValueType
VALUE_TYPE_ID: ValueType
VALUE_TYPE_NUMBER: ValueType
VALUE_TYPE_TEXT: ValueType
VALUE_TYPE_UNSPECIFIED: ValueType

class CheckRecordRequest(_message.Message):
    __slots__ = ["action", "activated", "record", "related", "scope", "use_derived_shares", "user"]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    ACTIVATED_FIELD_NUMBER: _ClassVar[int]
    RECORD_FIELD_NUMBER: _ClassVar[int]
    RELATED_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    USE_DERIVED_SHARES_FIELD_NUMBER: _ClassVar[int]
    action: RecordAction
    activated: _containers.RepeatedScalarFieldContainer[str]
    record: Row
    related: _containers.RepeatedCompositeFieldContainer[Row]
    scope: _permission_pb2.Scope
    use_derived_shares: bool
    user: str
    def __init__(self, user: _Optional[str] = ..., record: _Optional[_Union[Row, _Mapping]] = ..., action: _Optional[_Union[RecordAction, str]] = ..., related: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., activated: _Optional[_Iterable[str]] = ..., use_derived_shares: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class CheckRecordResponse(_message.Message):
    __slots__ = ["allowed", "missing", "notes", "reason", "revision"]
    ALLOWED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    allowed: bool
    missing: _containers.RepeatedScalarFieldContainer[str]
    notes: _containers.RepeatedScalarFieldContainer[str]
    reason: _authorization_pb2.Reason
    revision: int
    def __init__(self, allowed: bool = ..., reason: _Optional[_Union[_authorization_pb2.Reason, str]] = ..., revision: _Optional[int] = ..., missing: _Optional[_Iterable[str]] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class Comparison(_message.Message):
    __slots__ = ["column", "field", "negated", "operator", "type", "values"]
    COLUMN_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    NEGATED_FIELD_NUMBER: _ClassVar[int]
    OPERATOR_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    column: str
    field: str
    negated: bool
    operator: Operator
    type: ValueType
    values: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, field: _Optional[str] = ..., column: _Optional[str] = ..., type: _Optional[_Union[ValueType, str]] = ..., operator: _Optional[_Union[Operator, str]] = ..., values: _Optional[_Iterable[str]] = ..., negated: bool = ...) -> None: ...

class Condition(_message.Message):
    __slots__ = ["all", "any", "comparison", "constant", "exists"]
    ALL_FIELD_NUMBER: _ClassVar[int]
    ANY_FIELD_NUMBER: _ClassVar[int]
    COMPARISON_FIELD_NUMBER: _ClassVar[int]
    CONSTANT_FIELD_NUMBER: _ClassVar[int]
    EXISTS_FIELD_NUMBER: _ClassVar[int]
    all: Conditions
    any: Conditions
    comparison: Comparison
    constant: bool
    exists: RelatedRows
    def __init__(self, constant: bool = ..., all: _Optional[_Union[Conditions, _Mapping]] = ..., any: _Optional[_Union[Conditions, _Mapping]] = ..., comparison: _Optional[_Union[Comparison, _Mapping]] = ..., exists: _Optional[_Union[RelatedRows, _Mapping]] = ...) -> None: ...

class Conditions(_message.Message):
    __slots__ = ["conditions"]
    CONDITIONS_FIELD_NUMBER: _ClassVar[int]
    conditions: _containers.RepeatedCompositeFieldContainer[Condition]
    def __init__(self, conditions: _Optional[_Iterable[_Union[Condition, _Mapping]]] = ...) -> None: ...

class Database(_message.Message):
    __slots__ = ["dialect", "id_type", "naming", "parameter_offset", "placeholders", "schema", "share_tables", "tables"]
    class ShareTablesEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: ShareTable
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[ShareTable, _Mapping]] = ...) -> None: ...
    class TablesEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Table
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Table, _Mapping]] = ...) -> None: ...
    DIALECT_FIELD_NUMBER: _ClassVar[int]
    ID_TYPE_FIELD_NUMBER: _ClassVar[int]
    NAMING_FIELD_NUMBER: _ClassVar[int]
    PARAMETER_OFFSET_FIELD_NUMBER: _ClassVar[int]
    PLACEHOLDERS_FIELD_NUMBER: _ClassVar[int]
    SCHEMA_FIELD_NUMBER: _ClassVar[int]
    SHARE_TABLES_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    dialect: SqlDialect
    id_type: IdType
    naming: Naming
    parameter_offset: int
    placeholders: Placeholders
    schema: str
    share_tables: _containers.MessageMap[str, ShareTable]
    tables: _containers.MessageMap[str, Table]
    def __init__(self, dialect: _Optional[_Union[SqlDialect, str]] = ..., tables: _Optional[_Mapping[str, Table]] = ..., naming: _Optional[_Union[Naming, str]] = ..., schema: _Optional[str] = ..., share_tables: _Optional[_Mapping[str, ShareTable]] = ..., id_type: _Optional[_Union[IdType, str]] = ..., placeholders: _Optional[_Union[Placeholders, str]] = ..., parameter_offset: _Optional[int] = ...) -> None: ...

class ExplainRecordRequest(_message.Message):
    __slots__ = ["action", "activated", "record", "related", "scope", "use_derived_shares", "user"]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    ACTIVATED_FIELD_NUMBER: _ClassVar[int]
    RECORD_FIELD_NUMBER: _ClassVar[int]
    RELATED_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    USE_DERIVED_SHARES_FIELD_NUMBER: _ClassVar[int]
    action: RecordAction
    activated: _containers.RepeatedScalarFieldContainer[str]
    record: Row
    related: _containers.RepeatedCompositeFieldContainer[Row]
    scope: _permission_pb2.Scope
    use_derived_shares: bool
    user: str
    def __init__(self, user: _Optional[str] = ..., record: _Optional[_Union[Row, _Mapping]] = ..., action: _Optional[_Union[RecordAction, str]] = ..., related: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., activated: _Optional[_Iterable[str]] = ..., use_derived_shares: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class ExplainRecordResponse(_message.Message):
    __slots__ = ["allowed", "missing", "notes", "paths", "reason", "revision"]
    ALLOWED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    allowed: bool
    missing: _containers.RepeatedScalarFieldContainer[str]
    notes: _containers.RepeatedScalarFieldContainer[str]
    paths: _containers.RepeatedCompositeFieldContainer[RecordPath]
    reason: _authorization_pb2.Reason
    revision: int
    def __init__(self, allowed: bool = ..., reason: _Optional[_Union[_authorization_pb2.Reason, str]] = ..., revision: _Optional[int] = ..., missing: _Optional[_Iterable[str]] = ..., notes: _Optional[_Iterable[str]] = ..., paths: _Optional[_Iterable[_Union[RecordPath, _Mapping]]] = ...) -> None: ...

class GetRecordAccessRequest(_message.Message):
    __slots__ = ["activated", "records", "related", "scope", "use_derived_shares", "user"]
    ACTIVATED_FIELD_NUMBER: _ClassVar[int]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    RELATED_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    USE_DERIVED_SHARES_FIELD_NUMBER: _ClassVar[int]
    activated: _containers.RepeatedScalarFieldContainer[str]
    records: _containers.RepeatedCompositeFieldContainer[Row]
    related: _containers.RepeatedCompositeFieldContainer[Row]
    scope: _permission_pb2.Scope
    use_derived_shares: bool
    user: str
    def __init__(self, user: _Optional[str] = ..., records: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., related: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., activated: _Optional[_Iterable[str]] = ..., use_derived_shares: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class GetRecordAccessResponse(_message.Message):
    __slots__ = ["access", "missing", "notes", "revision"]
    ACCESS_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    access: _containers.RepeatedCompositeFieldContainer[RecordAccess]
    missing: _containers.RepeatedScalarFieldContainer[str]
    notes: _containers.RepeatedScalarFieldContainer[str]
    revision: int
    def __init__(self, access: _Optional[_Iterable[_Union[RecordAccess, _Mapping]]] = ..., revision: _Optional[int] = ..., missing: _Optional[_Iterable[str]] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class GetRecordFilterRequest(_message.Message):
    __slots__ = ["action", "activated", "alias", "database", "include_condition", "object", "reads_all_rows", "scope", "use_derived_shares", "user"]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    ACTIVATED_FIELD_NUMBER: _ClassVar[int]
    ALIAS_FIELD_NUMBER: _ClassVar[int]
    DATABASE_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_CONDITION_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    READS_ALL_ROWS_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    USE_DERIVED_SHARES_FIELD_NUMBER: _ClassVar[int]
    action: RecordAction
    activated: _containers.RepeatedScalarFieldContainer[str]
    alias: str
    database: Database
    include_condition: bool
    object: str
    reads_all_rows: bool
    scope: _permission_pb2.Scope
    use_derived_shares: bool
    user: str
    def __init__(self, user: _Optional[str] = ..., object: _Optional[str] = ..., action: _Optional[_Union[RecordAction, str]] = ..., database: _Optional[_Union[Database, _Mapping]] = ..., alias: _Optional[str] = ..., activated: _Optional[_Iterable[str]] = ..., use_derived_shares: bool = ..., include_condition: bool = ..., reads_all_rows: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class GetRecordFilterResponse(_message.Message):
    __slots__ = ["condition", "kind", "missing", "parameters", "reason", "revision", "sql", "sql_fragments"]
    CONDITION_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    SQL_FIELD_NUMBER: _ClassVar[int]
    SQL_FRAGMENTS_FIELD_NUMBER: _ClassVar[int]
    condition: Condition
    kind: FilterKind
    missing: _containers.RepeatedScalarFieldContainer[str]
    parameters: _containers.RepeatedCompositeFieldContainer[_struct_pb2.Value]
    reason: _authorization_pb2.Reason
    revision: int
    sql: str
    sql_fragments: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, kind: _Optional[_Union[FilterKind, str]] = ..., sql: _Optional[str] = ..., parameters: _Optional[_Iterable[_Union[_struct_pb2.Value, _Mapping]]] = ..., revision: _Optional[int] = ..., missing: _Optional[_Iterable[str]] = ..., sql_fragments: _Optional[_Iterable[str]] = ..., condition: _Optional[_Union[Condition, _Mapping]] = ..., reason: _Optional[_Union[_authorization_pb2.Reason, str]] = ...) -> None: ...

class GetRecordRequirementsRequest(_message.Message):
    __slots__ = ["action", "object", "scope", "use_derived_shares"]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USE_DERIVED_SHARES_FIELD_NUMBER: _ClassVar[int]
    action: RecordAction
    object: str
    scope: _permission_pb2.Scope
    use_derived_shares: bool
    def __init__(self, object: _Optional[str] = ..., action: _Optional[_Union[RecordAction, str]] = ..., use_derived_shares: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class GetRecordRequirementsResponse(_message.Message):
    __slots__ = ["record", "revision"]
    RECORD_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    record: Requirement
    revision: int
    def __init__(self, record: _Optional[_Union[Requirement, _Mapping]] = ..., revision: _Optional[int] = ...) -> None: ...

class ListUsersWithRecordAccessRequest(_message.Message):
    __slots__ = ["action", "page_size", "page_token", "record", "related", "scope", "use_derived_shares"]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    RECORD_FIELD_NUMBER: _ClassVar[int]
    RELATED_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    USE_DERIVED_SHARES_FIELD_NUMBER: _ClassVar[int]
    action: RecordAction
    page_size: int
    page_token: str
    record: Row
    related: _containers.RepeatedCompositeFieldContainer[Row]
    scope: _permission_pb2.Scope
    use_derived_shares: bool
    def __init__(self, record: _Optional[_Union[Row, _Mapping]] = ..., action: _Optional[_Union[RecordAction, str]] = ..., related: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., use_derived_shares: bool = ..., scope: _Optional[_Union[_permission_pb2.Scope, _Mapping]] = ...) -> None: ...

class ListUsersWithRecordAccessResponse(_message.Message):
    __slots__ = ["missing", "next_page_token", "revision", "total_size", "users"]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    TOTAL_SIZE_FIELD_NUMBER: _ClassVar[int]
    USERS_FIELD_NUMBER: _ClassVar[int]
    missing: _containers.RepeatedScalarFieldContainer[str]
    next_page_token: str
    revision: int
    total_size: int
    users: _containers.RepeatedCompositeFieldContainer[_authorization_pb2.User]
    def __init__(self, users: _Optional[_Iterable[_Union[_authorization_pb2.User, _Mapping]]] = ..., next_page_token: _Optional[str] = ..., total_size: _Optional[int] = ..., revision: _Optional[int] = ..., missing: _Optional[_Iterable[str]] = ...) -> None: ...

class RecordAccess(_message.Message):
    __slots__ = ["actions"]
    ACTIONS_FIELD_NUMBER: _ClassVar[int]
    actions: _containers.RepeatedScalarFieldContainer[RecordAction]
    def __init__(self, actions: _Optional[_Iterable[_Union[RecordAction, str]]] = ...) -> None: ...

class RecordPath(_message.Message):
    __slots__ = ["description", "grantee", "kind", "name", "object", "paths", "record_id", "state", "through_hierarchy"]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    GRANTEE_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    RECORD_ID_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    THROUGH_HIERARCHY_FIELD_NUMBER: _ClassVar[int]
    description: str
    grantee: str
    kind: RecordPathKind
    name: str
    object: str
    paths: _containers.RepeatedCompositeFieldContainer[RecordPath]
    record_id: str
    state: RecordPathState
    through_hierarchy: bool
    def __init__(self, kind: _Optional[_Union[RecordPathKind, str]] = ..., state: _Optional[_Union[RecordPathState, str]] = ..., object: _Optional[str] = ..., record_id: _Optional[str] = ..., name: _Optional[str] = ..., grantee: _Optional[str] = ..., through_hierarchy: bool = ..., description: _Optional[str] = ..., paths: _Optional[_Iterable[_Union[RecordPath, _Mapping]]] = ...) -> None: ...

class RelatedRows(_message.Message):
    __slots__ = ["column", "condition", "field", "negated", "object", "related_column", "related_field", "schema", "table"]
    COLUMN_FIELD_NUMBER: _ClassVar[int]
    CONDITION_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    NEGATED_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    RELATED_COLUMN_FIELD_NUMBER: _ClassVar[int]
    RELATED_FIELD_FIELD_NUMBER: _ClassVar[int]
    SCHEMA_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    column: str
    condition: Condition
    field: str
    negated: bool
    object: str
    related_column: str
    related_field: str
    schema: str
    table: str
    def __init__(self, field: _Optional[str] = ..., column: _Optional[str] = ..., object: _Optional[str] = ..., schema: _Optional[str] = ..., table: _Optional[str] = ..., related_field: _Optional[str] = ..., related_column: _Optional[str] = ..., condition: _Optional[_Union[Condition, _Mapping]] = ..., negated: bool = ...) -> None: ...

class Requirement(_message.Message):
    __slots__ = ["field", "fields", "object", "related", "related_field"]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    RELATED_FIELD_FIELD_NUMBER: _ClassVar[int]
    RELATED_FIELD_NUMBER: _ClassVar[int]
    field: str
    fields: _containers.RepeatedScalarFieldContainer[str]
    object: str
    related: _containers.RepeatedCompositeFieldContainer[Requirement]
    related_field: str
    def __init__(self, object: _Optional[str] = ..., fields: _Optional[_Iterable[str]] = ..., field: _Optional[str] = ..., related_field: _Optional[str] = ..., related: _Optional[_Iterable[_Union[Requirement, _Mapping]]] = ...) -> None: ...

class Row(_message.Message):
    __slots__ = ["fields", "object", "shares"]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    SHARES_FIELD_NUMBER: _ClassVar[int]
    fields: _struct_pb2.Struct
    object: str
    shares: _containers.RepeatedCompositeFieldContainer[Share]
    def __init__(self, object: _Optional[str] = ..., fields: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., shares: _Optional[_Iterable[_Union[Share, _Mapping]]] = ...) -> None: ...

class Share(_message.Message):
    __slots__ = ["level", "user_or_group_id"]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    USER_OR_GROUP_ID_FIELD_NUMBER: _ClassVar[int]
    level: str
    user_or_group_id: str
    def __init__(self, user_or_group_id: _Optional[str] = ..., level: _Optional[str] = ...) -> None: ...

class ShareTable(_message.Message):
    __slots__ = ["level", "level_column", "name", "record_column", "record_id_type", "schema", "user_or_group_column", "user_or_group_id_type"]
    LEVEL_COLUMN_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    RECORD_COLUMN_FIELD_NUMBER: _ClassVar[int]
    RECORD_ID_TYPE_FIELD_NUMBER: _ClassVar[int]
    SCHEMA_FIELD_NUMBER: _ClassVar[int]
    USER_OR_GROUP_COLUMN_FIELD_NUMBER: _ClassVar[int]
    USER_OR_GROUP_ID_TYPE_FIELD_NUMBER: _ClassVar[int]
    level: str
    level_column: str
    name: str
    record_column: str
    record_id_type: IdType
    schema: str
    user_or_group_column: str
    user_or_group_id_type: IdType
    def __init__(self, schema: _Optional[str] = ..., name: _Optional[str] = ..., record_column: _Optional[str] = ..., user_or_group_column: _Optional[str] = ..., level_column: _Optional[str] = ..., level: _Optional[str] = ..., record_id_type: _Optional[_Union[IdType, str]] = ..., user_or_group_id_type: _Optional[_Union[IdType, str]] = ...) -> None: ...

class Table(_message.Message):
    __slots__ = ["columns", "constants", "id_is_key", "id_types", "name", "schema"]
    class ColumnsEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    class ConstantsEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: _struct_pb2.Value
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[_struct_pb2.Value, _Mapping]] = ...) -> None: ...
    class IdTypesEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: IdType
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[IdType, str]] = ...) -> None: ...
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    CONSTANTS_FIELD_NUMBER: _ClassVar[int]
    ID_IS_KEY_FIELD_NUMBER: _ClassVar[int]
    ID_TYPES_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SCHEMA_FIELD_NUMBER: _ClassVar[int]
    columns: _containers.ScalarMap[str, str]
    constants: _containers.MessageMap[str, _struct_pb2.Value]
    id_is_key: bool
    id_types: _containers.ScalarMap[str, IdType]
    name: str
    schema: str
    def __init__(self, schema: _Optional[str] = ..., name: _Optional[str] = ..., columns: _Optional[_Mapping[str, str]] = ..., constants: _Optional[_Mapping[str, _struct_pb2.Value]] = ..., id_types: _Optional[_Mapping[str, IdType]] = ..., id_is_key: bool = ...) -> None: ...

class RecordAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Naming(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class IdType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Placeholders(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class SqlDialect(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class ValueType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Operator(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class FilterKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class RecordPathKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class RecordPathState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

"""How the caller's tables and rows correspond to grantd's objects and fields."""

import datetime
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from typing import Any, Literal, TypedDict
from uuid import UUID

from .v1 import sharing_pb2

Dialect = Literal["postgresql", "mysql", "sqlite"]
IdType = Literal["text", "integer", "uuid"]
Value = str | bool | None

#: Stands for no value at all, where None is one.
ABSENT: Any = object()


def field_name(column: str) -> str:
    """`owner_id` is OwnerId, since names ignore letter case. A name such as `due_date__c` stays whole."""
    return column if "__" in column else column.replace("_", "")


@dataclass(frozen=True)
class ShareTable:
    """A product's own share table, by the names of its columns. The level is "read", "edit" or "all"."""

    name: str
    record_column: str
    user_or_group_column: str
    level_column: str = ""
    #: In place of `level_column`: the level that every row gives.
    level: str = ""
    schema: str = ""
    record_id_type: IdType = "text"
    user_or_group_id_type: IdType = "text"


@dataclass(frozen=True)
class Record:
    """One row, with what a check of it may need. `Model.record` makes one."""

    object: str
    fields: Mapping[str, Value]
    shares: tuple[tuple[str, str], ...] = ()
    related: tuple["Record", ...] = ()


class ModelOptions(TypedDict, total=False):
    """What an ORM's class cannot say about a `Model`."""

    fields: Mapping[str, str | None]
    naming: Callable[[str], str]
    constants: Mapping[str, Value]
    shares: ShareTable | None
    related: Iterable["Model"]


class Model:
    """An object, and the table that holds its records.

    `columns` lists the table's columns, or maps each key of a row to its column. `naming` gives a column's field,
    unless `fields` states it for that key, where None means that it is no field. Any other key is hidden and
    cannot be written. A model without columns takes each key as a field's name.

    `id_types` and `primary_key` name keys too. They let the database use its indexes, and change no answer.
    `related` are the other tables that a filter may read, such as Salesforce's share tables and parents.
    """

    def __init__(
        self,
        object: str,
        table: str = "",
        columns: Iterable[str] | Mapping[str, str] = (),
        *,
        fields: Mapping[str, str | None] | None = None,
        naming: Callable[[str], str] = field_name,
        schema: str = "",
        dialect: Dialect = "postgresql",
        id_types: Mapping[str, IdType] | None = None,
        primary_key: str | None = None,
        constants: Mapping[str, Value] | None = None,
        shares: ShareTable | None = None,
        related: Iterable["Model"] = (),
    ) -> None:
        self.object = object
        self.table = table
        self.schema = schema
        self.dialect = dialect
        self.id_types = dict(id_types or {})
        self.primary_key = primary_key
        self.constants = dict(constants or {})
        self.shares = shares
        self.related = tuple(related)
        self.columns = dict(columns) if isinstance(columns, Mapping) else {column: column for column in columns}
        #: The field of each key that has one.
        self.fields = self._name_fields(fields or {}, naming)

    def _name_fields(self, stated: Mapping[str, str | None], naming: Callable[[str], str]) -> dict[str, str]:
        for key in [*stated, *self.id_types]:
            if key not in self.columns:
                raise ValueError(f"{self.object}: {key!r} is not among the columns")
        taken = {field.lower() for field in stated.values() if field}
        fields: dict[str, str] = {}
        keys: dict[str, str] = {}
        for key, column in self.columns.items():
            field = stated.get(key, naming(column))
            # A stated field displaces the column that merely has its name, as Heroku Connect's `sfid` does `id`.
            if not field or (key not in stated and field.lower() in taken):
                continue
            other = keys.setdefault(field.lower(), key)
            if other != key:
                raise ValueError(f"{self.object}: {other!r} and {key!r} are both the field {field}")
            fields[key] = field
        return fields

    def field(self, key: str) -> str | None:
        """The field that a row's key stands for."""
        return self.fields.get(key) if self.columns else key

    def values(self, row: Any, wanted: Callable[[str], bool]) -> dict[str, Any]:
        """The wanted keys of a mapping, or attributes of an object. The others are not touched, so not loaded."""
        # A row of sqlite3 or asyncpg has keys, though it is no Mapping.
        if callable(getattr(row, "keys", None)):
            keys = row.keys()
            return {key: row[key] for key in keys if wanted(key)}
        if row is None:
            raise TypeError(f"{self.object}: the row is None")
        if not self.columns:
            raise TypeError(f"{self.object}: a row must be a mapping, unless a Model lists its columns")
        found = {key: getattr(row, key, ABSENT) for key in self.fields if wanted(key)}
        return {key: value for key, value in found.items() if value is not ABSENT}

    def record(self, row: Any, shares: Iterable[tuple[Any, str]] = (), related: Iterable[Record] = ()) -> Record:
        """A row as a check takes it. Each share is the id of a user or a group, and a level."""
        fields: dict[str, Value] = {}
        for key, value in self.values(row, lambda key: self.field(key) is not None).items():
            stored = self._stored(key, value)
            # What grantd cannot compare is left out. It is then unknown, and never helps to allow.
            if is_comparable(stored):
                fields[self.fields.get(key, key)] = to_value(stored)
        levels = tuple((str(grantee), level) for grantee, level in shares)
        return Record(self.object, {**self.constants, **fields}, levels, tuple(related))

    def _stored(self, key: str, value: Any) -> Any:
        """The value as the database holds it, which is what a filter compares."""
        return value.value if isinstance(value, Enum) else value

    def database(self) -> sharing_pb2.Database:
        """This table and the related ones, as `GetRecordFilter` takes them."""
        database = sharing_pb2.Database(dialect=f"SQL_DIALECT_{self.dialect.upper()}")
        self._add_tables(database)
        return database

    def _add_tables(self, database: sharing_pb2.Database) -> None:
        if self.object in database.tables:
            return
        table = database.tables[self.object]
        table.schema = self.schema
        table.name = self.table
        for key, field in self.fields.items():
            table.columns[field] = self.columns[key]
            if key == self.primary_key and field.lower() == "id":
                table.id_is_key = True
            if key in self.id_types:
                table.id_types[field] = _id_type(self.id_types[key])
        for field, value in self.constants.items():
            if isinstance(value, bool):
                table.constants[field].bool_value = value
            else:
                table.constants[field].string_value = value or ""
        if self.shares:
            database.share_tables[self.object].CopyFrom(_share_table(self.shares))
        for model in self.related:
            model._add_tables(database)


def _id_type(name: IdType) -> Any:
    return getattr(sharing_pb2, f"ID_TYPE_{name.upper()}")


def _share_table(shares: ShareTable) -> sharing_pb2.ShareTable:
    return sharing_pb2.ShareTable(
        schema=shares.schema,
        name=shares.name,
        record_column=shares.record_column,
        user_or_group_column=shares.user_or_group_column,
        level_column=shares.level_column,
        level=shares.level,
        record_id_type=_id_type(shares.record_id_type),
        user_or_group_id_type=_id_type(shares.user_or_group_id_type),
    )


def is_comparable(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return value is None or isinstance(value, str | int | Decimal | datetime.date | UUID)


def to_value(value: Any) -> Value:
    """Numbers travel as text, since protobuf's doubles would round a large id."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, float | Decimal):
        return format(Decimal(str(value)), "f")
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)

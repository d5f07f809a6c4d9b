"""Filters for SQLAlchemy 2.

accounts = model(Account)
select(Account).where(where(authz.filter(user, "read", accounts)))
"""

from typing import Any, Unpack

import sqlalchemy
from sqlalchemy.engine.default import DefaultDialect
from sqlalchemy.exc import CompileError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Mapper
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import NullType

from ._filter import Column, Filter, Parameter
from ._model import Dialect, IdType, Model, ModelOptions


class _MappedModel(Model):
    entity: type[Any]

    def _stored(self, key: str, value: Any) -> Any:
        # An Enum column stores a member's name by default, and a TypeDecorator stores what it likes.
        kind = sqlalchemy.inspect(self.entity).columns[key].type
        if isinstance(kind, sqlalchemy.Enum | sqlalchemy.TypeDecorator):
            process = kind.bind_processor(DefaultDialect())
            return process(value) if process else value
        return value


def model(
    entity: type[Any], object: str = "", *, dialect: Dialect = "postgresql", **options: Unpack[ModelOptions]
) -> Model:
    """Reads the table, the columns and the types of ids from a mapped class. The object's name is the class's."""
    mapper: Mapper[Any] = sqlalchemy.inspect(entity)
    table = mapper.local_table
    if not isinstance(table, sqlalchemy.Table):
        raise TypeError(f"{entity.__name__} is not mapped to a table")
    columns: dict[str, str] = {}
    id_types: dict[str, IdType] = {}
    for key, column in mapper.columns.items():
        if not isinstance(column, sqlalchemy.Column):
            continue
        columns[key] = column.name
        if isinstance(column.type, sqlalchemy.Integer):
            id_types[key] = "integer"
        elif isinstance(column.type, sqlalchemy.Uuid) and column.type.native_uuid and dialect == "postgresql":
            id_types[key] = "uuid"
    name = object or entity.__name__
    schema = table.schema or ""
    mapped = _MappedModel(name, table.name, columns, schema=schema, dialect=dialect, id_types=id_types, **options)
    mapped.entity = entity
    if len(mapper.primary_key) == 1:
        mapped.primary_key = mapper.get_property_by_column(mapper.primary_key[0]).key
    return mapped


class _Condition(FunctionElement[bool]):
    """Its arguments are the dialect's name, and then text, columns and parameters to be written in a row."""

    inherit_cache = True


@compiles(_Condition)
def _compile(element: _Condition, compiler: SQLCompiler, **options: Any) -> str:
    dialect, *parts = (compiler.process(clause, **options) for clause in element.clauses)
    # `str(query)` compiles for the dialect "default".
    actual = compiler.dialect.name.replace("mariadb", "mysql")
    if actual not in (dialect, "default"):
        raise CompileError(f"the filter is for {dialect}: pass dialect={actual!r} to grantd.sqlalchemy.model")
    return f"({''.join(parts)})"


def where(filter: Filter, entity: Any = None) -> sqlalchemy.ColumnElement[bool]:
    """The filter as a condition of a select, an update or a delete. `entity` is an `aliased` class, if you use one."""
    if not isinstance(filter.model, _MappedModel):
        raise TypeError("the filter's model must come from grantd.sqlalchemy.model")
    entity = filter.model.entity if entity is None else entity
    clauses: list[Any] = [sqlalchemy.literal_column(filter.model.dialect)]
    for part in filter.parts():
        if isinstance(part, Column):
            clauses.append(getattr(entity, part.key))
        elif isinstance(part, Parameter):
            clauses.append(sqlalchemy.bindparam(None, part.value, NullType()))
        elif part:
            clauses.append(sqlalchemy.literal_column(part))
    return _Condition(*clauses)

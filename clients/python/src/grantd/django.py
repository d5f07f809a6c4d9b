"""Filters for Django.

accounts = model(Account)
Account.objects.filter(where(authz.filter(user, "read", accounts)))
"""

from collections.abc import Sequence
from typing import Any, Unpack, cast

from django.db import NotSupportedError, connections, models, router

from ._filter import Column, Filter, Parameter
from ._model import Dialect, IdType, Model, ModelOptions


def model(entity: type[models.Model], object: str = "", **options: Unpack[ModelOptions]) -> Model:
    """Reads the table, the columns, the types of ids and the dialect from a model. The object's name is the class's.

    A foreign key goes by its column's attribute, `owner_id`. Call this once the apps are loaded.
    """
    vendor = connections[router.db_for_read(entity)].vendor
    if vendor not in ("postgresql", "mysql", "sqlite"):
        raise NotSupportedError(f"grantd has no filters for {vendor}")
    columns: dict[str, str] = {}
    id_types: dict[str, IdType] = {}
    for field in entity._meta.concrete_fields:
        columns[field.attname] = str(field.column)
        stored = field
        while isinstance(stored, models.ForeignKey):
            stored = stored.target_field
        if isinstance(stored, models.IntegerField):
            id_types[field.attname] = "integer"
        elif isinstance(stored, models.UUIDField) and vendor == "postgresql":
            id_types[field.attname] = "uuid"
    # Django has no setting for a schema, so users write one into the table's name: 'salesforce"."account'.
    schema, _, table = entity._meta.db_table.strip('"').rpartition('"."')
    name = object or entity.__name__
    found = Model(name, table, columns, schema=schema, dialect=cast(Dialect, vendor), id_types=id_types, **options)
    found.primary_key = entity._meta.pk.attname
    return found


class _Condition(models.Expression):
    """Leaves the table's own columns to Django, which renames the table in a subquery."""

    def __init__(self, filter: Filter) -> None:
        super().__init__(output_field=models.BooleanField())
        self.dialect = filter.model.dialect
        self.parts = list(filter.parts())
        self.columns: list[Any] = [models.F(part.key) for part in self.parts if isinstance(part, Column)]

    def get_source_expressions(self) -> list[Any]:
        return self.columns

    def set_source_expressions(self, expressions: Sequence[Any]) -> None:
        self.columns = list(expressions)

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        if connection.vendor != self.dialect:
            raise NotSupportedError(f"the filter is for {self.dialect}, and the query for {connection.vendor}")
        columns = iter(self.columns)
        sql = ""
        parameters: list[Any] = []
        for part in self.parts:
            if isinstance(part, Column):
                column, values = compiler.compile(next(columns))
                sql += column
                parameters.extend(values)
            elif isinstance(part, Parameter):
                sql += "%s"
                parameters.append(part.value)
            else:
                sql += part.replace("%", "%%")
        return f"({sql})", tuple(parameters)


def where(filter: Filter) -> models.Q:
    """The filter as a `Q`, for `filter`, `exclude` or an annotation."""
    return models.Q(_Condition(filter))

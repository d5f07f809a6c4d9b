"""A condition on a table's rows, for a WHERE clause."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ._model import Model

#: What grantd is told that the query calls the table. An ORM chooses the real alias only as it compiles the query.
ALIAS = "grantd_own_row"
_OWN_COLUMN = re.compile(rf'(["`]){ALIAS}\1\.\1((?:(?!\1).|\1\1)+)\1')


@dataclass(frozen=True)
class Column:
    """A column of the filtered table, by its key in the model."""

    key: str


@dataclass(frozen=True)
class Parameter:
    value: str | list[str]


@dataclass(frozen=True, eq=False)
class Filter:
    """Holds for exactly the rows on which the check is allowed.

    Pass `sql()` and `parameters` to a driver, or the whole to `where` of `grantd.sqlalchemy` or `grantd.django`.
    """

    model: Model
    #: With "none", no row passes and the query need not run.
    kind: Literal["none", "all", "conditional"]
    #: The SQL before, between and after the parameters.
    fragments: list[str]
    parameters: list[str | list[str]]
    #: The fields and tables that the model lacks, and that might have let more rows through.
    missing: list[str]
    revision: int

    def sql(self, placeholder: Literal["%s", "?", "$"] = "%s", *, offset: int = 0, alias: str = "") -> str:
        """`offset` is how many `$` parameters come before these. `alias` is what the query calls the table."""
        text = ""
        number = offset
        for part in self.parts():
            if isinstance(part, Parameter):
                number += 1
                text += f"${number}" if placeholder == "$" else placeholder
                continue
            if isinstance(part, Column):
                part = f"{self._quote(alias or self.model.table)}.{self._quote(self.model.columns[part.key])}"
            text += part.replace("%", "%%") if placeholder == "%s" else part
        return text

    def parts(self) -> Iterator[str | Column | Parameter]:
        """The condition in order, for a query builder."""
        keys = {column: key for key, column in self.model.columns.items()}
        for index, fragment in enumerate(self.fragments):
            if index > 0:
                yield Parameter(self.parameters[index - 1])
            position = 0
            for match in _OWN_COLUMN.finditer(fragment):
                quote, column = match.groups()
                yield fragment[position : match.start()]
                yield Column(keys[column.replace(quote * 2, quote)])
                position = match.end()
            yield fragment[position:]

    def _quote(self, name: str) -> str:
        # SQLite takes a misspelt name in double quotes for text, and one in backticks for the error that it is.
        quote = '"' if self.model.dialect == "postgresql" else "`"
        return quote + name.replace(quote, quote * 2) + quote

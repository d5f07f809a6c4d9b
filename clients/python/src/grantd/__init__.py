"""The client of grantd.

    authz = grantd.Client()
    authz.require("ana@example.com", "edit", "Account.Phone")

`grantd.fastapi`, `grantd.sqlalchemy`, `grantd.django` and `grantd.testing` are imported on their own.
"""

from ._async_client import AsyncAccess, AsyncClient
from ._client import Access, Client
from ._errors import Denied, NoAnswer
from ._filter import Filter
from ._model import Model, Record, ShareTable
from ._questions import Action, Decision

__all__ = [
    "Access",
    "Action",
    "AsyncAccess",
    "AsyncClient",
    "Client",
    "Decision",
    "Denied",
    "Filter",
    "Model",
    "NoAnswer",
    "Record",
    "ShareTable",
]

"""The settings of a client, blocking or not."""

import copy
import dataclasses
import os
from collections.abc import Iterable
from typing import Any, Self

from google.protobuf.message import Message

from ._connection import Connection, Endpoint, File
from ._model import ABSENT
from ._questions import Questions


class BaseClient:
    def __init__(
        self,
        address: str | None = None,
        *,
        org: str | None = None,
        timeout: float = 1.0,
        token: str | None = None,
        token_file: File | None = None,
        server_ca: File | None = None,
        client_cert: File | None = None,
        client_key: File | None = None,
    ) -> None:
        """`address` is HOST:PORT, https://HOST:PORT or unix:PATH. `timeout` is each call's deadline, in seconds.

        What is left out comes from GRANTD_SERVER, GRANTD_ORG, GRANTD_TOKEN and so on.
        """
        self._connection = Connection(Endpoint(address, token, token_file, server_ca, client_cert, client_key))
        self._questions = Questions(org=org or os.environ.get("GRANTD_ORG", ""))
        self._timeout = timeout

    def scoped(
        self,
        *,
        org: str = ABSENT,
        min_revision: int | None = None,
        epoch: int | None = None,
        activated: Iterable[str] | None = None,
        use_derived_shares: bool | None = None,
        timeout: float | None = None,
    ) -> Self:
        """A client for one tenant, session or revision. It shares the connection, so make one for each request."""
        # A look-up of the tenant that found nothing gives None or "".
        if not org:
            raise ValueError("org is empty, which would ask the default org about another tenant's user")
        if isinstance(activated, str):
            raise TypeError("activated is a list of names")
        changes: dict[str, Any] = {
            "org": None if org is ABSENT else org,
            "min_revision": min_revision,
            "epoch": epoch,
            "activated": None if activated is None else tuple(activated),
            "use_derived_shares": use_derived_shares,
        }
        given = {name: value for name, value in changes.items() if value is not None}
        client = copy.copy(self)
        client._questions = dataclasses.replace(self._questions, **given)
        if timeout is not None:
            client._timeout = timeout
        return client

    def _with_scope(self, request: Message) -> Message:
        """A copy of the request in which this client's scope fills in what the request's own leaves out."""
        scope = self._questions.scope()
        if scope is None or "scope" not in request.DESCRIPTOR.fields_by_name:
            return request
        kind: Any = type(request)
        scoped: Message = kind(scope=scope)
        scoped.MergeFrom(request)
        return scoped

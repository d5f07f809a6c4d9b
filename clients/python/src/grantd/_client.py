"""The blocking client. `_async_client` mirrors it."""

import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self, TypeVar

import grpc
from google.protobuf.message import Message

from ._access import BaseAccess
from ._base_client import BaseClient
from ._connection import HEALTH_CHECK, SERVING
from ._errors import NoAnswer, no_answer
from ._filter import Filter
from ._model import ABSENT, Model, Record
from ._questions import (
    Action,
    Decision,
    Target,
    denial,
    read_decision,
    read_decisions,
    read_filter,
    read_record_actions,
)
from .v1.authorization_pb2 import GetObjectAccessResponse, GetUserAccessResponse, User

Response = TypeVar("Response", bound=Message)


class Client(BaseClient):
    """Asks grantd. Make one for the process: threads can share it. Every call may raise `NoAnswer`."""

    def check(self, user: str, action: Action, target: Target) -> Decision:
        """The decision, with its reason."""
        return read_decision(self._send(self._questions.check(user, action, target)))

    def can(self, user: str, action: Action, target: Target) -> bool:
        """Whether the user may do this with an object, a field, a record or a permission."""
        answer = self._send(self._questions.check(user, action, target))
        return bool(answer.allowed)

    def require(self, user: str, action: Action, target: Target) -> None:
        """Raises `Denied` unless the user may."""
        decision = self.check(user, action, target)
        if not decision.allowed:
            raise denial(user, action, target, decision)

    def check_all(self, checks: Iterable[tuple[str, Action, str | Model]]) -> list[Decision]:
        """Many checks in one call, from one revision and in order."""
        return read_decisions(self._send(self._questions.check_all(checks)))

    def record_actions(self, user: str, records: Iterable[Record]) -> list[list[Action]]:
        """All that the user may do with each record, in one call."""
        return read_record_actions(self._send(self._questions.record_actions(user, records)))

    def users(self, action: Action, target: Target, *, page_size: int = 0) -> Iterator[User]:
        """Everyone for whom the check is allowed. Pages are fetched as they are needed."""
        token = ""
        while True:
            page = self._send(self._questions.users(action, target, page_size, token))
            yield from page.users
            token = page.next_page_token
            if not token:
                return

    def access(self, user: str, object: str | Model) -> "Access":
        """What the user may do with an object and its fields. Keep it for one request."""
        model = object if isinstance(object, Model) else Model(object)
        return Access(self, user, model, self._send(self._questions.access(user, model)))

    def user_access(
        self, user: str, *, objects: Iterable[str] = (), include_fields: bool = False
    ) -> GetUserAccessResponse:
        """All that the user holds, as a login payload needs it."""
        answer: GetUserAccessResponse = self._send(self._questions.user_access(user, objects, include_fields))
        return answer

    def filter(self, user: str, action: Action, model: Model, *, reads_all_rows: bool = False) -> Filter:
        """The condition for the rows on which the user may do this. `reads_all_rows` makes it quicker for a count."""
        return read_filter(self._send(self._questions.filter(user, action, model, reads_all_rows)), model)

    def call(self, request: Message, response: type[Response]) -> Response:
        """Sends any unary request of `grantd.v1`, with this client's scope, credentials and deadline."""
        answer = self._send(self._with_scope(request))
        if not isinstance(answer, response):
            raise TypeError(f"the call was made, and its answer is a {type(answer).__name__}")
        return answer

    def wait_ready(self, timeout: float = 30.0) -> None:
        """Waits until grantd has loaded its orgs. Call it at start-up, since a sidecar may start after its service."""
        check = self._connection.channel().grpc.unary_unary(HEALTH_CHECK)
        deadline = time.monotonic() + timeout
        cause = "it is still loading"
        while (left := deadline - time.monotonic()) > 0:
            try:
                if check(b"", timeout=left) == SERVING:
                    return
            except grpc.RpcError as error:
                cause = str(error.details())
            time.sleep(0.02)
        raise NoAnswer(f"grantd was not ready after {timeout} s: {cause}", grpc.StatusCode.DEADLINE_EXCEEDED)

    def close(self) -> None:
        if channel := self._connection.take():
            channel.grpc.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _send(self, request: Message) -> Any:
        method = self._connection.channel().method(request)
        try:
            return method(request, timeout=self._timeout, metadata=self._connection.endpoint.metadata())
        except grpc.RpcError as error:
            raise no_answer(error) from error


class Access(BaseAccess):
    """What one user may do with one object: it masks rows, and guards bodies and sort keys."""

    def __init__(self, client: Client, user: str, model: Model, answer: GetObjectAccessResponse) -> None:
        super().__init__(user, model, answer)
        self._client = client

    def filter(self, action: Action = "read", *, reads_all_rows: bool = False) -> Filter:
        """The condition for the rows on which the user may do this."""
        return self._client.filter(self.user, action, self.model, reads_all_rows=reads_all_rows)

    def require_editable(self, body: Mapping[str, Any], record: Any = ABSENT) -> None:
        """Raises `Denied` unless the user may edit every key of the body.

        With the stored row or its `Record`, the user needs Edit on it, and Transfer if the body changes its owner.
        Without it, no record is checked, and a body that names an owner is refused.
        """
        for action, target in self._checks_for_edit(body, record):
            self._client.require(self.user, action, target)

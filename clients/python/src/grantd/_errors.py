"""The two ways in which a guard refuses. They share no base, so that an outage is never caught as a denial."""

from collections.abc import Iterable

import grpc


class Denied(Exception):
    """grantd answered, and the user may not do this. Over HTTP it is a 403."""

    def __init__(self, message: str, reason: str = "NOT_GRANTED", fields: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.reason = reason
        #: The keys that were refused, in the caller's spelling.
        self.fields = tuple(fields)


class NoAnswer(Exception):
    """grantd was down, late or stale, or refused the call. Nothing is allowed. Over HTTP it is a 503."""

    def __init__(self, message: str, code: grpc.StatusCode = grpc.StatusCode.UNKNOWN) -> None:
        super().__init__(message)
        self.code = code


def no_answer(error: grpc.RpcError) -> NoAnswer:
    return NoAnswer(f"grantd gave no answer: {error.code().name}: {error.details()}", error.code())

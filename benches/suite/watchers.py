"""Many Watch streams from one process, each on its own connection. Bare HTTP/2, so that the client costs little."""

import resource
import selectors
import socket
import time
from collections import Counter
from collections.abc import Callable
from typing import Self

from .process import PATIENCE, Failure

DATA, HEADERS, RESET, SETTINGS, GOAWAY, WINDOW_UPDATE = 0, 1, 3, 4, 7, 8
END_STREAM, ACK, END_HEADERS = 1, 1, 4
WINDOW = (1 << 30).to_bytes(4)
#: The fields of WatchResponse.
CHANGE, HEARTBEAT = 3, 4
#: A WatchRequest for every org, in the packed encoding.
REQUEST = b"\x18\x02"
CALL = {
    ":method": "POST",
    ":scheme": "http",
    ":authority": "localhost",
    ":path": "/grantd.v1.WatchService/Watch",
    "content-type": "application/grpc",
    "te": "trailers",
}


def _frame(kind: int, flags: int, stream: int, content: bytes = b"") -> bytes:
    return len(content).to_bytes(3) + bytes([kind, flags]) + stream.to_bytes(4) + content


def _opening() -> bytes:
    literals = (bytes([0, len(name), *name.encode(), len(value), *value.encode()]) for name, value in CALL.items())
    return (
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
        + _frame(SETTINGS, 0, 0, b"\x00\x04" + WINDOW)
        + _frame(WINDOW_UPDATE, 0, 0, WINDOW)
        + _frame(HEADERS, END_HEADERS, 1, b"".join(literals))
        + _frame(DATA, END_STREAM, 1, len(REQUEST).to_bytes(5) + REQUEST)
    )


class Watcher:
    def __init__(self, address: str) -> None:
        host, port = address.rsplit(":", 1)
        self.socket = socket.create_connection((host, int(port)))
        self.socket.sendall(_opening())
        #: How many events of each kind have come.
        self.events: Counter[int] = Counter()
        self._frames, self._messages = bytearray(), bytearray()

    def read(self) -> None:
        received = self.socket.recv(1 << 18)
        if not received:
            raise Failure("the hub closed a Watch connection")
        self._frames += received
        while len(self._frames) >= (end := 9 + int.from_bytes(self._frames[:3])):
            kind, flags = self._frames[3:5]
            if kind == DATA:
                self._messages += self._frames[9:end]
            elif kind == SETTINGS and not flags & ACK:
                self.socket.sendall(_frame(SETTINGS, ACK, 0))
            elif kind in (RESET, GOAWAY) or (kind == HEADERS and flags & END_STREAM):
                raise Failure("the hub ended a Watch stream")
            del self._frames[:end]
        while len(self._messages) >= (end := 5 + int.from_bytes(self._messages[1:5])):
            self.events.update(tag >> 3 for tag in self._messages[5:end][:1])
            del self._messages[:end]


class Watchers:
    def __init__(self) -> None:
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        self.all: list[Watcher] = []
        self._selector = selectors.DefaultSelector()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._selector.close()
        for watcher in self.all:
            watcher.socket.close()

    def add(self, address: str) -> None:
        self.all.append(Watcher(address))
        self._selector.register(self.all[-1].socket, selectors.EVENT_READ, self.all[-1])

    def read_until(self, is_done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not is_done():
            if time.monotonic() > deadline:
                raise Failure("a Watch stream did not get what it was due")
            for key, _ in self._selector.select(0.01):
                key.data.read()

    def read_until_each_has(self, event: int, count: int) -> None:
        self.read_until(lambda: all(watcher.events[event] >= count for watcher in self.all))

    def read_for(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.read_until(lambda: time.monotonic() > end)

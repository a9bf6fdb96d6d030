"""Pickled messages over a socket whose other end may hang, or die in mid-message."""

import pickle
import select
import signal
import socket
from contextlib import suppress
from typing import Any

TRACE_SIGNAL = signal.SIGUSR2  # asks a child for its stack, even while it holds the GIL
_HEADER = 8
_PIECE_BYTES = 2**18  # macOS refuses to send 2 GiB in one call


def _framed(message: Any) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(_HEADER) + data


def ready(readable: list[Any], timeout: float | None, writable: list[Any] | None = None) -> bool:
    """Wait as `select` does, but with no limit on the numbers of the descriptors."""
    watch = select.poll()
    for end in readable:
        watch.register(end, select.POLLIN)
    for end in writable or ():
        watch.register(end, select.POLLIN | select.POLLOUT)
    return bool(watch.poll(None if timeout is None else 1000 * timeout))


class ParentEnd:
    """The supervisor's end of the socket, which never blocks."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self.socket, self.unsent, self._unread = end, bytearray(), bytearray()

    @property
    def is_mid_message(self) -> bool:
        return bool(self.unsent or self._unread)

    def send(self, message: Any) -> None:
        self.unsent += _framed(message)
        self._flush()

    def _flush(self) -> None:
        with suppress(BlockingIOError, ConnectionError):
            while self.unsent:
                del self.unsent[: self.socket.send(self.unsent[:_PIECE_BYTES])]

    def receive(self) -> list[Any]:
        self._flush()
        unread, messages, at = self._unread, [], 0
        with suppress(BlockingIOError, ConnectionError):
            while piece := self.socket.recv(_PIECE_BYTES):
                unread += piece
        while len(unread) >= (start := at + _HEADER):
            stop = start + int.from_bytes(unread[at:start])
            if stop > len(unread):
                break
            messages.append(pickle.loads(unread[start:stop]))
            at = stop
        del unread[:at]
        return messages

    def close(self) -> None:
        with suppress(OSError):  # a forked process may hold a copy, so closing is not enough
            self.socket.shutdown(socket.SHUT_RDWR)
        self.socket.close()


class ChildEnd:
    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.setblocking(True)

    def send(self, message: Any) -> None:
        self._socket.sendall(_framed(message))

    def has_message(self) -> bool:
        return ready([self._socket], 0)

    def receive(self) -> Any:
        return pickle.loads(self._read(int.from_bytes(self._read(_HEADER))))

    def _read(self, size: int) -> bytearray:
        data = bytearray()
        while len(data) < size:
            if not (piece := self._socket.recv(min(size - len(data), 2**20))):
                raise EOFError
            data += piece
        return data

"""Messages between ranks. Nothing here waits long for another rank, which may be frozen.

Long messages take turns in both directions, so that rank 0's memory does not grow with the ranks.
"""

import pickle
import time
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from sweep.errors import FrontsweepError

_SHORTEST_INTERVAL, _LONGEST_INTERVAL, IDLE_INTERVAL = 5e-5, 5e-3, 0.05
# Many libraries count bytes in a C int, so a longer message goes in pieces.
_PIECE_BYTES = 2**30
_MORE_FOLLOWS = 100  # the tag of each piece but the last, which has the message's kind
# With this much under way, the next message waits; but only so long, as a rank may be frozen.
BYTES_AT_ONCE, _TURN_SECONDS = 32_000_000, 2.0


class Message(NamedTuple):
    sender: int
    kind: int
    content: Any
    size: int  # in bytes


class _Transfer(NamedTuple):
    rank: int  # at the other end
    tag: int
    buffer: memoryview
    request: Any
    began: float


def poll_interval(waited: float) -> float:
    """Return how long to sleep: briefly while an answer is likely, and longer on an idle rank."""
    return IDLE_INTERVAL if waited > 5 else min(_LONGEST_INTERVAL, _SHORTEST_INTERVAL + waited / 4)


def _recent_bytes(transfers: list[_Transfer]) -> int:
    since = time.monotonic() - _TURN_SECONDS
    return sum(len(transfer.buffer) for transfer in transfers if transfer.began > since)


class World:
    is_broken = False  # a rank has frozen, so that no further run can start in this process

    def __init__(self, mpi: Any, host: str) -> None:
        if World.is_broken:
            raise FrontsweepError("a rank froze in an earlier run: start the program again")
        self._mpi, self._comm, self._status = mpi, mpi.COMM_WORLD.Dup(), mpi.Status()
        self.rank, self.size = self._comm.Get_rank(), self._comm.Get_size()
        self.hosts: list[str] = self._comm.gather(host)  # of each rank; known to rank 0
        self.silent: set[int] = set()  # the ranks that rank 0 has given up on
        self._sending: list[_Transfer] = []
        # The sender, tag, size and handle of each piece whose data is still with its sender.
        self._announced: deque[tuple[int, int, int, Any]] = deque()
        self._receiving: list[_Transfer] = []
        self._pieces: dict[int, list[memoryview]] = defaultdict(list)

    def largest(self, number: int) -> int:
        """Return the largest of the ranks' numbers. All must call this, before any message."""
        return self._comm.allreduce(number, self._mpi.MAX)

    def send(self, rank: int, kind: int, content: Any = None) -> None:
        self.send_to_each([rank], kind, content)

    def send_to_each(self, ranks: Iterable[int], kind: int, content: Any) -> None:
        """Send them all the same content, from one buffer."""
        data = memoryview(pickle.dumps(content, pickle.HIGHEST_PROTOCOL))
        while _recent_bytes(self._sending) > BYTES_AT_ONCE:
            self._push()
            time.sleep(_SHORTEST_INTERVAL)
        for rank in ranks:
            for start in range(0, len(data), _PIECE_BYTES):
                piece = data[start : start + _PIECE_BYTES]
                tag = kind if start + len(piece) == len(data) else _MORE_FOLLOWS
                request = self._comm.Isend(piece, rank, tag)
                self._sending.append(_Transfer(rank, tag, piece, request, time.monotonic()))

    def _push(self) -> None:
        """Test the pending sends, as a long message moves on only while it is tested."""
        self._sending = [transfer for transfer in self._sending if not transfer.request.Test()]

    def poll(self) -> Message | None:
        """Return a message if one has arrived. Each sender's come in the order sent."""
        self._push()
        self._begin_receiving()
        behind = set()
        for place, (sender, tag, buffer, request, _) in enumerate(self._receiving):
            if sender not in behind and request.Test():
                del self._receiving[place]
                self._pieces[sender].append(buffer)
                return None if tag == _MORE_FOLLOWS else self._message(sender, tag)
            behind.add(sender)
        return None

    def _begin_receiving(self) -> None:
        probe, status = self._comm.Improbe, self._status
        # Twice, as the first probe may only make the library look at its network.
        while handle := probe(status=status) or probe(status=status):
            self._announced.append((status.source, status.tag, status.Get_count(), handle))
        room = BYTES_AT_ONCE - _recent_bytes(self._receiving) if self._announced else 0
        while self._announced and room > 0:
            sender, tag, size, handle = self._announced.popleft()
            buffer = memoryview(bytearray(size))
            request = handle.Irecv(buffer)
            self._receiving.append(_Transfer(sender, tag, buffer, request, time.monotonic()))
            room -= size

    def _message(self, sender: int, kind: int) -> Message:
        pieces = self._pieces.pop(sender)
        data = pieces[0] if len(pieces) == 1 else b"".join(pieces)
        del pieces  # before unpickling makes a further copy
        return Message(sender, kind, pickle.loads(data), len(data))

    @property
    def kept_waiting(self) -> set[int]:
        """The ranks whose messages have not had their turn yet."""
        return {sender for sender, *_ in self._announced}

    @property
    def is_moving_data(self) -> bool:
        transfers = [*self._sending, *self._receiving]
        return bool(self._announced) or any(each.rank not in self.silent for each in transfers)

    def flush(self) -> None:
        while self._sending:
            self._push()
            time.sleep(_SHORTEST_INTERVAL)

    def free(self) -> None:
        self._comm.Free()

    def abort(self, code: int) -> None:
        self._mpi.COMM_WORLD.Abort(code)  # on any other, MPICH ends only this rank

"""Messages between ranks. Sending and polling never wait for another, which may be frozen."""

import time
from typing import Any, NamedTuple

from sweep.errors import FrontsweepError

_SHORTEST_INTERVAL, _LONGEST_INTERVAL, IDLE_INTERVAL = 5e-5, 5e-3, 0.05


class Message(NamedTuple):
    sender: int
    kind: int
    content: Any


def poll_interval(waited: float) -> float:
    """Return how long to sleep: briefly while an answer is likely, and longer on an idle rank."""
    return IDLE_INTERVAL if waited > 5 else min(_LONGEST_INTERVAL, _SHORTEST_INTERVAL + waited / 4)


class World:
    is_broken = False  # a rank has frozen, so that no further run can start in this process

    def __init__(self, mpi: Any, host: str) -> None:
        if World.is_broken:
            raise FrontsweepError("a rank froze in an earlier run: start the program again")
        self._mpi, self._comm, self._status = mpi, mpi.COMM_WORLD.Dup(), mpi.Status()
        self.rank, self.size = self._comm.Get_rank(), self._comm.Get_size()
        self.hosts: list[str] = self._comm.gather(host)  # of each rank; known to rank 0
        self.silent: set[int] = set()  # the ranks that rank 0 has given up on
        self._sending: list[tuple[int, Any]] = []
        self._receiving: list[tuple[int, int, Any]] = []

    def send(self, rank: int, kind: int, content: Any = None) -> None:
        self._sending.append((rank, self._comm.isend(content, rank, kind)))

    def _push(self) -> None:
        """Test the pending sends, as a long message moves on only while it is tested."""
        self._sending = [(to, request) for to, request in self._sending if not request.Test()]

    def poll(self) -> Message | None:
        """Return a message if one has arrived. Each sender's come in the order sent."""
        self._push()
        # Twice, as the first probe may only make the library look at its network.
        found = self._comm.improbe(status=self._status) or self._comm.improbe(status=self._status)
        if found:
            sender, kind = self._status.Get_source(), self._status.Get_tag()
            self._receiving.append((sender, kind, found.irecv()))
        behind = set()
        for place, (sender, kind, request) in enumerate(self._receiving):
            if sender not in behind and (answer := request.test())[0]:
                del self._receiving[place]
                return Message(sender, kind, answer[1])
            behind.add(sender)
        return None

    @property
    def is_moving_data(self) -> bool:
        return any(entry[0] not in self.silent for entry in [*self._sending, *self._receiving])

    def flush(self) -> None:
        while self._sending:
            self._push()
            time.sleep(_SHORTEST_INTERVAL)

    def free(self) -> None:
        self._comm.Free()

    def abort(self, code: int) -> None:
        self._mpi.COMM_WORLD.Abort(code)  # on any other, MPICH ends only this rank

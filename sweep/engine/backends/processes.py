"""Workers in supervised processes."""

import time
from collections.abc import Mapping

from sweep.engine.supervision.channel import ready
from sweep.engine.supervision.fork_server import ForkServer
from sweep.engine.supervision.supervisor import PickledAssignment, Supervisor
from sweep.engine.worker import Assignment, Batch, Report

# Waking for each result of a tiny task would cost more than the task.
_PAUSE_SECONDS = 0.003


class Processes:
    def __init__(
        self,
        pickled: PickledAssignment,
        servers: Mapping[int, ForkServer],
        assignment: Assignment | None,
    ) -> None:
        self.workers = range(min(servers), max(servers) + 1)
        self._supervisors = {
            worker: Supervisor(worker, pickled, server, assignment)
            for worker, server in servers.items()
        }

    def submit(self, worker: int, batch: Batch) -> None:
        self._supervisors[worker].submit(batch)

    def collect(self, timeout: float) -> list[Report]:
        deadline, supervisors = time.monotonic() + timeout, self._supervisors.values()
        while True:
            watched = [end for one in supervisors for end in one.sockets()]
            sending = [one.channel for one in supervisors if one.channel.unsent]
            writable = [channel.socket for channel in sending if channel.socket in watched]
            ready(watched, max(0, deadline - time.monotonic()), writable)
            found = [report for one in supervisors if (report := one.poll())]
            if found or time.monotonic() >= deadline:
                return found
            if not any(one.channel.is_mid_message for one in supervisors):
                time.sleep(_PAUSE_SECONDS)

    def name(self, worker: int) -> str:
        return f"worker {worker}"

    def recall(self) -> None:
        for supervisor in self._supervisors.values():
            supervisor.recall()

    def close(self) -> None:
        for supervisor in self._supervisors.values():
            supervisor.dismiss()
        for supervisor in self._supervisors.values():
            supervisor.close()

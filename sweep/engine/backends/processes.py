"""Workers in supervised processes."""

import time
from collections.abc import Mapping

from sweep.engine.supervision.channel import ready
from sweep.engine.supervision.keeper import Keeper
from sweep.engine.supervision.supervisor import PickledAssignment, Supervisor
from sweep.engine.worker import Assignment, Batch, Report

# Waking for each result of a tiny task would cost more than the task. A batch that is
# nearly over is looked at sooner, as its worker will want the next.
_NAP_SECONDS, _NAP_SECONDS_A_TASK, _WORTH_WAKING_BYTES = 0.006, 4e-5, 50_000


class Processes:
    def __init__(
        self,
        pickled: PickledAssignment,
        keepers: Mapping[int, Keeper],
        assignment: Assignment | None,
    ) -> None:
        self.workers = range(min(keepers), max(keepers) + 1)
        self._supervisors = {
            worker: Supervisor(worker, pickled, keeper, assignment)
            for worker, keeper in keepers.items()
        }

    def submit(self, worker: int, batch: Batch) -> None:
        self._supervisors[worker].submit(batch)

    def collect(self, timeout: float) -> list[Report]:
        deadline, all_of_them = time.monotonic() + timeout, self._supervisors.values()
        while True:
            watched = [end for one in all_of_them for end in one.sockets()]
            sending = [one.channel for one in all_of_them if one.channel.unsent]
            writable = [channel.socket for channel in sending if channel.socket in watched]
            ready(watched, max(0, deadline - time.monotonic()), writable)
            found = [report for one in all_of_them if (report := one.poll())]
            if found or (left := deadline - time.monotonic()) <= 0:
                return found
            if not writable and all(s.channel.last_read < _WORTH_WAKING_BYTES for s in all_of_them):
                held = min((one.tasks_held for one in all_of_them if one.tasks_held), default=0)
                time.sleep(min(left, _NAP_SECONDS, held * _NAP_SECONDS_A_TASK))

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

"""Choose the workers for a run on one machine."""

import numpy as np
from numpy.typing import NDArray

from sweep.engine.backends import Backend
from sweep.engine.backends.processes import Processes
from sweep.engine.backends.threads import Threads
from sweep.engine.supervision.environment import copies_are_safe
from sweep.engine.supervision.keeper import Keeper
from sweep.engine.supervision.supervisor import PickledAssignment
from sweep.engine.worker import Assignment
from sweep.errors import InputError
from sweep.resources import usable_cores
from sweep.tasks.experiment import Experiment, UserFunction

# The Python round each compiled task holds the GIL, so threads queue up behind it on tiny tasks.
# Processes do not, but each has to start.
_GIL_SECONDS_A_TASK, _PROCESS_START_SECONDS = 4e-4, 1.0
_MOST_STARTED_EARLY = 8


class Local:
    """By default, as many workers as affinity and container limits allow.

    `cpus` are those that a launcher gave this process, which its workers share.
    """

    def __init__(self, experiment: Experiment, workers: int | None, cpus: int) -> None:
        self._asked = int(workers or usable_cores())
        # By the workers asked for, as the last bits of a sum may depend on the threads.
        self._threads = max(1, cpus // self._asked)
        self._is_function, self._copy = isinstance(experiment, UserFunction), False
        # A copy of this process also has what was set in libraries, and needs no pickling. Several
        # copies would share the model's connections, so several workers are new Pythons.
        if isinstance(experiment, UserFunction) and self._asked == 1:
            self._copy = not experiment.importable and experiment.fork_safe and copies_are_safe()
        # They load while the master opens the store.
        early = min(self._asked, _MOST_STARTED_EARLY) if self._is_function and not self._copy else 0
        self._spare = [Keeper(self._threads) for _ in range(early)]
        self.warm_up(max(1, early - 1))  # not all, as the master needs a core for its own imports

    def warm_up(self, keepers: int | None = None) -> None:
        for keeper in self._spare[:keepers]:
            keeper.warm_up()

    def backend(self, assignment: Assignment, costs: NDArray[np.float64]) -> Backend:
        workers, copy = min(self._asked, len(costs)), self._copy
        queueing = len(costs) * _GIL_SECONDS_A_TASK - costs.sum() / workers
        if not self._is_function and (workers == 1 or queueing < _PROCESS_START_SECONDS):
            return Threads(assignment, range(workers))
        try:
            pickled = PickledAssignment.of(assignment, packed=not copy)
        except InputError:
            if workers > 1:
                raise
            pickled, copy = PickledAssignment.of(assignment, packed=False), True
        keepers = [] if copy else self._spare[:workers]
        keepers += [Keeper(self._threads, copy, assignment) for _ in range(workers - len(keepers))]
        return Processes(pickled, dict(enumerate(keepers)), assignment)

    def close(self) -> None:
        for keeper in self._spare:
            keeper.close()

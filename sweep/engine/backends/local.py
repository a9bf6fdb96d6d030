"""Choose the workers for a run on one machine."""

import numpy as np
from numpy.typing import NDArray

from sweep.engine.backends import Backend
from sweep.engine.backends.processes import Processes
from sweep.engine.backends.threads import Threads
from sweep.engine.supervision.environment import forks_are_safe
from sweep.engine.supervision.fork_server import ForkServer
from sweep.engine.supervision.supervisor import PickledAssignment
from sweep.engine.worker import Assignment
from sweep.errors import InputError
from sweep.resources import usable_cores
from sweep.tasks.experiment import UserFunction

# The Python around each compiled task holds the GIL, so threads queue up behind it on tiny tasks.
# Processes do not, but each has to start.
_GIL_SECONDS_PER_TASK, _PROCESS_START_SECONDS = 4e-4, 1.0


def local_backend(
    assignment: Assignment, costs: NDArray[np.float64], workers: int | None, cpus: int
) -> Backend:
    """Start workers for tasks of these costs: by default, one for each usable core.

    `cpus` are those that a launcher gave this process, which its workers share.
    """
    experiment, asked = assignment.experiment, int(workers or usable_cores())
    workers, fork = min(asked, len(costs)), False
    if isinstance(experiment, UserFunction):
        # A fork of this process also has what was set in libraries, and needs no pickling. Several
        # forks would share the model's connections, so several workers are new Pythons.
        if asked == 1 and not experiment.importable:
            fork = experiment.fork_safe and forks_are_safe()
    else:
        queueing = len(costs) * _GIL_SECONDS_PER_TASK - costs.sum() / workers
        if workers == 1 or queueing < _PROCESS_START_SECONDS:
            return Threads(assignment, range(workers))
    try:
        pickled = PickledAssignment.of(assignment, for_fork=fork)
    except InputError:
        if workers > 1:
            raise
        pickled, fork = PickledAssignment.of(assignment, for_fork=True), True
    # This goes by the workers asked for, as the last bits of a sum may depend on the threads.
    threads = max(1, cpus // asked)
    servers = {worker: ForkServer(threads, fork, assignment) for worker in range(workers)}
    return Processes(pickled, servers, assignment)

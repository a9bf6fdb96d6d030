"""The child's program: load the experiment, then report each task as it ends."""

import faulthandler
import os
import pickle
import sys
import time
from contextlib import suppress
from typing import NamedTuple

from sweep.engine.supervision.channel import TRACE_SIGNAL, ChildEnd
from sweep.engine.supervision.environment import limit_loaded_libraries, reopen_files
from sweep.engine.worker import Assignment, Batch, work
from sweep.errors import FrontsweepError
from sweep.tasks.experiment import UserFunction

BEGUN, FINISHED, RECALL = "begun", "finished", "recall"


class Inherited(NamedTuple):
    """What a fork of the supervisor's process starts with."""

    assignment: Assignment | None
    threads: int


class Loaded(NamedTuple):
    pid: int
    differences: dict[str, str]
    error: str = ""


def serve(descriptor: int, trace: int, inherited: Inherited | None = None) -> None:
    for passed in (descriptor, trace):
        os.set_inheritable(passed, False)
    faulthandler.enable(trace, all_threads=False)
    faulthandler.register(TRACE_SIGNAL, trace, all_threads=False)
    channel = ChildEnd(descriptor)
    with suppress(EOFError, ConnectionError):
        if assignment := _load(channel, inherited):
            while True:
                if isinstance(order := channel.receive(), Batch):
                    _work(assignment, order, channel)
    flush_output()


def _load(channel: ChildEnd, inherited: Inherited | None) -> Assignment | None:
    pickled = channel.receive()
    try:
        if inherited:
            limit_loaded_libraries(inherited.threads)
            reopen_files()
        assignment = (inherited and inherited.assignment) or pickle.loads(pickled)
        differences = {}
        if isinstance(assignment.experiment, UserFunction):
            differences = assignment.experiment.prepare_worker(is_new=inherited is None)
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, FrontsweepError) else f"{type(error).__name__}: "
        channel.send(Loaded(os.getpid(), {}, f"{kind}{error}"))
        return None
    channel.send(Loaded(os.getpid(), differences))
    return assignment


def _work(assignment: Assignment, batch: Batch, channel: ChildEnd) -> None:
    pid = os.getpid()
    began = time.monotonic()  # first, so that the slice ends here before it does for the supervisor
    channel.send(BEGUN)
    for event in work(assignment, batch, channel.has_message, began):
        if os.getpid() != pid:  # the function has forked, and both have returned
            os._exit(0)
        channel.send(event)
    flush_output()
    channel.send(FINISHED)


def flush_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()

"""The fork server's program. It imports little, as every rank starts one before MPI."""

import ctypes
import json
import os
import signal
import socket
import sys
import time
from contextlib import suppress

from sweep import stopping
from sweep.engine.supervision.channel import TRACE_SIGNAL, ready

START, KILL, TRACE_AND_KILL = b"s", b"k", b"t"
ENVIRONMENT = b"e"  # followed by a line of JSON
STATUS_BYTES = 4
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def serve_forks(descriptor: int, parent: int) -> list[int]:
    """Serve requests. This returns only in a new child, with the descriptors sent for it."""
    control = socket.socket(fileno=descriptor)
    control.setblocking(True)
    for number in stopping.SIGNALS:  # the supervisor decides what a stop means
        signal.signal(number, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    # Orphans come here and not to init, so that none gets away.
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    woken, waker = socket.socketpair()
    waker.setblocking(False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(waker.fileno(), warn_on_full_buffer=False)

    child = 0
    with suppress(ConnectionError):
        while os.getppid() == parent:
            ready([control, woken], 0.2)
            if ready([woken], 0):
                woken.recv(4096)
            if child and (code := _reap(child)) is not None:
                _kill_all(child)
                child = 0
                control.sendall(code.to_bytes(STATUS_BYTES, signed=True))
            if not ready([control], 0):
                continue
            order, descriptors, _, _ = socket.recv_fds(control, 1, 2)
            if not order:
                break
            if order == ENVIRONMENT:
                with control.makefile("rb", buffering=0) as stream:
                    os.environ.update(json.loads(stream.readline()))
            elif order == START:
                # Imported here once, and not again in each child that replaces a crashed one.
                import sweep.engine.supervision.child
                import sweep.experiments  # noqa: F401

                if not (child := _fork([control, woken, waker])):
                    return descriptors
                for passed in descriptors:
                    os.close(passed)
            elif child:
                if order == TRACE_AND_KILL:
                    os.kill(child, TRACE_SIGNAL)
                    time.sleep(0.03)
                os.kill(child, signal.SIGKILL)
    if child:
        os.kill(child, signal.SIGKILL)
        _kill_all(child)
    os._exit(0)


def _fork(ours: list[socket.socket]) -> int:
    server = os.getpid()
    if child := os.fork():
        return child
    os.setsid()
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != server:
        os._exit(1)
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGCHLD, *stopping.SIGNALS):
        signal.signal(number, signal.SIG_DFL)
    for end in ours:
        end.close()
    return 0


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _reap(child: int) -> int | None:
    """Return the child's exit code if it has ended, and reap any orphans on the way."""
    while (ended := os.waitpid(-1, os.WNOHANG))[0]:
        if ended[0] == child:
            return os.waitstatus_to_exitcode(ended[1])
    return None


def _kill_all(group: int) -> None:
    """Kill all that a child started, whether or not it stayed in the child's process group."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)
    deadline = time.monotonic() + 5  # a process that waits on a dead disk cannot die
    with suppress(ChildProcessError):
        while time.monotonic() < deadline:
            if os.waitpid(-1, os.WNOHANG)[0]:
                continue
            import psutil

            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    process.kill()
            time.sleep(0.002)

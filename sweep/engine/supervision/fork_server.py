"""Start a fork server, and ask it to start and kill children."""

import os
import signal
import socket
import subprocess
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from sweep import stopping
from sweep.engine.supervision import fork_server_main
from sweep.engine.supervision.environment import environment_for_calls

if TYPE_CHECKING:
    from sweep.engine.worker import Assignment

# Not multiprocessing, which would run the user's script again.
_PROGRAM = """# frontsweep's worker
import sys
sys.path += sys.argv[3:]
from sweep.engine.supervision.fork_server_main import serve_forks
descriptors = serve_forks(int(sys.argv[1]), int(sys.argv[2]))
from sweep.engine.supervision.child import serve
serve(*descriptors)
"""


@contextmanager
def _signals_blocked() -> Iterator[None]:
    """A new process inherits the block, so a signal to the whole job cannot kill it early."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, stopping.SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class ForkServer:
    """The server is a new Python; or with `fork`, a fork whose children inherit `assignment`."""

    def __init__(
        self, threads: int, fork: bool = False, assignment: "Assignment | None" = None
    ) -> None:
        self.threads, self.is_fork, self.is_gone = threads, fork, False
        self.control, theirs = socket.socketpair()
        self._process: subprocess.Popen[bytes] | None = None
        with theirs, _signals_blocked():
            if fork:
                self._pid = self._fork(theirs, assignment)
                return
            words = (theirs.fileno(), os.getpid(), *sys.path)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, *map(str, words)],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=environment_for_calls(threads),
                start_new_session=True,
            )

    def _fork(self, theirs: socket.socket, assignment: "Assignment | None") -> int:
        from sweep.engine.supervision import child

        parent = os.getpid()
        child.flush_output()
        with warnings.catch_warnings(action="ignore"):  # that this process has threads
            pid = os.fork()
        if pid:
            return pid
        try:
            self.control.close()
            os.setsid()
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            channel, trace = fork_server_main.serve_forks(theirs.detach(), parent)
            child.serve(channel, trace, child.Inherited(assignment, self.threads))
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(0)  # never back into the user's program

    def start_child(self, *descriptors: int) -> None:
        with suppress(ConnectionError):
            socket.send_fds(self.control, [fork_server_main.START], descriptors)

    def kill_child(self, traced: bool = False) -> None:
        with suppress(ConnectionError):
            self.control.send(fork_server_main.TRACE_AND_KILL if traced else fork_server_main.KILL)

    def exit_code(self) -> int | None:
        """Return the child's code, negative for a signal, once it and its descendants are gone."""
        try:
            status = self.control.recv(fork_server_main.STATUS_BYTES, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return None
        except ConnectionError:
            status = b""
        self.is_gone = not status
        return int.from_bytes(status, signed=True) if status else -signal.SIGKILL

    def close(self) -> None:
        if self.control.fileno() < 0:
            return
        with suppress(OSError):
            self.control.shutdown(socket.SHUT_RDWR)
        self.control.close()
        with suppress(ChildProcessError, subprocess.TimeoutExpired):
            self._process.wait(10) if self._process else os.waitpid(self._pid, 0)

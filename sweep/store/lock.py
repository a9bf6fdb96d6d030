"""One writer at a time, on file systems without `flock`, and with no clean-up after a kill.

The writer is whoever created the highest-numbered `lock.N`, so of two that find a lock dead, one
wins. It rewrites the file as a heartbeat. A holder on this machine is looked up by its process;
one elsewhere is watched for a beat, which needs no agreement between clocks.
"""

import errno
import json
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import psutil

from sweep import stopping
from sweep.errors import FrontsweepError, InputError

BEAT_SECONDS = 1.0
SILENCE_SECONDS = 30.0
_UNWRITTEN_SECONDS = 3.0  # an empty lock: its maker is about to write it, or was killed just then
_RELEASED = b"released"
_STALE_PAUSES = (0.01, 0.05, 0.2, 0.5, 1)
T = TypeVar("T")


def _machine() -> str:
    """Return a name that two processes share only if they see the same process ids."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _retrying(read: Callable[[], T]) -> T:
    """Retry a read on ESTALE, which NFS gives when another client's heartbeat replaces the file."""
    for pause in _STALE_PAUSES:
        try:
            return read()
        except OSError as error:
            if error.errno != errno.ESTALE:
                raise
        time.sleep(pause)
    return read()


def _numbers(folder: Path) -> list[int]:
    with suppress(FileNotFoundError, NotADirectoryError):
        files = _retrying(lambda: [p for p in folder.iterdir() if p.stem == "lock"])
        return sorted(int(p.suffix[1:]) for p in files if p.suffix[1:].isdigit())
    return []


def _latest(folder: Path) -> tuple[int, bytes]:
    while numbers := _numbers(folder):
        with suppress(FileNotFoundError):  # it has just been superseded
            return numbers[-1], _retrying((folder / f"lock.{numbers[-1]}").read_bytes)
    return 0, _RELEASED


def _holder(content: bytes) -> dict[str, Any]:
    with suppress(ValueError):
        return dict(json.loads(content))
    return {}


def _is_alive(content: bytes, folder: Path) -> bool | None:
    """Whether a lock's holder is alive, or None if only a heartbeat can tell."""
    if content.startswith(_RELEASED):
        return False
    holder = _holder(content)
    if holder.get("machine") != _machine():
        return None
    try:
        process = psutil.Process(holder["pid"])
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        same = process.create_time() == holder["created"]
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return None
    # A copy of a store in use has its lock, but not its writer.
    return True if same and holder["folder"] == str(folder.resolve()) else None


def current_writer(folder: Path) -> dict[str, Any] | None:
    """Return who seems to be writing, for display only: this trusts the machines' clocks."""
    _, content = _latest(folder)
    alive, holder = _is_alive(content, folder), _holder(content)
    if alive is None:
        alive = time.time() - holder.get("beat", 0) < 2 * SILENCE_SECONDS
    return holder if alive else None


class Lock:
    def __init__(self, folder: Path, say: Callable[[str], None]) -> None:
        self.running: list[int] = []  # the tasks being worked on, for `status`
        self._folder = folder
        self._identity = {
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "created": psutil.Process().create_time(),
            "folder": str(folder.resolve()),
        }
        while not self._take(self._wait_until_free(say) + 1):
            pass
        self._releasing = threading.Event()
        self._heart = threading.Thread(target=self._beat_until_released, daemon=True)
        self._heart.start()

    def _wait_until_free(self, say: Callable[[str], None]) -> int:
        number, content = _latest(self._folder)
        alive = _is_alive(content, self._folder)
        began, told = time.monotonic(), False
        patience = SILENCE_SECONDS if content else _UNWRITTEN_SECONDS
        while alive is None and (waited := time.monotonic() - began) < patience:
            stopping.raise_if_requested()
            if waited > _UNWRITTEN_SECONDS and not told:
                say(f"The last writer is silent; taking over if it stays so for {patience:.0f} s.")
                told = True
            time.sleep(0.2)
            if (latest := _latest(self._folder)) != (number, content):
                number, content = latest
                alive = _is_alive(content, self._folder) is not False
        if alive:
            holder = _holder(content)
            who = f"process {holder['pid']} on {holder['host']}" if holder else "another run"
            raise InputError(
                f"{self._folder.parent} is being written by {who}: wait for it to end, or use "
                "another store"
            )
        return number

    def _take(self, number: int) -> bool:
        self._number, self._file = number, self._folder / f"lock.{number}"
        try:
            self._file.touch(exist_ok=False)
        except FileExistsError:
            return False
        if _numbers(self._folder)[-1] != number:
            return False
        self._beat()
        for old in self._folder.glob("lock.*"):
            if old != self._file:
                old.unlink(missing_ok=True)
        return True

    def _beat(self) -> None:
        partial = self._folder / f"lock.{self._number}.partial"
        partial.write_text(
            json.dumps({**self._identity, "beat": time.time(), "running": self.running})
        )
        partial.replace(self._file)

    def _beat_until_released(self) -> None:
        while not self._releasing.wait(BEAT_SECONDS):
            with suppress(OSError):  # the next write of results reports a full disk
                self._beat()

    def check(self) -> None:
        """Call before each write: a writer that was suspended may have been taken for dead."""
        if _numbers(self._folder)[-1:] != [self._number]:
            raise FrontsweepError(
                f"{self._folder.parent} was removed, or taken over by another run, so this run "
                "has stopped writing: run the same command again"
            )

    def release(self) -> None:
        self._releasing.set()
        self._heart.join()
        # In place, which works on a full disk. The file stays, so that numbers only rise.
        with suppress(OSError), self._file.open("r+b") as file:
            file.write(_RELEASED)
            file.truncate()

"""What a function's globals need, for its calls to work in a fork of the user's process."""

import io
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from sweep.experiments.own import numba_cache


def are_fork_safe(things: Iterable[Any]) -> bool:
    """Whether all survive a fork. Threads do not, nor numba's objects other than functions."""
    return all(
        isinstance(thing, io.IOBase) or hasattr(thing, "recompile") or hasattr(thing, "cache_info")
        for thing in things
    )


def repair_after_fork(things: list[Any]) -> str:
    """Restore thread pools and numba's functions. Returns a warning if that cannot be done."""
    numba_cache.compile_anew(thing for thing in things if hasattr(thing, "recompile"))
    for thing in things:
        if isinstance(thing, ThreadPoolExecutor):  # it counts on threads that were left behind
            vars(thing).update(_threads=set(), _idle_semaphore=threading.Semaphore(0))
    for thing in things:
        if type(thing).__module__.startswith("numba.") and not hasattr(thing, "recompile"):
            return (
                f"{getattr(thing, '__name__', 'a ufunc')} runs as numba compiled or cached it, "
                "without any later edit of its helpers or globals. If there was one, define it "
                "again, without cache=True."
            )
    return ""


def open_files(things: Iterable[Any]) -> list[io.IOBase]:
    return [thing for thing in things if isinstance(thing, io.IOBase)]


def flush(files: Iterable[io.IOBase]) -> None:
    """Flush the files, as a fork ends without closing them."""
    for file in files:
        with suppress(OSError, ValueError):
            file.flush()

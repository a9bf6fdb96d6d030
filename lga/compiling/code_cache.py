"""Compile each kernel once for each machine.

numba's own cache takes no lock, checks no sum, and misses an edit in another file. Here a file's
name is a digest of all that its code depends on, and it is written aside and then renamed, so any
number of processes may race. This rests on numba's private names. If those change, or anything
else is amiss, the kernel is just compiled.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from platformdirs import user_cache_path

from lga.compiling.simd import OPTIONS

SWITCH = "FRONTSWEEP_CACHE"  # a folder, or "off"
_MOST_FILES = 200
# numba's settings that change the code that it makes.
_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
# Read on import, so that it is the source that was loaded and not a later edit.
_SOURCE = b"\0".join(file.read_bytes() for file in sorted(Path(__file__).parents[1].rglob("*.py")))


def cached(function: Callable[..., Any]) -> Any:
    """Like `numba.njit`, with the machine code kept on disk."""
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    with suppress(AttributeError):
        dispatcher._cache = _Cache(function.__qualname__, dispatcher._cache)
    return dispatcher


class _Cache:
    """Stands in for numba's empty cache, which still answers any call but these two."""

    def __init__(self, name: str, empty: Any) -> None:
        self._name, self._empty = name, empty

    def __getattr__(self, name: str) -> Any:
        return getattr(self._empty, name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        with suppress(Exception):
            return _load(self._name, *arguments, **keywords)
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with suppress(Exception):
            _save(self._name, *arguments, **keywords)


def _file(name: str, signature: Any, context: Any) -> Path | None:
    given = os.environ.get(SWITCH, "")
    if given.lower() in ("off", "0", "no", "false"):
        return None
    folder = Path(given).expanduser() if given else user_cache_path("frontsweep")
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(numba.config, setting, None) for setting in _SETTINGS]
    key = repr([name, versions, settings, signature, context.codegen().magic_tuple()])
    return folder / f"kernel-{hashlib.sha256(_SOURCE + key.encode()).hexdigest()[:32]}"


def _checksum(file: Path, data: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + data).digest()


def _load(name: str, signature: Any, context: Any) -> Any:
    if (file := _file(name, signature, context)) is None:
        return None
    with file.open("rb") as opened:
        # Loading a file runs it, so nobody else may have been able to write it.
        found = os.fstat(opened.fileno())
        if found.st_uid != os.geteuid() or found.st_mode & 0o022:
            return None
        checksum, data = opened.read(32), opened.read()
    if checksum != _checksum(file, data):
        return None
    return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(data))


def _save(name: str, signature: Any, result: Any) -> None:
    file = _file(name, result.signature.args, result.target_context)
    if file is None or result.library.has_dynamic_globals:
        return
    data = numba.core.serialize.dumps(result._reduce())
    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor, aside = tempfile.mkstemp(dir=file.parent, prefix="kernel-")
    with os.fdopen(descriptor, "wb") as opened:
        opened.write(_checksum(file, data) + data)
    Path(aside).replace(file)
    oldest = sorted(file.parent.glob("kernel-*"), key=lambda path: path.stat().st_mtime)
    for path in oldest[:-_MOST_FILES]:
        path.unlink()

"""Keep numba from running code that it compiled for another version of a function.

Its disk cache notices no edit in another file, and compiled code keeps the globals that it saw.
"""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
import traceback
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path


def key(state: str, file_digests: Iterable[str | None]) -> str:
    """Name a cache. Files count too, as a new Python compiles them and not what is in memory."""
    return hashlib.sha256(repr((state, sorted(map(str, file_digests)))).encode()).hexdigest()[:16]


def use_folder_for(fingerprint: str) -> None:
    _sign_new_files()
    if os.environ.get("NUMBA_CACHE_DIR", "").endswith(f"function-{fingerprint}"):
        return
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("frontsweep"))
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
    folder = root / f"function-{fingerprint}"
    if not os.access(folder if folder.exists() else root, os.W_OK):  # numba would use the stale one
        folder = Path(tempfile.mkdtemp(prefix="frontsweep-"), folder.name)
        atexit.register(shutil.rmtree, folder.parent, ignore_errors=True)
    _remove_damaged(folder)
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    if numba := sys.modules.get("numba"):
        numba.core.config.reload_config()


def _checksum_beside(file: Path) -> Path:
    """Name an empty file that vouches for these contents, so that workers never share one."""
    return file.with_name(f"{hashlib.sha256(file.read_bytes()).hexdigest()[:16]}.checksum")


@cache
def _sign_new_files() -> None:
    def sign(event: str, arguments: tuple[Any, ...]) -> None:
        # numba writes each file under another name first.
        if event == "os.rename" and str(arguments[1]).endswith((".nbi", ".nbc")):
            with suppress(OSError):
                _checksum_beside(Path(arguments[0])).touch()

    sys.addaudithook(sign)


def _remove_damaged(folder: Path) -> None:
    """numba fails or crashes on a damaged file, but compiles again if one is missing."""
    for file in folder.glob("*/*.nb[ic]"):
        with suppress(OSError):
            if not _checksum_beside(file).exists():
                file.unlink()


def remove_if_to_blame(error: BaseException) -> bool:
    """Remove the cache that numba was reading, which on an import is the module's own."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        folder = getattr(frame.f_locals.get("self"), "_cache_path", None)
        if folder and frame.f_globals["__name__"] == "numba.core.caching":
            with suppress(OSError):
                for file in (files := list(Path(folder).glob("*.nb[ic]"))):
                    file.unlink()
                return bool(files)
    return False


def compile_anew(functions: Iterable[Any]) -> None:
    """Discard the compiled code of functions that were loaded before `use_folder_for`."""
    signatures = {function: list(function.overloads) for function in functions}
    # All are emptied before any is compiled, or a caller would take in its stale helper.
    for function in signatures:
        if function.stats.cache_path:
            function.enable_caching()
        function._make_finalizer()()
        function._reset_overloads()
    closed = [function for function in signatures if not function._can_compile]
    for function in closed:
        function.disable_compile(False)
    for function in closed:
        for signature in signatures[function]:
            function.compile(signature)
    for function in closed:
        function.disable_compile()

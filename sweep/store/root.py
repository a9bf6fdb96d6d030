"""Tell whether a path holds a store, while a writer may be replacing its arrays."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from sweep.errors import FrontsweepError, InputError
from sweep.store import swap
from sweep.store.durable import writing_to
from sweep.store.lock import Lock
from sweep.store.manifest import BACKUP_ATTRIBUTES, FORMAT_VERSION, PRIVATE

T = TypeVar("T")
_TRIES = 4  # a run swaps twice at most


def holds_store(path: Path) -> bool:
    """True for a store, False for a place where one can be made; anything else is refused."""
    return between_swaps(path, lambda: check_root(path))


def between_swaps(path: Path, read: Callable[[], T]) -> T:
    """Call `read`, and call it again if a swap overlapped it, as readers take no lock."""
    try:
        for _ in range(_TRIES):
            _wait_for_swap(path)
            before = swap.generation(path)
            try:
                result = read()
            except FrontsweepError:
                if not swap.happened_since(path, before):
                    raise
            else:
                if not swap.happened_since(path, before):
                    return result
    except OSError as error:
        raise InputError(f"cannot use {path} as a store: {error.strerror}") from None
    raise InputError(f"{path} is being written by a run that is replacing its arrays: try again")


def _wait_for_swap(path: Path) -> None:
    """Wait out a live writer's swap, which is over in milliseconds, or finish a dead one's."""
    for _ in range(20):
        if not swap.is_swapping(path):
            return
        time.sleep(0.05)
    with writing_to(path), suppress(InputError):
        lock = Lock(path / PRIVATE, say=lambda message: None)
        try:
            swap.finish(path)
        finally:
            lock.release()


def root_attributes(path: Path) -> dict[str, Any]:
    with suppress(ValueError, KeyError, TypeError, FileNotFoundError):
        found = dict(json.loads((path / "zarr.json").read_bytes())["attributes"])
        if found.get("format") == "frontsweep":
            return found
        return found | json.loads((path / BACKUP_ATTRIBUTES).read_bytes())
    return {}


def check_root(path: Path) -> bool:
    ours = (path / PRIVATE).is_dir()
    if (path / "zarr.json").is_file():
        attributes = root_attributes(path)
        if attributes.get("format") == "frontsweep":
            if (version := attributes.get("format_version")) not in range(1, FORMAT_VERSION + 1):
                raise InputError(
                    f"{path} has format version {version}, and this frontsweep reads up to "
                    f"{FORMAT_VERSION}: upgrade frontsweep"
                )
            return True
    elif (
        not path.exists()
        or (ours and not (path / "status").exists())
        or (path.is_dir() and not any(path.iterdir()))
    ):
        return False
    if ours:
        raise InputError(
            f"{path} is damaged, as its zarr.json is missing or unreadable: restore that file "
            "from a copy"
        )
    raise InputError(f"{path} is not a frontsweep store, and is left as it is: give another path")

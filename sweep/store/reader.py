"""Open a store for reading. Nothing that a store names is ever imported or run."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.storage import LocalStore

from sweep.errors import FrontsweepError, InputError
from sweep.store import swap
from sweep.store.arrays import Block, array_in, read_manifest
from sweep.store.durable import writing_to
from sweep.store.lock import Lock
from sweep.store.manifest import FORMAT_VERSION, PRIVATE

if TYPE_CHECKING:
    import xarray as xr


def holds_store(path: Path) -> bool:
    """True for a store, False for a place where one can be made; anything else is refused."""
    for _ in range(20):  # a live writer's swap is over in milliseconds
        if not swap.is_swapping(path):
            break
        time.sleep(0.05)
    else:
        with writing_to(path), suppress(InputError):
            lock = Lock(path / PRIVATE, say=lambda message: None)
            try:
                swap.finish(path)
            finally:
                lock.release()
    try:
        return _check_root(path)
    except OSError as error:
        raise InputError(f"cannot use {path} as a store: {error.strerror}") from None


def _check_root(path: Path) -> bool:
    ours = (path / PRIVATE).is_dir()
    if (path / "zarr.json").is_file():
        attributes = {}
        with suppress(ValueError, KeyError, TypeError):
            attributes = dict(json.loads((path / "zarr.json").read_bytes())["attributes"])
        if attributes.get("format") == "frontsweep":
            if (version := attributes.get("format_version")) != FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this frontsweep reads version "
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


class _GuardedStore(LocalStore):
    """Extending a store moves its tasks, and a reader opened before would mislabel them."""

    def remember_layout(self) -> None:
        self._layout = self._current_layout()

    def _current_layout(self) -> bytes | None:
        with suppress(FileNotFoundError):
            if (self.root / "zarr.json").exists():
                return (self.root / "status" / "zarr.json").read_bytes()
        return None

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        value = await super().get(key, prototype, byte_range)
        if self._current_layout() != self._layout:
            raise FrontsweepError(
                f"{self.root} has been extended or removed since it was opened: open it again"
            )
        return value


def damage(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path} is damaged or unreadable ({type(error).__name__}: {error}): restore it from a copy"
    )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FrontsweepError:
        raise
    except (KeyError, ValueError, TypeError, RuntimeError, OSError) as error:
        raise damage(path, error) from None


class StoreReader:
    def __init__(self, path: Path) -> None:
        if not holds_store(path):
            raise InputError(
                f"there is no store at {path}: make one with `frontsweep run JOB -o {path}`"
            )
        self.path = path
        self._store = _GuardedStore(path.resolve(), read_only=True)
        self._store.remember_layout()
        with reading(path):
            self._group = zarr.open_group(self._store, mode="r", zarr_format=3)
            self.attributes = self._group.attrs.asdict()
            self.manifest = read_manifest(self._group)

    @cached_property
    def status(self) -> NDArray[np.int8]:
        return self.read("status", ())

    def read(self, name: str, block: Block) -> NDArray[Any]:
        with reading(self.path):
            return np.asarray(array_in(self._group, name)[block or ...])

    def dataset(self) -> "xr.Dataset":
        import xarray as xr  # slow to load, and a run from the command line does without

        with reading(self.path):
            # No decoding: a model's units, such as "days", are labels and not a calendar.
            return xr.open_zarr(
                self._store, chunks=None, zarr_format=3, decode_times=False, decode_timedelta=False
            )

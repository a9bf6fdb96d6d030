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
from sweep.store.arrays import Block, array_in, chunk_files, read_manifest
from sweep.store.durable import writing_to
from sweep.store.lock import Lock
from sweep.store.manifest import DONE, FORMAT_VERSION, PRIVATE, SPARE_ATTRIBUTES, WAITING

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


def _root_attributes(path: Path) -> dict[str, Any]:
    with suppress(ValueError, KeyError, TypeError, FileNotFoundError):
        found = dict(json.loads((path / "zarr.json").read_bytes())["attributes"])
        if found.get("format") == "frontsweep":
            return found
        return found | json.loads((path / SPARE_ATTRIBUTES).read_bytes())
    return {}


def _check_root(path: Path) -> bool:
    ours = (path / PRIVATE).is_dir()
    if (path / "zarr.json").is_file():
        attributes = _root_attributes(path)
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
        self.check_layout()
        return value

    def check_layout(self) -> None:
        if self._current_layout() != self._layout:
            raise FrontsweepError(
                f"{self.root} has been extended or removed since it was opened: open it again"
            )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FrontsweepError:
        raise
    except (KeyError, ValueError, TypeError, RuntimeError, OSError) as error:
        raise InputError(
            f"{path} is damaged or unreadable ({type(error).__name__}: {error}): restore it from "
            "a copy"
        ) from None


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
            self.attributes = _root_attributes(path)
            self.manifest = read_manifest(self._group, self.attributes)

    @cached_property
    def status(self) -> NDArray[np.int8]:
        """Of the recorded grid's tasks, which all that writes or counts relies on."""
        for name, values in self.manifest.grid.axes.items():
            if tuple(self.read(name, ()).ravel().tolist()) != values:
                raise InputError(
                    f"{self.path} has other values of {name} than the job that it records, as a "
                    "saved selection does. It can be analysed; for anything else, use the original"
                )
        return np.where(self.lost, np.int8(WAITING), self._marks)

    @cached_property
    def _marks(self) -> NDArray[np.int8]:
        return self.read("status", ())

    @cached_property
    def lost(self) -> NDArray[np.bool_]:
        """Tasks marked done of which a file is gone, as after a purge or a partial copy."""
        lost = np.zeros(self._marks.shape, bool)
        if (self.path / PRIVATE).is_dir():  # a copy saved by xarray leaves chunks of NaN out
            for _, block, file in self._chunks():
                if not file.exists():
                    lost[block] = self._marks[block] == DONE
            self._store.check_layout()
        return lost

    def _chunks(self) -> Iterator[tuple[zarr.Array, Block, Path]]:
        task_dims = array_in(self._group, "status").ndim
        for name in self.attributes["outputs"]:
            array = array_in(self._group, name)
            for block, file in chunk_files(array, self.path / name, task_dims):
                yield array, block, file

    @contextmanager
    def naming_damage(self) -> Iterator[None]:
        """Zarr says that a chunk fails its checksum, but not which."""
        try:
            yield
        except RuntimeError:
            for array, block, file in self._chunks():
                try:
                    array[block]
                except RuntimeError as error:
                    raise InputError(
                        f"{file} is damaged ({error}): restore it from a copy, or delete it and "
                        "run the job again"
                    ) from None
            raise

    def read(self, name: str, block: Block) -> NDArray[Any]:
        with reading(self.path), self.naming_damage():
            return np.asarray(array_in(self._group, name)[block or ...])

    def dataset(self) -> "xr.Dataset":
        import xarray as xr  # slow to load, and a run from the command line does without

        with reading(self.path):
            # No decoding: a model's units, such as "days", are labels and not a calendar.
            ds = xr.open_zarr(
                self._store, chunks=None, zarr_format=3, decode_times=False, decode_timedelta=False
            )
        if self.lost.any():
            ds["status"] = ds.status.copy(data=self.status)
        return ds.assign_attrs(self.attributes)

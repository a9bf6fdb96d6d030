"""Writes that survive a kill or a power cut: write, sync, then rename."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore

from sweep.errors import FrontsweepError

Stamp = list[int]  # a file's size, and when it was written


def sync(descriptor: int) -> None:
    """Flush a file to the disk. On macOS, fsync alone leaves the data in the drive's cache."""
    if (full := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, full)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        sync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # not every file system can
            raise
    finally:
        os.close(descriptor)


def write_file(path: Path, data: bytes) -> None:
    replace_file(path, data)
    sync_folder(path.parent)


def replace_file(path: Path, data: bytes) -> None:
    """Replace a file atomically. Until its folder is synced, a power cut may undo that."""
    # A fixed name is enough for one writer, and what a kill leaves is reused by the next try.
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            sync(file.fileno())
        partial.replace(path)
    except OSError:
        partial.unlink(missing_ok=True)
        raise


def stamp_of(path: Path) -> Stamp:
    found = path.stat()
    return [found.st_size, found.st_mtime_ns]


class DurableStore(LocalStore):
    """Zarr's own local store renames but does not sync."""

    stamps: dict[str, Stamp] | None = None  # where to note each file that is written

    async def set(self, key: str, value: Buffer) -> None:
        self.set_sync(key, value)

    def set_sync(self, key: str, value: Buffer) -> None:
        """Zarr's fused pipeline calls this one directly."""
        self._check_writable()
        path = self.root / key
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, value.to_bytes())
        if self.stamps is not None:
            self.stamps[key] = stamp_of(path)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Put a failure of the file system in a user's terms."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "free some space" if full else "fix that"
        raise FrontsweepError(
            f"cannot write to {path}: {error.strerror or error}. What was stored is safe: "
            f"{fix}, and run the same command again"
        ) from None

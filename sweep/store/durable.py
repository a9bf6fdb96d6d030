"""Writes that survive a kill or a power cut: write, sync, then rename."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore

from sweep.errors import FrontsweepError


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # not every file system can
            raise
    finally:
        os.close(descriptor)


def write_file(path: Path, data: bytes) -> None:
    # A fixed name is enough for one writer, and what a kill leaves is reused by the next try.
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError:
        partial.unlink(missing_ok=True)
        raise
    sync_folder(path.parent)


class DurableStore(LocalStore):
    """Zarr's own local store renames but does not sync."""

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()
        path = self.root / key
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, value.to_bytes())


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Put a failure of the file system in a user's terms."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "free some space" if full else "mend that"
        raise FrontsweepError(
            f"cannot write to {path}: {error.strerror or error}. What was stored is safe: "
            f"{fix}, and run the same command again"
        ) from None

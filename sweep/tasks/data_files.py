"""How the data files of a user's function are named and compared.

A name stays the same when a project is moved or copied. "./rates.txt" is in the working folder,
"rates.txt" and "../data/rates.txt" are found from the function's module, and the rest are absolute.
"""

import hashlib
import os
import stat
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

ABSENT = "absent"  # the digest of a file that is not there
WRITTEN = "written"  # stands for the digest of a file that the function writes

_MOST_BYTES_HASHED = 2**28  # as each worker does it
_SETTLED_SECONDS = 2  # two edits closer than this may leave a file with the same times
_known: dict[str, tuple[tuple[int, ...], str]] = {}

Digests = Mapping[str, str]  # by the name of each file


class Reading(NamedTuple):
    digest: str
    # It was changed during the call, so it may be the output of C code or of another program.
    is_new: bool = False


class Folders(NamedTuple):
    module: Path
    working: Path  # in which each call starts

    def name_of(self, path: Path, by_working_folder: bool) -> str:
        if by_working_folder:
            return f"./{os.path.relpath(path, self.working)}"
        # A project may keep its data beside its folder of code.
        above = [
            folder
            for folder in self.module.parents[:2]
            if len(folder.parts) > 2 and not Path.home().is_relative_to(folder)
        ]
        is_near = any(path.is_relative_to(folder) for folder in [self.module, *above])
        return os.path.relpath(path, self.module) if is_near else str(path)

    def path_of(self, name: str) -> Path:
        if name.startswith("./") and os.path.lexists(self.working / name):
            return self.working / name
        return self.module / name


def is_in_project(name: str) -> bool:
    return not name.startswith(("/", "../", "./../"))


def digest_of(path: str | Path) -> str:
    """Describe a file's contents. A file that is too large to read counts by its size and date."""
    try:
        found = os.stat(path)  # noqa: PTH116
        if not stat.S_ISREG(found.st_mode):
            return ABSENT
        if found.st_size > _MOST_BYTES_HASHED:
            return f"{found.st_size} bytes, modified at {int(found.st_mtime)}"
        stamp = found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
        if (known := _known.get(str(path))) and known[0] == stamp:
            return known[1]
        with Path(path).open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except (OSError, ValueError):
        return ABSENT
    if time.time() - found.st_ctime > _SETTLED_SECONDS:
        _known[str(path)] = stamp, digest
    return digest


def differing(ours: Digests, theirs: Digests) -> list[str]:
    """Name the files that both have read, and found to be different."""
    return [
        name
        for name, digest in ours.items()
        if theirs.get(name, digest) != digest and WRITTEN not in (digest, theirs[name])
    ]

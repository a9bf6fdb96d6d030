"""The fields of [habitat] that are maps: each is read from its file, or from a store's copy."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lga.models.habitat import Map
from sweep.errors import InputError
from sweep.job.keys import match_keys
from sweep.job.map_copies import Maps, copy_of, files_known_to
from sweep.job.map_file import KINDS, read_map


def load_maps(
    habitat: Mapping[str, Any], folder: Path, stores: Sequence[Path]
) -> tuple[Maps, list[str]]:
    """Return them, and warnings. `folder` is the job file's, and `stores` may have copies."""
    fields, files, warnings = dict[str, Map](), dict[str, str](), list[str]()
    for name, entry in habitat.items():
        if isinstance(entry, str) and entry.lower().endswith((".png", ".npy", ".csv")):
            raise InputError(f'{name} names a file: write {name} = {{ file = "{entry}" }}')
        if isinstance(entry, Map):
            fields[name] = entry
        elif isinstance(entry, Mapping) and entry.keys() == {"sha256"}:  # as a store records it
            fields[name] = copy_of(name, str(entry["sha256"]), stores)
        elif isinstance(entry, Mapping):
            file = _file_of(name, entry)
            fields[name] = _load(name, file, folder, stores, warnings)
            files[file] = fields[name].digest
    return Maps(fields, files), warnings


def _file_of(name: str, entry: Mapping[str, Any]) -> str:
    file = match_keys(entry, ["file"], f"the map {name}").get("file")
    if not isinstance(file, str | os.PathLike) or "\0" in str(file) or not file:
        raise InputError(f'the map {name} needs one file, as in {name} = {{ file = "ground.png" }}')
    return os.fspath(file)


def _load(name: str, file: str, folder: Path, stores: Sequence[Path], warnings: list[str]) -> Map:
    path = folder / os.path.expanduser(file)  # noqa: PTH111  # Path's raises for an unknown ~name
    if not os.path.exists(path):  # noqa: PTH110  # and here for a name that is too long
        # Only under the same name, or a misspelt new map would be taken for the old one.
        if digest := files_known_to(stores).get(file):
            warnings.append(f"{path} is gone, so the copy that was kept of it is used.")
            return copy_of(name, digest, stores)
        raise InputError(
            f"there is no file {path} for the map {name}: give {KINDS}, by its path from the job "
            "file's folder"
        )
    values = read_map(path)
    if len(values) > 1 and values.shape[1] == 1:
        warnings.append(
            f"{path} has one column, so {name} varies with y and not with x. For a function of x, "
            "save one row, as numpy.savetxt(file, [values]) does."
        )
    return Map.of(values)

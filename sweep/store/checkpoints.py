"""The states of unfinished tasks: plain arrays, named by task so that they outlast an extension."""

import io
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from sweep.store.durable import replace_file, sync_folder
from sweep.store.manifest import PRIVATE
from sweep.tasks.experiment import State
from sweep.tasks.grid import Grid, task_digest
from sweep.tasks.values import Point

# A checkpoint that cannot be read costs only time: its task starts again.
_UNREADABLE = (OSError, ValueError, KeyError, EOFError, BadZipFile)
_WRITERS = 8


class Checkpoints:
    def __init__(self, store: Path) -> None:
        self._folder = store / PRIVATE / "checkpoints"

    def _file(self, task: Point) -> Path:
        return self._folder / f"{task_digest(task).hex()}.npz"

    def indices(self, grid: Grid) -> set[int]:
        found = set()
        for file in self._folder.glob("*.npz"):
            with suppress(*_UNREADABLE), np.load(file, allow_pickle=False) as saved:
                found.add(grid.index(json.loads(saved["task"].item())))
        return found

    def save(self, states: Sequence[tuple[Point, State]]) -> None:
        """Write several at a time, as each waits for the disk and a stop brings one per rank."""
        if states:
            self._folder.mkdir(exist_ok=True)
            with ThreadPoolExecutor(_WRITERS) as writers:
                list(writers.map(self._write, *zip(*states, strict=True)))
            sync_folder(self._folder)

    def _write(self, task: Point, state: State) -> None:
        data = io.BytesIO()
        np.savez(data, allow_pickle=False, task=json.dumps(task), **state)
        replace_file(self._file(task), data.getvalue())

    def load(self, task: Point) -> State | None:
        with suppress(*_UNREADABLE), np.load(self._file(task), allow_pickle=False) as saved:
            return {name: saved[name] for name in saved.files if name != "task"}
        return None

    def remove(self, task: Point) -> None:
        self._file(task).unlink(missing_ok=True)

    def remove_partial(self) -> None:
        for file in self._folder.glob("*.partial"):
            file.unlink()

"""Make a worker's calls, each from the same start."""

from collections.abc import Callable
from typing import Any

from sweep.experiments.own import forking
from sweep.experiments.own.inventory import Inventory
from sweep.experiments.own.restoring import Restorer
from sweep.experiments.own.returned import as_result
from sweep.experiments.own.seeding import Seeder
from sweep.experiments.own.watching import FileWatcher
from sweep.tasks.data_files import Digests, Folders
from sweep.tasks.experiment import Result, State
from sweep.tasks.grid import task_digest
from sweep.tasks.values import Point

# From the task's digest. They are made anew for each try, as a call uses up its rng.
Arguments = Callable[[bytes], dict[str, Any]]


class Caller:
    def __init__(
        self,
        function: Callable[..., Any],
        inventory: Inventory,
        watcher: FileWatcher,
        folders: Folders,
        warning: str,
    ) -> None:
        self._function, self._watcher, self._folders = function, watcher, folders
        self._open_files = forking.open_files(inventory.stateful)
        self._seeder, self._restorer = Seeder(inventory), Restorer(function, inventory)
        # These wait for a call that succeeds.
        self._warnings = [warning] if warning else []
        self._readings = watcher.take(folders)

    def digests(self) -> Digests:
        """Return those of the files read since the last result, or on import."""
        return {name: one.digest for name, one in self._readings.items() if not one.is_new}

    def call(self, task: Point, arguments: Arguments) -> Result:
        self._seeder.seed(digest := task_digest(task))
        try:
            with self._watcher:
                returned = self._function(**arguments(digest))
            result = as_result(returned, frozenset(task))  # first, as it may be a global
        except BaseException as error:
            if self._clean_up(has_failed=True) or not isinstance(error, Exception):
                raise
        else:
            if self._clean_up():
                return self._with_news(result)
        return self.call(task, arguments)  # only once, as the caches are no longer kept

    def _clean_up(self, has_failed: bool = False) -> bool:
        """Returns False if the call must be made again."""
        self._seeder.end_call()
        forking.flush(self._open_files)
        is_valid = self._restorer.restore()
        if has_failed and not self._restorer.filled:  # so that a faulty file can be mended
            self._watcher.forget_readings()
        self._readings |= self._watcher.take(self._folders)
        found = self._restorer.warning, self._seeder.warning(bool(self._restorer.filled))
        self._warnings += [text for text in found if text and text not in self._warnings]
        return is_valid

    def _with_news(self, result: Result) -> Result:
        if self._warnings or self._readings:
            result = result._replace(warning="\n".join(self._warnings), files=self._readings)
            self._warnings, self._readings = [], {}
        return result


class Call:
    """A call cannot be paused, so it finishes in one go and never has a state to save."""

    def __init__(self, caller: Caller, task: Point, arguments: Arguments) -> None:
        self._caller, self._task, self._arguments = caller, task, arguments

    def advance(self) -> float:
        self._result = self._caller.call(self._task, self._arguments)
        return 1

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass

    def result(self) -> Result:
        return self._result

"""Warnings that should not wait for the end of a run."""

import re
from collections.abc import Callable, Mapping

from sweep.tasks.experiment import Failure
from sweep.text import assignments, counted, listed

_ENOUGH_FAILURES = 3


class EarlyWarnings:
    def __init__(self, warn: Callable[..., None], tasks: int) -> None:
        self._warn, self._tasks = warn, tasks
        self._told: set[str] = set()
        self._kinds: list[str] = []
        self._first_worker: Mapping[str, str] | None = None

    def once(self, line: str) -> None:
        if line not in self._told:
            self._told.add(line)
            self._warn(line)

    def failed_before_any_result(self, failure: Failure) -> None:
        enough = min(_ENOUGH_FAILURES, self._tasks)
        if len(self._kinds) == enough:
            return
        self._kinds.append(_kind_of(failure))
        if len(self._kinds) == enough and len(set(self._kinds)) == 1:
            them = f"the first {counted(enough, 'task')} failed in the same way"
            self._warn(
                f"{them if enough > 1 else 'the task failed'}. For {assignments(failure.task)}:",
                *failure.traceback.splitlines(),
                *([] if failure.error.partition("\n")[0] in failure.traceback else [failure.error]),
            )

    def worker_loaded(self, differences: Mapping[str, str]) -> None:
        if self._first_worker is None:
            self._first_worker = differences
        if names := {name for name, _ in differences.items() ^ self._first_worker.items()}:
            self.once(
                f"each worker has its own value of {listed(sorted(names))}, so results may depend "
                "on the worker. Give it the same value on every import, as from a fixed seed."
            )


def _kind_of(failure: Failure) -> str:
    """Return the kind of error and where it arose, without the values that it mentions."""
    places = re.findall(r'File ".*", line \d+', failure.traceback)
    return f"{failure.error.partition(':')[0]} {places[-1:]}"

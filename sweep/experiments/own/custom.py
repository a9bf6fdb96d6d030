"""A user's function as an experiment."""

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import FrontsweepError, InputError
from sweep.experiments.own import forking, numba_cache
from sweep.experiments.own.arguments import as_passed, key_for
from sweep.experiments.own.fingerprint import Fingerprint
from sweep.experiments.own.importing import import_function, persistent_modules
from sweep.experiments.own.inventory import Inventory, file_digest
from sweep.experiments.own.returned import as_result
from sweep.experiments.own.seeding import Seeder
from sweep.experiments.own.shipping import Dependencies, PickledFunction
from sweep.experiments.own.state import StateFingerprint
from sweep.experiments.settings import SETTINGS
from sweep.tasks.experiment import Key, Result, Settings, State
from sweep.tasks.grid import Grid, task_digest, task_seed
from sweep.tasks.values import Composite, Point, Value
from sweep.text import listed, option

_REMOVE_THE_DEFAULT = "The argument seed keeps its default: remove that, to get each task's seed."
_DRAW_FROM_RNG = (
    "If the function should be random there, draw from rng, or seed its own generator from rng. "
    "Error bars over such seeds are too small."
)


class CustomExperiment:
    alerts: Mapping[str, str] = {}
    tables: Mapping[str, Mapping[str, Any]] = {}
    state: str
    dependencies: Mapping[str, str]

    def __init__(self, given: str | Callable[..., Any], folder: Path) -> None:
        self._given, self._folder = given, folder
        earlier = persistent_modules()
        self._function = import_function(given, folder) if isinstance(given, str) else given
        self.name = given.strip() if isinstance(given, str) else _name_of(given)
        self._read_signature()
        self.repeated_seeds_advice = _REMOVE_THE_DEFAULT if self._ignores_seed else _DRAW_FROM_RNG
        modules = self._fingerprint()
        self.importable = isinstance(given, str) and not modules & earlier

    def _fingerprint(self) -> set[str]:
        """Fingerprint the function, and return the user's modules that it reaches."""
        state = StateFingerprint(self._function)
        self.code, self.state = Fingerprint(self._function).digest, state.digest
        inventory = Inventory(self._function, state.accesses)
        files = {file: file_digest(file) for file in inventory.files()}
        self._on_master = Dependencies(state.accesses, inventory.digests, inventory.whole, files)
        self._cache_key = numba_cache.key(self.state, files.values())
        self.fork_safe = forking.are_fork_safe(inventory.stateful)
        forking.flush(forking.open_files(inventory.stateful))  # or each fork would write it again
        # A text may be a scratch path or a host's name, which differs on a compute node.
        values = {name: d for name, d in inventory.digests.items() if name not in inventory.texts}
        self.dependencies = {Path(file).name: str(d)[:12] for file, d in files.items()} | values
        return inventory.modules

    def refreshed(self) -> "CustomExperiment":
        """Fingerprint it again, as its settings may have been edited since it was loaded."""
        now = copy.copy(self)
        now._fingerprint()
        now.importable &= now._on_master.whole == self._on_master.whole
        return self if now.importable else now

    def _read_signature(self) -> None:
        try:
            arguments = inspect.signature(self._function).parameters.values()
        except (TypeError, ValueError):
            arguments = {}.values()  # type: ignore[assignment]
        self.takes_any_parameter = any(a.kind is a.VAR_KEYWORD for a in arguments)
        named = {
            a.name: a for a in arguments if a.kind in (a.KEYWORD_ONLY, a.POSITIONAL_OR_KEYWORD)
        }
        rng, seed = named.pop("rng", None), named.pop("seed", None)
        self._takes_seed = seed is not None and seed.default is seed.empty
        self._takes_rng = rng is not None or (self.takes_any_parameter and not self._takes_seed)
        self._ignores_seed = seed is not None and not self._takes_seed
        if not (self._takes_rng or self._takes_seed):
            fix = (
                "remove the default of its seed, to get each task's"
                if seed
                else "define it as simulate(*, rng, **parameters), or give it an argument seed"
            )
            raise InputError(f"{self.name} takes no rng: {fix}")
        self.parameters: Mapping[str, Key] = {name: key_for(a) for name, a in named.items()}
        # The analysis uses `transient`, even where the function does not.
        self.settings: Mapping[str, Key] = {
            name: replace(key, default=None)
            for name, key in SETTINGS.items()
            if name == "transient" or self._takes(name)
        }

    def _takes(self, name: str) -> bool:
        return self.takes_any_parameter or name in self.parameters

    def complete(self, axes: dict[str, tuple[Value, ...]]) -> dict[str, tuple[Value, ...]]:
        return dict(sorted(axes.items()))

    def idle(self, axes: Mapping[str, tuple[Value, ...]]) -> tuple[str, ...]:
        return ()

    def outputs(self, grid: Grid, settings: Settings) -> None:
        return None

    def estimate(self, point: Point, settings: Settings) -> None:
        return None

    def review(self, points: Sequence[Point], settings: Settings) -> dict[str, list[int]]:
        return {}

    def prepare_worker(self, is_new: bool) -> dict[str, str]:
        inventory = Inventory(self._function, self._on_master.accesses)
        # What the function writes into may also have been set by hand, and a new Python lacks that.
        whole = is_new and not self.importable
        theirs = self._on_master.whole if whole else self._on_master.digests
        differences = inventory.differences_from(theirs, whole)
        edited = [file for file, was in self._on_master.files.items() if file_digest(file) != was]
        if differences and edited:
            raise FrontsweepError(
                f"{listed(edited)} was edited after it was loaded, so the workers would run other "
                "code: start the run again, from a new Python if this is a notebook"
            )
        numba_cache.use_folder_for(self._cache_key if is_new else f"{self._cache_key}-forked")
        self._warning = "" if is_new else forking.repair_after_fork(inventory.stateful)
        self._files = forking.open_files(inventory.stateful)
        self._seeder = Seeder(inventory)
        return differences

    def start(self, task: Point, settings: Settings) -> "_Call":
        arguments = dict(task)
        for name, value in task.items():
            if type(value) is Composite:
                arguments[name] = as_passed(value, self.parameters.get(name))
        if not self._takes_seed:
            del arguments["seed"]
        for name, value in settings.items():
            if self._takes(name):
                counts = name in self.parameters and self.parameters[name].kind is int
                arguments[name] = int(value) if counts and value == int(value) else value
        if self._takes_rng:
            arguments["rng"] = np.random.default_rng(task_seed(task))
        self._seeder.seed(task_digest(task))
        return _Call(partial(self._function, **arguments), frozenset(task), self._after_call)

    def _after_call(self) -> str:
        forking.flush(self._files)
        return self._seeder.warning() or self._warning

    def __copy__(self) -> "CustomExperiment":
        twin = object.__new__(CustomExperiment)
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickled = PickledFunction.of(self._given, self._folder, self._cache_key)
        except Exception as error:
            raise InputError(
                f"{self.name} cannot be sent to other processes ({error}): put it in a module and "
                f'name it as "module:function", or use {option("workers", 1)} with no launcher'
            ) from None
        of_this_process = dict.fromkeys(["_function", "_seeder", "_files"])
        return vars(self) | of_this_process | {"_given": pickled}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._function = state["_given"].open()
        self._given = self.name if self.importable else self._function


def _name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, partial):
        function = function.func
    named: Any = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}:{named.__qualname__}"


class _Call:
    """A call cannot be paused, so it finishes in one go and never has a state to save."""

    def __init__(
        self, call: Callable[[], object], taken: frozenset[str], after: Callable[[], str]
    ) -> None:
        self._call, self._taken, self._after = call, taken, after

    def advance(self) -> float:
        self._returned = self._call()
        return 1

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass

    def result(self) -> Result:
        return as_result(self._returned, self._taken, self._after())

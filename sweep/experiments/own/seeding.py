"""Seed, from its task, each generator that a function can draw from beside `rng`.

Left alone, they start alike in every worker, and seeds repeat each other.
"""

import hashlib
import os
import random
import sys
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

import numpy as np

from sweep.experiments.own.global_generators import GlobalGenerators, shared_generator
from sweep.experiments.own.inventory import Inventory
from sweep.text import listed

_NUMBAS = "numba._helperlib"
_CALLS_WATCHED = 20


class Seeder:
    def __init__(self, inventory: Inventory) -> None:
        reached = inventory.generators
        self._shared = shared_generator("random"), shared_generator("numpy")
        usable = [pair for pair in reached if not isinstance(pair[1], random.SystemRandom)]
        self._reached = sorted(usable, key=lambda pair: pair[0])
        self._own = [(n, g) for n, g in self._reached if all(g is not s for s in self._shared)]
        self._global_generators = GlobalGenerators()
        self._calls, self._forks, self._digest = 0, 0, b""
        self._states: list[str] = []
        self._before: list[str] | None = None
        os.register_at_fork(before=self._count_fork, after_in_child=self._seed_fork)
        if _NUMBAS not in sys.modules:
            sys.meta_path.insert(0, _OnNumbasImport(self))

    def seed(self, digest: bytes) -> None:
        """Give each generator a key of its own, as four of them are the same Mersenne Twister."""
        self._digest, self._forks = digest, 0
        self._global_generators.seed(digest)
        if numbas := sys.modules.get(_NUMBAS):
            self.seed_numba(numbas)
        for place, (name, generator) in enumerate(self._own):
            _seed(generator, hashlib.sha256(digest + f"{place} {name}".encode()).digest())
        self._calls += 1
        if self._calls <= _CALLS_WATCHED:
            self._states = [state_of(generator) for _, generator in self._reached]
            self._before = [*map(state_of, self._shared)]

    def _count_fork(self) -> None:
        self._forks += 1

    def _seed_fork(self) -> None:
        """Python seeds `random` in each fork from the system, so that no run would repeat."""
        if self._digest:
            self._digest = hashlib.sha256(self._digest + f"fork {self._forks}".encode()).digest()
            random.seed(self._digest)

    def seed_numba(self, helpers: Any) -> None:
        # The public `seed` takes only 32 bits, so tasks of a large sweep would share streams.
        keys = hashlib.sha256(self._digest + b"numba").digest()
        helpers.rnd_seed(helpers.rnd_get_py_state_ptr(), keys[:16])
        helpers.rnd_seed(helpers.rnd_get_np_state_ptr(), keys[16:])

    def end_call(self) -> None:
        """Leave later forks alone, as under a debugger they are the user's own."""
        self._digest = b""

    def warning(self, filled_a_cache: bool) -> str:
        """Return a warning about how the latest call drew its random numbers, or ""."""
        if (earlier := self._before) is None:
            return ""
        states, self._before = self._states, None
        if filled_a_cache and earlier != [*map(state_of, self._shared)]:
            return (
                "a call drew from a global generator and filled a cache. If it has cached random "
                "numbers, each worker has others, as the generator is seeded for each task: draw "
                "them from a generator of their own, such as np.random.default_rng(42)."
            )
        drawn = {
            name
            for (name, generator), before in zip(self._reached, states, strict=False)
            # `from numpy.random import normal` is plainly the shared one.
            if state_of(generator) != before and not hasattr(generator, name)
        }
        if not drawn:
            return ""
        return (
            f"the function draws from a generator that is held by {listed(sorted(drawn))}. It is "
            "seeded anew for each task, and its own seed is ignored. Draw from rng, as in "
            "rvs(random_state=rng); or, for the same numbers in every task, make it in the call."
        )


def _seed(generator: Any, key: bytes) -> None:
    words = np.frombuffer(key, "<u4")
    if isinstance(generator, random.Random):
        generator.seed(int.from_bytes(key))
    elif isinstance(generator, np.random.RandomState):
        kind = type(generator._bit_generator)
        generator.set_state(np.random.RandomState(kind(words)).get_state(legacy=False))
    else:
        bits = getattr(generator, "bit_generator", generator)
        bits.state = type(bits)(words).state


def state_of(generator: Any) -> str:
    if isinstance(generator, random.Random):
        return str(hash(generator.getstate()))
    if isinstance(generator, np.random.RandomState):
        return repr(generator.get_state(legacy=False))
    return repr(getattr(generator, "bit_generator", generator).state)


class _OnNumbasImport:
    """Seeds numba's generators for a function that imports it in the middle of its first call."""

    def __init__(self, seeder: Seeder) -> None:
        self._seeder = seeder

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == _NUMBAS else None
        if spec is None or spec.origin is None:
            return None
        seeder = self._seeder

        class Seeding(ExtensionFileLoader):
            def exec_module(self, module: ModuleType) -> None:
                super().exec_module(module)
                seeder.seed_numba(module)

        spec.loader = Seeding(name, spec.origin)
        return spec

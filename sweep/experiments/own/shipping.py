"""Send a function to a new Python, and check there that it is still the same."""

import io
import pickle
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from sweep.experiments.own import numba_cache
from sweep.experiments.own.global_generators import shared_generator
from sweep.experiments.own.importing import import_from_source, import_function
from sweep.experiments.own.state import GlobalAccesses


class Dependencies(NamedTuple):
    """What the master found the function to depend on, for each worker to compare with."""

    accesses: GlobalAccesses
    digests: Mapping[str, str]
    whole: Mapping[str, str]
    files: Mapping[str, str | None]  # a digest of each


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        # A frozen SciPy distribution holds NumPy's, and must get the worker's and not a copy.
        for name in ("random", "numpy"):
            if thing is shared_generator(name):
                return shared_generator, (name,)
        return super().reducer_override(thing)


class PickledFunction(NamedTuple):
    given: bytes
    folder: Path
    cache_key: str
    search_path: list[str]
    arguments: list[str]

    @classmethod
    def of(cls, given: str | Callable[..., Any], folder: Path, cache_key: str) -> "PickledFunction":
        _Pickler(packed := io.BytesIO()).dump(given)
        return cls(packed.getvalue(), folder, cache_key, sys.path, sys.argv)

    def open(self) -> Callable[..., Any]:
        sys.path[:], sys.argv[:] = self.search_path, self.arguments
        numba_cache.use_folder_for(self.cache_key)
        import_from_source(str(self.folder))
        given = pickle.loads(self.given)
        return import_function(given, self.folder) if isinstance(given, str) else given

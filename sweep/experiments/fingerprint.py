"""Tell whether a user's function is still the one that made a store's results.

The fingerprint covers the function and what it reaches in the user's own code: helpers, classes,
constants, defaults and closures. Comments, docstrings and layout do not count, nor does the rest
of the file, which may hold the job itself. Installed libraries count by name only.
"""

import hashlib
import importlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from sweep.experiments.code_reading import bytecode_of, names_used, source_of

_OURS = {"lga", "sweep", "theory"}


def _hash(text: str | bytes) -> str:
    data = text if isinstance(text, bytes) else text.encode(errors="backslashreplace")
    return hashlib.sha256(data).hexdigest()[:16]


class Fingerprint:
    def __init__(self, function: Any) -> None:
        # To check that a worker, which runs the same Python, has loaded the same code.
        self.bytecodes: dict[str, str] = {}
        self._seen: dict[int, Any] = {}
        inner = function
        while isinstance(inner, partial):
            inner = inner.func
        self._package = str(getattr(inner, "__module__", "")).partition(".")[0]
        self.digest = self._describe(function)

    def _describe(self, thing: Any) -> str:
        if thing is None or isinstance(thing, bool | int | float | complex | str | bytes):
            return _hash(repr(thing))
        if isinstance(thing, tuple):
            return _hash(" ".join(map(self._describe, thing)))
        if id(thing) in self._seen:
            return "seen"
        self._seen[id(thing)] = thing  # held, so that the id is not used again
        return self._describe(self._parts(thing))

    def _parts(self, thing: Any) -> Any:
        if isinstance(thing, np.ndarray | np.generic) and thing.dtype.kind != "O":
            return str(thing.dtype), thing.shape, _hash(thing.tobytes())
        if isinstance(thing, list | Mapping):
            return tuple(thing.items() if isinstance(thing, Mapping) else thing)
        if isinstance(thing, set | frozenset):
            return tuple(sorted(thing, key=repr))
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, MethodType):
            return thing.__func__, thing.__self__
        if isinstance(thing, property):
            return thing.fget
        if isinstance(thing, ModuleType):
            return _members(thing) if self._is_users(thing.__name__) else thing.__name__
        if isinstance(thing, type):
            return (
                (thing.__bases__, _members(thing))
                if self._is_users(thing.__module__)
                else thing.__name__
            )
        if callable(thing) and "__wrapped__" in dir(thing):  # numba, lru_cache, staticmethod
            return thing.__wrapped__
        try:
            reduced = thing.__reduce_ex__(4)
        except Exception:  # a lock, an open file: nothing in it to compare
            return type(thing)
        if isinstance(reduced, str):
            return reduced
        return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced)

    def _function(self, function: FunctionType) -> Any:
        closure = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a cell that is not filled yet
                closure.append(cell.cell_contents)
        namespace, code = function.__globals__, function.__code__
        if not self._is_users(namespace.get("__name__", "__main__")):
            return code.co_name, tuple(filter(callable, closure))  # it may wrap a user's function
        bytecode = bytecode_of(code)
        if code.co_name != "<lambda>":
            self.bytecodes[f"{function.__module__}.{code.co_qualname}"] = bytecode
        used, imported = names_used(code)
        return (
            source_of(code) or bytecode,
            function.__defaults__,
            function.__kwdefaults__,
            closure,
            {name: namespace[name] for name in sorted(used) if name in namespace},
            [
                self._import_if_users(name, namespace.get("__package__"))
                for name in sorted(imported)
            ],
        )

    def _import_if_users(self, name: str, package: str | None) -> ModuleType | None:
        with suppress(Exception):  # a fault there is for the task to report
            name = resolve_name(name, package)
            if self._is_users(name):
                return importlib.import_module(name)
        return None

    def _is_users(self, module: str) -> bool:
        top = module.partition(".")[0]
        if top in ("__main__", self._package):
            return True
        if top in _OURS or top in sys.stdlib_module_names:
            return False
        spec = getattr(sys.modules[top], "__spec__", None) if top in sys.modules else find_spec(top)
        if spec is None:
            return False
        place = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), ""))
        installed = {"site-packages", "dist-packages"} & set(place.parts)
        return not installed and not place.is_relative_to(sysconfig.get_path("stdlib"))


def _members(holder: type | ModuleType) -> dict[str, Any]:
    """What was defined in it, without what Python adds, such as its file and line."""
    return {
        name: value
        for name, value in sorted(vars(holder).items())
        if not name.startswith(("__", "_abc_"))
        or (isinstance(value, FunctionType) and source_of(value.__code__))
    }

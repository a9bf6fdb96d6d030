"""Tell whether a user's function is still the one that made a store's results.

The fingerprint covers the function and what it reaches in the user's own code: helpers, classes,
constants, defaults and closures. Comments, docstrings and layout do not count, nor does the rest
of the file, which may hold the job itself. Installed libraries count by name only.

It must also be the same in every process, or a run could not resume. So the states of random
generators are left out, and a global that serves as a cache or a buffer counts by its source.

Released stores hold these digests, so they must never change. `state.py` refines them.
"""

import ast
import hashlib
import importlib
import random
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from importlib.util import find_spec, resolve_name
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from sweep.experiments.own import code_reading as reading

_OURS = {"lga", "sweep", "theory"}
GENERATORS = np.random.RandomState | np.random.Generator | np.random.BitGenerator | random.Random
_METHODS = FunctionType | classmethod | staticmethod | property | cached_property
_PLAIN = (bool, int, float, complex, str, tuple, list, dict, np.ndarray, np.float64)


def _hash(text: str | bytes) -> str:
    data = text if isinstance(text, bytes) else text.encode(errors="backslashreplace")
    return hashlib.sha256(data).hexdigest()[:16]


class Fingerprint:
    def __init__(self, function: Any) -> None:
        self._scratch: set[tuple[str, str]] = set()
        inner = function
        while isinstance(inner, partial):
            inner = inner.func
        self._package = str(getattr(inner, "__module__", "")).partition(".")[0]
        file = getattr(inner, "__globals__", {}).get("__file__")
        self._folder = str(Path(file).absolute().parent) if file else "\0"
        self._seen: dict[int, Any] = {}
        self.digest = self._walk(function)
        if self._scratch:  # found on the way
            self._seen = {}
            self.digest = self._walk(function)

    def _walk(self, function: Any) -> str:
        return self._describe(function)

    def _describe(self, thing: Any) -> str:
        if isinstance(thing, Enum):
            return self._describe((type(thing), thing.name))
        if isinstance(thing, str | PurePath):  # a copy of the model's folder is the same model
            return _hash(repr(str(thing).removeprefix(self._folder)))
        if thing is None or isinstance(thing, bool | int | float | complex | bytes):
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
            return thing.fget, thing.fset
        if isinstance(thing, classmethod | staticmethod):
            return thing.__func__
        if isinstance(thing, cached_property):
            return thing.func
        if isinstance(thing, GENERATORS):
            return "generator"
        if isinstance(thing, ModuleType):
            if not self.is_users(thing.__name__):
                return thing.__name__
            return self._globals(vars(thing), members(thing))
        if isinstance(thing, type):
            return self._class(thing) if self.is_users(thing.__module__) else thing.__name__
        if callable(thing) and "__wrapped__" in dir(thing):  # numba, lru_cache
            return thing.__wrapped__
        home = type(thing).__module__
        if not self.is_users(home):  # such as scipy.stats.norm
            for name, value in getattr(sys.modules.get(home), "__dict__", {}).items():
                if value is thing:
                    return name
        try:
            reduced = thing.__reduce_ex__(4)
        except Exception:  # a lock, an open file: nothing in it to compare
            return type(thing)
        if isinstance(reduced, str):
            return reduced
        parts = [tuple(part) if isinstance(part, Iterator) else part for part in reduced]
        if len(parts) > 2 and isinstance(parts[2], dict):
            parts[2] = self._attributes(thing, parts[2])
        return tuple(parts)

    def _attributes(self, thing: Any, attributes: dict[Any, Any]) -> dict[Any, Any]:
        return attributes

    def _function(self, function: FunctionType) -> Any:
        closure = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a cell that is not filled yet
                closure.append(cell.cell_contents)
        namespace, code = function.__globals__, function.__code__
        if not self.is_users(namespace.get("__name__", "__main__")):
            # It may wrap a user's function, or dispatch to some.
            cases = getattr(function, "registry", {})
            return (cases,) if cases else (code.co_name, tuple(filter(callable, closure)))
        source = self._source_of(function)
        used, imported = reading.names_used(code)
        self._scratch |= {(code.co_filename, name) for name in reading.names_changed(source) & used}
        return (
            reading.outline(source) if source else reading.bytecode_of(code),
            function.__defaults__,
            function.__kwdefaults__,
            closure,
            self._globals(namespace, used, code.co_filename),
            [
                self._import_if_users(name, namespace.get("__package__"))
                for name in sorted(imported)
            ],
        )

    def _source_of(self, function: FunctionType) -> list[ast.AST]:
        return reading.definition_of(function.__code__)

    def _class(self, cls: type) -> Any:
        """Describe a class by its source if possible, as what dataclass adds varies with Python."""
        namespace = getattr(sys.modules.get(cls.__module__), "__dict__", {})
        source = reading.classes_named(cls.__name__, namespace.get("__file__") or "")
        if not source:
            return cls.__bases__, members(cls)
        names = reading.names_in(source, ("id", "name"))
        own = {
            name: value
            for name, value in sorted(vars(cls).items())
            if (isinstance(value, _METHODS) and name in names)
            or (type(value) in _PLAIN and not name.startswith("_"))
        }
        used = self._globals(namespace, reading.names_in(source, ("id",)))
        return reading.outline(source), cls.__bases__, own, used

    def _globals(self, namespace: Mapping[str, Any], names: Iterable[str], file: str = "") -> Any:
        file, values = file or namespace.get("__file__") or "", {}
        for name in sorted(namespace.keys() & names):
            values[name] = value = namespace[name]
            if isinstance(value, ModuleType | type | FunctionType):
                continue
            source = reading.statements_on(name, file)
            if reading.makes_empty_array(source) or (file, name) in self._scratch:
                ingredients = [
                    namespace[other]
                    for other in sorted(reading.names_in(source, ("id",)))
                    if isinstance(namespace.get(other), int | float | tuple | FunctionType)
                    and (file, other) not in self._scratch
                ]
                values[name] = reading.outline(source), ingredients
        return values

    def _import_if_users(self, name: str, package: str | None) -> ModuleType | None:
        with suppress(Exception):  # a fault there is for the task to report
            name = resolve_name(name, package)
            if self.is_users(name):
                return importlib.import_module(name)
        return None

    def is_users(self, module: str) -> bool:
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


def members(holder: type | ModuleType, with_source: bool = True) -> dict[str, Any]:
    """Return what a class or module defines, without what Python adds, such as its file."""
    return {
        name: value
        for name, value in sorted(vars(holder).items())
        if not name.startswith(("__", "_abc_"))
        or (
            isinstance(value, FunctionType)
            and (not with_source or reading.definition_of(value.__code__))
        )
    }

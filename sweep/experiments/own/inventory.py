"""What a function reaches, global by global: to compare two processes, and to prepare one."""

import ast
import hashlib
import io
import os
import re
import sys
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from multiprocessing.pool import Pool
from pathlib import Path, PurePath
from threading import Thread
from types import FunctionType
from typing import Any

from sweep.experiments.own import code_reading as reading
from sweep.experiments.own.fingerprint import GENERATORS, members
from sweep.experiments.own.state import GlobalAccesses, StateFingerprint

THE_FUNCTION = "the function"
_STATEFUL_MODULES = ("numba.core.registry", "numba.core.ccallback", "numba.np.ufunc", "concurrent.")
LRU_CACHE: Any = type(cache(abs))
_STATEFUL_TYPES = (io.IOBase, Pool, Thread, LRU_CACHE)
_TEMPORARY = re.compile(re.escape(tempfile.gettempdir()) + r"/tmp[a-z0-9_]{8}")


class Inventory(StateFingerprint):
    """Digests come from bytecode, as a worker has the same Python but not a notebook's source."""

    def __init__(self, function: Any, accesses: GlobalAccesses) -> None:
        # Of what a worker gets by importing it. The rest travels by value.
        self.digests: dict[str, str] = {}
        self.whole: dict[str, str] = {}  # the same, with what the function may write into them
        self.texts: set[str] = set()
        self.modules: set[str] = set()
        self.namespaces: list[Mapping[str, Any]] = []  # of its functions, once for each
        self.stateful: list[Any] = []  # files, threads, caches and compiled functions
        self.reached: list[tuple[Mapping[str, Any], str]] = []  # each global, with its namespace
        self.generators: list[tuple[str, Any]] = []  # each with the global that leads to it
        self._waiting: deque[tuple[Mapping[str, Any], str]] = deque()
        self._listed: set[tuple[int, str]] = set()
        super().__init__(function, accesses)

    def _walk(self, function: Any) -> str:
        self._holder = THE_FUNCTION
        self.digests[THE_FUNCTION] = self.whole[THE_FUNCTION] = self._describe(function)
        while self._waiting:
            namespace, self._holder = self._waiting.popleft()
            self._list(namespace, self._holder)
        return ""

    def _list(self, namespace: Mapping[str, Any], name: str) -> None:
        value, settings = namespace[name], self._settings(namespace, name)
        self.reached.append((namespace, name))
        self._seen = {}
        digest = whole = self._describe(value)
        if settings is not value:
            self._seen, known = {}, len(self.generators)
            digest = self._describe(settings)
            del self.generators[known:]
        if (module := namespace.get("__name__", "__main__")) != "__main__":
            self.digests[key := f"{module}.{name}"], self.whole[key] = digest, whole
            if isinstance(value, str | PurePath):
                self.texts.add(key)

    def _describe(self, thing: Any) -> str:
        if isinstance(thing, str | PurePath) and _TEMPORARY.fullmatch(str(thing)):
            return "a scratch folder"  # of which each worker should have its own
        return super()._describe(thing)

    def _source_of(self, function: FunctionType) -> list[ast.AST]:
        return []

    def _class(self, cls: type) -> Any:
        self.modules.add(cls.__module__)
        return cls.__bases__, members(cls, with_source=False)

    def _globals(self, namespace: Mapping[str, Any], names: Iterable[str], file: str = "") -> Any:
        self.modules.add(namespace.get("__name__", "__main__"))
        self.namespaces.append(namespace)
        for name in sorted(namespace.keys() & names):
            if (id(namespace), name) not in self._listed:
                self._listed.add((id(namespace), name))
                self._waiting.append((namespace, name))
        return ()

    def _parts(self, thing: Any) -> Any:
        if isinstance(thing, GENERATORS):
            self.generators.append((self._holder, thing))
        elif is_stateful(thing):
            self.stateful.append(thing)
        return super()._parts(thing)

    def differences_from(self, digests: Mapping[str, str], whole: bool) -> dict[str, str]:
        own_digests = self.digests | (self.whole if whole else {})
        found = {
            name: ours for name, ours in own_digests.items() if digests.get(name, ours) != ours
        }
        for name in digests.keys() - self.digests.keys():
            module, _, own = name.rpartition(".")
            if module in sys.modules and not hasattr(sys.modules[module], own):
                found[name] = "missing"
        return found

    def files_behind_changed_globals(self, folder: Path) -> Iterator[str]:
        """Yield the files named where a global is made, if the function also writes into it.

        No fingerprint has all of such a global, so this stands in for watching its import.
        """
        for namespace, name in self.reached:
            if self._is_changed(namespace, name):
                source = reading.statements_on(name, namespace.get("__file__") or "")
                for node in (node for top in source for node in ast.walk(top)):
                    text = namespace.get(getattr(node, "id", ""), getattr(node, "value", None))
                    if isinstance(text, str | PurePath):
                        yield from [*filter(os.path.isfile, [str(text), str(folder / text)])][:1]

    def files(self) -> list[str]:
        found = (getattr(sys.modules.get(name), "__file__", None) for name in self.modules)
        return sorted(set(filter(None, found)))


def is_stateful(thing: Any) -> bool:
    home = type(thing).__module__
    return home.startswith(_STATEFUL_MODULES) or isinstance(thing, _STATEFUL_TYPES)


def file_digest(file: str) -> str | None:
    with suppress(OSError):
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    return None

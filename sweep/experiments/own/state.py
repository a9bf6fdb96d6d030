"""A finer fingerprint, which sees settings wherever they were set, and does not see caches.

It equals the plain one for a function that changes no global and reaches no cache.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from enum import Enum
from functools import cached_property
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from sweep.experiments.own import code_reading as reading
from sweep.experiments.own.fingerprint import Fingerprint
from sweep.experiments.own.memos import Memos
from sweep.experiments.own.usage import ConstantEvaluator, Usage

Global = tuple[str, str]  # a module's name and one of its own

_CACHE = re.compile(r"(^|_)(cache[ds]?|memo)(_|$)")
_SPARSE_FLAGS = ("_has_sorted_indices", "_has_canonical_format")  # SciPy's, set on first use


class GlobalAccesses:
    """How a function reads and writes its globals. This can be learnt only from its source."""

    def __init__(self) -> None:
        self.usage: dict[Global, Usage] = defaultdict(Usage)
        self.changed: set[Global] = set()
        self.words: set[str] = set()
        self.names: set[str] = set()
        self.memos = Memos()

    def learn(self, function: FunctionType, source: list[ast.AST]) -> None:
        namespace, used = function.__globals__, reading.names_used(function.__code__)[0]
        module, changed = namespace.get("__name__", "__main__"), reading.names_changed(source)
        nodes = [node for top in source for node in ast.walk(top)]
        parents = {part: node for node in nodes for part in ast.iter_child_nodes(node)}
        fixed = ConstantEvaluator({name: namespace.get(name) for name in used - changed})
        declared = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
        self.memos.learn(source)
        self.names |= reading.names_in(source, ("id", "attr"))
        self.changed |= {(module, name) for name in changed & used}
        for node in nodes:
            if isinstance(node, ast.Name) and node.id in used | declared:
                self.usage[module, node.id].note(node, parents, fixed)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                self.words.add(node.value)


class StateFingerprint(Fingerprint):
    def __init__(self, function: Any, accesses: GlobalAccesses | None = None) -> None:
        self.accesses = accesses or GlobalAccesses()
        super().__init__(function)

    def _source_of(self, function: FunctionType) -> list[ast.AST]:
        self.accesses.learn(function, source := super()._source_of(function))
        return source

    def _function(self, function: FunctionType) -> Any:
        parts, module = super()._function(function), function.__globals__.get("__name__")
        if not self.is_users(module or "__main__"):
            return parts
        written = self.accesses.usage.get((str(module), function.__name__), Usage()).written
        settings = {
            name: value
            for name, value in _without_caches(function, vars(function)).items()
            if not name.startswith("_") and name not in written and not callable(value)
        }
        return (*parts, settings) if settings else parts

    def _class(self, cls: type) -> Any:
        held = {
            name: value
            for name, value in vars(cls).items()
            if not (name.startswith("_") or isinstance(value, Enum | float))
            and (
                isinstance(value, SimpleNamespace | np.generic)
                or self.is_users(type(value).__module__)
            )
        }
        return (*super()._class(cls), held) if held else super()._class(cls)

    def _globals(self, namespace: Mapping[str, Any], names: Iterable[str], file: str = "") -> Any:
        values = super()._globals(namespace, names, file)
        for name, counted in values.items():
            by_source = counted is not namespace[name]
            if by_source or self._is_changed(namespace, name):
                values[name] = counted if by_source else None, self._settings(namespace, name, file)
        return values

    def _is_changed(self, namespace: Mapping[str, Any], name: str) -> bool:
        is_code = isinstance(namespace[name], ModuleType | type | FunctionType)
        return not is_code and (namespace.get("__name__"), name) in self.accesses.changed

    def _settings(self, namespace: Mapping[str, Any], name: str, file: str = "") -> Any:
        """A global's value, without what the function writes into it or was never filled."""
        value = namespace[name]
        if self._is_changed(namespace, name):
            usage = self.accesses.usage[namespace["__name__"], name]
            home = type(value).__module__
            left = usage.settings_in(value, self.accesses.words, self.is_users(home))
            value = (left[0], _without_caches(value, left[1])) if _is_object(left) else left
        source = reading.statements_on(name, file or namespace.get("__file__") or "")
        is_filled = not reading.makes_empty_array(source[-1:])  # by a later statement
        return value if is_filled and _is_filled(source) else _without_arrays(value, self.is_users)

    def _attributes(self, thing: Any, attributes: dict[Any, Any]) -> dict[Any, Any]:
        kept = _without_caches(thing, attributes)
        return attributes if _same_entries(kept, attributes) else kept


def _is_filled(source: list[ast.AST]) -> bool:
    """Return False for an array that was made empty, unless a statement fills all of it."""
    fills = (
        node
        for top in source
        for node in ast.walk(top)
        if (isinstance(node, ast.Subscript) and ast.unparse(node.slice) in (":", "..."))
        or (isinstance(node, ast.Attribute) and node.attr == "fill")
        or isinstance(node, ast.For)
    )
    return not reading.makes_empty_array(source) or any(fills)


def _is_object(left: Any) -> bool:
    return isinstance(left, tuple) and isinstance(left[0], type)


def _same_entries(one: Mapping[Any, Any], other: Mapping[Any, Any]) -> bool:
    return one.keys() == other.keys() and all(one[key] is other[key] for key in one)


def _without_caches(thing: Any, attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return an object's attributes as they were before any of its caches was filled."""
    kept = {}
    for name, value in attributes.items():
        text = str(name)
        if text in _SPARSE_FLAGS or isinstance(getattr(type(thing), text, None), cached_property):
            continue
        if _CACHE.search(text) and isinstance(value, dict):
            value = {} if value else value
        elif _CACHE.search(text) and text[0] == "_" and not isinstance(value, int | float | str):
            value = None
        kept[name] = value
    return kept


def _without_arrays(value: Any, is_users: Any, depth: int = 4) -> Any:
    """Replace arrays by their shapes, as memory that was never filled differs in every process."""
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape
    if isinstance(value, int | float | str | type | FunctionType):
        return value
    if isinstance(value, SimpleNamespace) or is_users(type(value).__module__):
        value = getattr(value, "__dict__", None)
    if depth and isinstance(value, Mapping | list | tuple):
        items = value.items() if isinstance(value, Mapping) else value
        return [_without_arrays(item, is_users, depth - 1) for item in items]
    return None

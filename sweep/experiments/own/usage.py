"""Tell the settings in a global from what the function itself puts there."""

import ast
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_FILLING = {"add", "append", "clear", "extend", "fill", "pop", "update"}
_UNKNOWN = object()


@dataclass
class Usage:
    """What the code that a function reaches does with one global."""

    written: set[Hashable] = field(default_factory=set)  # keys, indices and attributes
    read: set[Hashable] = field(default_factory=set)
    written_anywhere: bool = False  # at places that only running it could tell
    read_anywhere: bool = False
    asked: bool = False  # whether it holds a key yet, as a memo is
    used_whole: bool = False
    replaced: bool = False

    def note(
        self, name: ast.Name, parents: Mapping[ast.AST, ast.AST], fixed: "ConstantEvaluator"
    ) -> None:
        parent = parents[name]
        match parent, parents.get(parent):
            case _ if isinstance(name.ctx, ast.Store):
                # cfg = {**cfg, "beta": beta} keeps the settings that were there.
                sources = ast.walk(parent.value) if isinstance(parent, ast.Assign) else ()
                self.replaced |= all(getattr(part, "id", "") != name.id for part in sources)
            case ast.Subscript(value=holder), _ if holder is name:
                self._touch(fixed(parent.slice), not isinstance(parent.ctx, ast.Load))
            case ast.Attribute(ctx=ast.Store()), _:
                self.written.add(parent.attr)
            case ast.Attribute(attr="get" | "setdefault"), ast.Call(args=[key, *_]):
                self._touch(fixed(key), writes=False)
                self.asked |= fixed(key) is _UNKNOWN
                self.written_anywhere |= parent.attr != "get" and fixed(key) is _UNKNOWN
            case ast.Attribute(attr="update"), ast.Call(args=[], keywords=[_, *_] as keywords):
                for keyword in keywords:
                    self._touch(keyword.arg or _UNKNOWN, writes=True)
            case ast.Attribute(), _ if parent.attr in _FILLING:
                self.written_anywhere = True
            case ast.keyword(arg="out"), _:
                self.written_anywhere = True
            case ast.Compare(ops=[ast.In() | ast.NotIn()], comparators=[held]), _ if held is name:
                self._touch(fixed(parent.left), writes=False)
                self.asked |= fixed(parent.left) is _UNKNOWN
            case _:
                self.used_whole = True

    def _touch(self, key: Any, writes: bool) -> None:
        if key is not _UNKNOWN:
            (self.written if writes else self.read).add(key)
        elif writes:
            self.written_anywhere = True
        else:
            self.read_anywhere = True

    def settings_in(self, value: Any, words: set[str], is_users: bool) -> Any:
        """Return the value without what the function writes. `words` are the code's strings."""
        if self.replaced or isinstance(value, int | float | str | None):
            return None
        if hasattr(value, "keys") and hasattr(value, "items") and not isinstance(value, type):
            is_log = not (self.read_anywhere or self.used_whole)
            is_memo = self.written_anywhere and (self.asked or is_log)
            return {
                key: item
                for key, item in value.items()
                if key not in self.written
                and (key in self.read or key in words or not (is_memo or self._is_computed(key)))
            }
        if isinstance(value, np.ndarray | list):
            return self._unwritten(value)
        if self.written_anywhere and not is_users:
            return None
        return type(value), {k: v for k, v in _attributes(value) if k not in self.written}

    def _is_computed(self, key: Any) -> bool:
        """Settings have names; numbers and tuples are the keys of a table of results."""
        return self.written_anywhere and not isinstance(key, str)

    def _unwritten(self, value: np.ndarray | list[Any]) -> Any:
        if self.written_anywhere:  # a buffer, or a list that grows
            return (str(value.dtype), value.shape) if isinstance(value, np.ndarray) else None
        rest: Any = value.copy()
        for index in self.written:
            with suppress(LookupError, TypeError, ValueError):
                rest[index] = 0
        return rest


def _attributes(value: Any) -> Iterator[tuple[str, Any]]:
    yield from getattr(value, "__dict__", {}).items()
    for name in getattr(type(value), "__slots__", ()):
        if not name.startswith("__"):
            yield name, getattr(value, name, None)


@dataclass
class ConstantEvaluator:
    """Evaluates a key or an index, if it is the same in every call."""

    constants: Mapping[str, Any]

    def __call__(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Name):
            value = self.constants.get(node.id)
            return value if isinstance(value, int | str) else _UNKNOWN
        with suppress(ValueError, TypeError):
            hash(value := ast.literal_eval(node))
            return value
        return _UNKNOWN

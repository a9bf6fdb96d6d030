"""Tell from a function's source which of its variables only save it from computing a thing twice.

Such a memo is asked before it is filled, and its value follows from its key alone. Whatever is not
recognised here is put back after each call, which is slower but never wrong.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator

from sweep.experiments.own.code_reading import names_changed, names_in

_KEY_MAKERS = {"float", "format", "int", "items", "repr", "round", "sorted", "str", "tuple"}


class Memos:
    """Variables and attributes go by their last name, so `self.table` is "table"."""

    def __init__(self) -> None:
        self._filled: set[str] = set()
        self._changed_otherwise: set[str] = set()
        self._appended_to: set[str] = set()
        self._read: set[str] = set()

    def is_memo(self, name: object) -> bool:
        return name in self._filled and name not in self._changed_otherwise

    def is_log(self, name: str) -> bool:
        """Whether it is a list that is only appended to, and so affects no result."""
        return name in self._appended_to and name not in self._read

    def learn(self, source: list[ast.AST]) -> None:
        for top in source:
            function = _Function(top)
            for holder, key, value in function.stores():
                is_fill = value is not None and function.is_fill(holder, key, value)
                (self._filled if is_fill else self._changed_otherwise).add(_last_name(holder))
            for node in function.parents:
                if isinstance(node, ast.Name | ast.Attribute):
                    appends = getattr(function.parents[node], "attr", "") == "append"
                    (self._appended_to if appends else self._read).add(_last_name(node))


class _Function:
    def __init__(self, top: ast.AST) -> None:
        self.parents = {part: node for node in ast.walk(top) for part in ast.iter_child_nodes(node)}
        nodes = list(self.parents)
        self._shared = {
            name for n in nodes if isinstance(n, ast.Global | ast.Nonlocal) for name in n.names
        }
        self._sources: dict[str, list[ast.AST]] = defaultdict(list)
        for node in nodes:
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                self._sources[node.id] += self._what_decides(node)
        # These differ from call to call: its arguments, and the globals that it changes in place.
        self._varying = {node.arg for node in nodes if isinstance(node, ast.arg)}
        self._varying |= names_changed([top]) - self._sources.keys()

    def _above(self, node: ast.AST) -> Iterator[ast.AST]:
        while node in self.parents:
            yield (node := self.parents[node])

    def _what_decides(self, target: ast.AST) -> list[ast.AST]:
        """Return the value assigned, and the tests and ranges of the blocks around it."""
        fields = ("value", "iter", "test", "context_expr")
        found = (getattr(node, field, None) for node in self._above(target) for field in fields)
        return [part for part in found if isinstance(part, ast.AST)]

    def stores(self) -> Iterator[tuple[ast.AST, ast.AST | None, ast.AST | None]]:
        """Yield each holder that is written, any key, and the value if it is plainly assigned."""
        for node, parent in self.parents.items():
            value = parent.value if isinstance(parent, ast.Assign | ast.AnnAssign) else None
            if isinstance(parent, ast.Tuple) and isinstance(
                outer := self.parents[parent], ast.Assign
            ):
                value = outer.value
            match node:
                case ast.Subscript(ctx=ast.Store()):
                    yield node.value, node.slice, value
                case ast.Attribute(ctx=ast.Store()) if not self._is_in_constructor(node):
                    yield node, None, value
                case ast.Name(ctx=ast.Store()) if node.id in self._shared:
                    yield node, None, value
                case ast.Call(func=ast.Attribute(attr="setdefault") as method, args=[key, given]):
                    yield method.value, key, given
                case ast.Attribute(attr="update"):
                    yield node.value, None, None

    def _is_in_constructor(self, node: ast.AST) -> bool:
        return any(getattr(one, "name", "").endswith("init__") for one in self._above(node))

    def is_fill(self, holder: ast.AST, key: ast.AST | None, value: ast.AST) -> bool:
        known, name = names_in([holder], ("id",)), _last_name(holder)
        if key is None:  # a variable that is set on first use
            tests = [node.test for node in self.parents if isinstance(node, ast.If)]
            asked = names_in([*tests], ("id", "attr")) & {name, *self._shared}
            decided_by = self._what_decides(holder)
            return bool(asked) and not self._varies(decided_by, known)
        # A dict of constants, such as the occupied sites, is a set.
        if isinstance(value, ast.Constant) or not self._is_looked_up(name, key):
            return False
        return not self._varies([value], known | self._names_in_key(key))

    def _is_looked_up(self, name: str, key: ast.AST) -> bool:
        """Whether the function asks if it has this key, and uses the value that it finds."""
        asks = reads = False
        for node in self.parents:
            match node:
                case ast.Call(func=ast.Attribute(attr="get" | "setdefault", value=holder)):
                    asks |= _last_name(holder) == name
                    reads |= _last_name(holder) == name
                case ast.Compare(ops=[ast.In() | ast.NotIn()], comparators=[holder]):
                    asks |= _last_name(holder) == name
                case ast.Subscript(ctx=ast.Load()) if _last_name(node.value) == name:
                    reads |= ast.dump(node.slice) == ast.dump(key)
                    asks |= any(isinstance(one, ast.Try) for one in self._above(node))
        return asks and reads

    def _names_in_key(self, key: ast.AST) -> set[str]:
        """Follow `key = (n, beta)` to the variables that it stands for."""
        made_of = self._sources.get(key.id, [])[:1] if isinstance(key, ast.Name) else []
        calls = [part for top in made_of for part in ast.walk(top) if isinstance(part, ast.Call)]
        is_plain = {_last_name(call.func) for call in calls} <= _KEY_MAKERS
        return names_in([key, *(made_of if is_plain else [])], ("id",))

    def _varies(self, nodes: Iterable[ast.AST], known: set[str]) -> bool:
        seen, waiting = set(known), list(nodes)
        while waiting:
            for name in names_in([waiting.pop()], ("id",)) - seen:
                if name in self._varying:
                    return True
                seen.add(name)
                waiting += self._sources.get(name, ())
        return False


def _last_name(node: ast.AST) -> str:
    return getattr(node, "id", getattr(node, "attr", ""))

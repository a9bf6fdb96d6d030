"""Read what a loaded function does from its code object and its source."""

import ast
import dis
import hashlib
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def names_used(code: CodeType) -> tuple[set[str], set[str]]:
    """The globals that it reads, and the modules that it may import."""
    used, imported = set(), set()
    for part in _codes(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for i, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not step.argval.startswith("__"):
                used.add(step.argval)
            elif step.opname == "IMPORT_NAME":
                module = "." * steps[i - 2].argval + step.argval
                joint = "." if step.argval else ""
                imported |= {module, *(module + joint + name for name in steps[i - 1].argval or ())}
    return used, imported


def bytecode_of(code: CodeType) -> str:
    def constant(value: Any) -> Any:
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        return None if isinstance(value, CodeType) else value

    parts = [
        (c.co_code, c.co_names, c.co_varnames, [*map(constant, c.co_consts)]) for c in _codes(code)
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def source_of(code: CodeType) -> str | None:
    """The definition without docstrings, if its file still holds the code that is loaded.

    Unlike bytecode, this is the same on a laptop and a cluster with different Pythons.
    """
    linecache.checkcache(code.co_filename)
    try:
        tree, compiled = _parse("".join(linecache.getlines(code.co_filename)))
    except (SyntaxError, ValueError):
        return None
    if code not in compiled:
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            line = (node.decorator_list[0] if node.decorator_list else node).lineno
            if (node.name, line) == (code.co_name, code.co_firstlineno):
                return _outline(node)
    return None


@lru_cache(maxsize=16)
def _parse(text: str) -> tuple[ast.Module, list[CodeType]]:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text), list(_codes(compile(text, "", "exec", dont_inherit=True)))


def _outline(node: Any) -> str:
    """Like `ast.dump`, without the empty fields that each new Python adds."""
    if isinstance(node, list):
        return f"[{','.join(_outline(item) for item in node if not _is_docstring(item))}]"
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = [
        f"{name}={_outline(value)}"
        for name, value in ast.iter_fields(node)
        if value not in (None, [])
    ]
    return f"{type(node).__name__}({','.join(fields)})"


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)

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

_CHANGING_METHODS = {"add", "append", "clear", "extend", "fill", "pop", "setdefault", "update"}


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def names_used(code: CodeType) -> tuple[set[str], set[str]]:
    """Return the globals that the code reads, and the modules that it may import."""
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


def definition_of(code: CodeType) -> list[ast.AST]:
    """Its source, if its file still holds the code that is loaded; two lambdas may share a line.

    Unlike bytecode, this is the same on a laptop and a cluster with different Pythons.
    """
    tree, compiled = _parsed(code.co_filename)
    if code not in compiled:
        return []
    wanted = code.co_name, code.co_firstlineno
    return [node for node in ast.walk(tree) if _name_and_line(node) == wanted]


def _name_and_line(node: ast.AST) -> tuple[str, int] | None:
    if isinstance(node, ast.FunctionDef):
        return node.name, (node.decorator_list[0] if node.decorator_list else node).lineno
    return ("<lambda>", node.lineno) if isinstance(node, ast.Lambda) else None


def classes_named(name: str, file: str) -> list[ast.AST]:
    nodes = ast.walk(_parsed(file)[0])
    return [node for node in nodes if isinstance(node, ast.ClassDef) and node.name == name]


def statements_on(name: str, file: str) -> list[ast.AST]:
    """Return the top-level statements of a file that assign or change a global."""
    return [
        node
        for node in _parsed(file)[0].body
        if not isinstance(node, ast.FunctionDef | ast.ClassDef)
        and name in names_changed([node], at_top=True)
    ]


def names_in(nodes: list[ast.AST], fields: tuple[str, ...]) -> set[str]:
    """Return the variables ("id"), attributes ("attr") or definitions ("name") in the nodes."""
    parts = (part for node in nodes for part in ast.walk(node))
    return {getattr(part, field, "") for part in parts for field in fields}


def makes_empty_array(nodes: list[ast.AST]) -> bool:
    return bool({"empty", "empty_like"} & names_in(nodes, ("id", "attr")))


def names_changed(nodes: list[ast.AST], at_top: bool = False) -> set[str]:
    """Return the variables that the nodes change in place, and the globals that they assign."""
    parts = [part for node in nodes for part in ast.walk(node)]
    declared = {name for part in parts if isinstance(part, ast.Global) for name in part.names}
    changed: list[ast.AST] = []
    for part in parts:
        match part:
            case ast.Name(ctx=ast.Store()) if at_top or part.id in declared:
                changed.append(part)
            case ast.Subscript(ctx=ast.Store()) | ast.Attribute(ctx=ast.Store()):
                changed.append(part.value)
            case ast.Attribute() if part.attr in _CHANGING_METHODS:
                changed.append(part.value)
            case ast.keyword(arg="out"):
                changed.append(part.value)
    return {part.id for part in changed if isinstance(part, ast.Name)}


def _parsed(file: str) -> tuple[ast.Module, list[CodeType]]:
    linecache.checkcache(file)
    try:
        return _parse("".join(linecache.getlines(file)))
    except (SyntaxError, ValueError):
        return _parse("")


@lru_cache(maxsize=16)
def _parse(text: str) -> tuple[ast.Module, list[CodeType]]:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text), list(_codes(compile(text, "", "exec", dont_inherit=True)))


def outline(node: Any) -> str:
    """Like `ast.dump`, without docstrings, or the empty fields that each new Python adds."""
    if isinstance(node, list):
        return f"[{','.join(outline(item) for item in node if not _is_docstring(item))}]"
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = [
        f"{name}={outline(value)}"
        for name, value in ast.iter_fields(node)
        if value not in (None, [])
    ]
    return f"{type(node).__name__}({','.join(fields)})"


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)

"""Formulas as people type them. They are data: parsed and walked, and never run as code."""

import ast
import operator
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from decimal import Context, Decimal
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lga.models import series

LONGEST, LARGEST_POWER = 1000, 100
# Operations within one another, as in a long sum. Writing each out takes three of Python's frames.
DEEPEST = 250
_MOST_GROWTH = 20  # in length, from what is typed to its one spelling: ε becomes epsilon
# The least and the most arguments of each.
FUNCTIONS = dict.fromkeys(("exp", "log", "sqrt", "tanh", "abs"), (1, 1)) | {
    "min": (2, LONGEST),
    "max": (2, LONGEST),
    "where": (3, 3),
}
# Released jobs may have parameters of these names, so they are functions only before a bracket.
_NEWER_FUNCTIONS = dict.fromkeys(("floor", "sin", "cos"), (1, 1))
FUNCTIONS |= _NEWER_FUNCTIONS
CONSTANTS = {"pi": np.pi}  # unless a value is given
_TYPED = str.maketrans(
    {"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "÷": "/", "∕": "/"}
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
)
_RAISED = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_TOKEN = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(\w+)|(\*\*|[<>=!]=|\S)")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: np.divide,
    ast.Mod: lambda a, b: a - b * np.floor(np.divide(a, b)),
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_SYNTAX = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.Pow, ast.Load, ast.Constant, *_OPERATORS)
_ALLOWED = f"use numbers, names, + - * / ^ %, comparisons and {', '.join(FUNCTIONS)}"
_TOO_LONG = f"it is over {LONGEST} characters long: shorten it"
_TOO_DEEP = (
    f"it cannot be read, as it has too many brackets, or over {DEEPEST} operations, within one "
    "another: shorten it, or put parts of a long sum or product in brackets"
)


def spelt(name: str) -> str:
    """The name with its Greek letters spelt out, so that θ and theta are one name."""
    letters = []
    for letter in unicodedata.normalize("NFKC", name):
        words = unicodedata.name(letter, "").split()
        if words[:1] == ["GREEK"]:
            letter = words[-1].lower().replace("lamda", "lambda")
            letter = letter.title() if "CAPITAL" in words else letter
        letters.append(letter)
    return "".join(letters)


class PowerError(ValueError):
    def __init__(self, place: int, exponent: float) -> None:
        super().__init__(f"a power of {exponent:g} is too large: keep it within ±{LARGEST_POWER}")
        self.place = place


class Formula:
    """A checked formula, whose `text` is the same however it was typed.

    One that cannot be read raises ValueError, with the fault and its fix. Only a habitat's field is
    `with_random`, a function that it must then be given.
    """

    def __init__(self, typed: str, with_random: bool = False) -> None:
        if len(typed) > _MOST_GROWTH * LONGEST:
            raise ValueError(_TOO_LONG)
        self.names: list[str] = []
        self._functions = FUNCTIONS | ({"random": (1, 16)} if with_random else {})
        try:
            # Each name gets a prefix, so that `lambda` is one too.
            self.tree = ast.parse(" ".join(_tokens(typed, self._functions)), mode="eval").body
            self._check(self.tree)
            self.text = ast.unparse(self.tree)
        except (SyntaxError, RecursionError, MemoryError) as error:
            if typed.count("(") != typed.count(")"):
                raise ValueError("its brackets do not match") from None
            if not isinstance(error, SyntaxError) or "nested" in error.msg:
                raise ValueError(_TOO_DEEP) from None
            raise ValueError(f"it cannot be read: {_ALLOWED}") from None
        # A store holds `text`, which may be longer than what was typed, and must be read again.
        if len(typed) > LONGEST and typed != self.text:
            raise ValueError(_TOO_LONG)

    def _check(self, node: ast.AST, depth: int = 0) -> None:
        if depth > DEEPEST:
            raise ValueError(_TOO_DEEP)
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
            node.func.id = name = node.func.id[1:]
            least, most = self._functions[name]
            if not least <= len(node.args) <= most:
                raise ValueError(f"{name} takes {least}{' or more' * (most > least)} arguments")
            parts: Any = node.args
        elif isinstance(node, ast.Name):
            node.id, parts = node.id[1:], []
            if node.id in FUNCTIONS and node.id not in _NEWER_FUNCTIONS:
                raise ValueError(f"{node.id} is a function: write {node.id}(...)")
            self.names += [node.id] * (node.id not in self.names)
        elif isinstance(node, ast.Tuple):
            raise ValueError("it has a stray comma: write decimals with a point, as in 0.5")
        elif isinstance(node, _SYNTAX):
            parts = ast.iter_child_nodes(node)
        else:
            raise ValueError(f"it cannot be read: {_ALLOWED}")
        for part in parts:
            self._check(part, depth + 1)

    def __call__(self, values: Mapping[str, Any], portable: bool = False) -> NDArray[np.float64]:
        """`portable` is slower, but gives the same bits on every CPU, as NumPy's exp does not."""
        return self._value(values, _IN_DECIMAL if portable else _IN_NUMPY)

    def by_series(self, values: Mapping[str, Any]) -> NDArray[np.float64]:
        """Also the same on every CPU, and quick. It is how a compiled formula is worked out."""
        return self._value(values, BY_SERIES)

    def _value(self, values: Mapping[str, Any], functions: "Functions") -> NDArray[np.float64]:
        given = {
            n: np.asarray(values[n] if n in values else CONSTANTS[n], float) for n in self.names
        }
        with np.errstate(all="ignore"):
            return np.asarray(evaluate(self.tree, given, functions), float)

    def cost(self, varying: Collection[str]) -> int:
        """Roughly, the additions that it is worth, where only these names vary."""
        return sum(
            _cost_of(node)
            for node in ast.walk(self.tree)
            if any(isinstance(part, ast.Name) and part.id in varying for part in ast.walk(node))
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"


def _tokens(typed: str, functions: Collection[str]) -> list[str]:
    text = _RAISED.sub(lambda found: f"^({found[0]})", typed)
    text = unicodedata.normalize("NFKC", text).translate(_TYPED)
    tokens: list[str] = []
    last = ""  # the last token, if it ended a value
    for number, name, sign in _TOKEN.findall(text):
        name = "log" if name == "ln" else spelt(name)
        if last and (number or name or sign == "(") and not (last in functions and sign):
            if last in FUNCTIONS:
                raise ValueError(f"{last} is a function: write {last}(...)")
            factor = number or name or "(...)"
            gap = " " if number or (name and last.isidentifier()) else ""
            fix = f"write {last} * {factor}, not {last}{gap}{factor}"
            if sign and len(last) > 1 and last.isidentifier():
                fix += f"; or use one of the functions {', '.join(FUNCTIONS)}"
            raise ValueError(fix)
        if sign and sign not in "+ - * / % ** ( ) , < > <= >= == !=".split():  # noqa: SIM905
            raise ValueError(f"{sign!r} has no meaning here: {_ALLOWED}")
        if number and not np.isfinite(float(number)):
            raise ValueError(f"{number} is too large a number")
        tokens.append(repr(float(number)).removesuffix(".0") if number else sign or f"_{name}")
        last = number or name or (sign if sign == ")" else "")
    return tokens


def evaluate(node: Any, values: Mapping[str, Any], functions: "Functions") -> Any:
    """Work out a part of a formula's tree. The values need only behave as NumPy's arrays do."""

    def value(part: ast.AST) -> Any:
        return evaluate(part, values, functions)

    match node:
        case ast.Constant():
            return np.float64(node.value)  # type: ignore[arg-type]
        case ast.Name():
            return values[node.id]
        case ast.UnaryOp():
            return _OPERATORS[type(node.op)](value(node.operand))
        case ast.BinOp(op=ast.Pow()):
            name = "power" if is_a_number(node.right) else "variable power"
            return functions[name](value(node.left), value(node.right))
        case ast.BinOp():
            return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        case ast.Compare():
            sides = [value(side) for side in (node.left, *node.comparators)]
            tests = (_OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(node.ops))
            return reduce(operator.mul, tests, np.float64(1))
    name, arguments = node.func.id, [value(argument) for argument in node.args]
    if name in ("min", "max"):
        return reduce(np.minimum if name == "min" else np.maximum, arguments)
    return (functions.get(name) or getattr(np, name))(*arguments)


def is_a_number(node: ast.AST) -> bool:
    return isinstance(node.operand if isinstance(node, ast.UnaryOp) else node, ast.Constant)


def _cost_of(node: Any) -> int:
    match node:
        case ast.BinOp(op=ast.Pow()):
            return 2 if is_a_number(node.right) and ast.unparse(node.right).isdigit() else 120
        case ast.Call():
            return 50 if node.func.id in BY_SERIES else 3  # type: ignore[attr-defined]
    return int(not isinstance(node, ast.Name))


def _power(general: Callable[..., Any], base: Any, exponent: Any) -> Any:
    """A whole exponent is multiplied out."""
    for place in np.flatnonzero(abs(exponent) > LARGEST_POWER)[:1]:
        # 0.9 ** a is a fair way to write an exponential.
        if not np.ndim(exponent) or not np.isfinite(base**exponent).all():
            raise PowerError(int(place), float(np.ravel(exponent)[place]))
    if not np.ndim(exponent) and float(exponent).is_integer():
        product = reduce(operator.mul, [base] * abs(int(exponent)) or [np.float64(1)])
        return 1 / product if exponent < 0 else product
    return general(base, exponent)


_DECIMAL = Context(prec=25, traps=[])


@lru_cache(maxsize=2**16)
def _in_decimal(name: str, *numbers: float) -> float:
    exact = [Decimal(number) for number in numbers]
    if name == "tanh":
        if not 1e-8 < abs(numbers[0]) < 20:
            return float(np.clip(numbers[0], -1, 1))
        square = _DECIMAL.exp(_DECIMAL.multiply(exact[0], 2))
        return float(_DECIMAL.divide(_DECIMAL.subtract(square, 1), _DECIMAL.add(square, 1)))
    if name == "power" and numbers[1] == 0:
        return 1.0
    return float(getattr(_DECIMAL, "ln" if name == "log" else name)(*exact))


_each_in_decimal = np.vectorize(_in_decimal, otypes=[float], excluded={0})

# Three ways to work out the functions whose last bit is not the same everywhere.
Functions = Mapping[str, Callable[..., Any]]
_POWERS = ("power", "variable power")
_IN_NUMPY: Functions = dict.fromkeys(_POWERS, partial(_power, operator.pow))
_IN_DECIMAL: Functions = {
    **{name: partial(_each_in_decimal, name) for name in ("exp", "log", "tanh")},
    **dict.fromkeys(_POWERS, partial(_power, partial(_each_in_decimal, "power"))),
    "sin": series.sin,
    "cos": series.cos,
}
BY_SERIES: Functions = {
    **{name: getattr(series, name) for name in ("exp", "log", "tanh", "sin", "cos")},
    "power": partial(_power, series.power),
    "variable power": series.power,  # compiled code cannot depend on a parameter's value
}

"""Check a key's value, and expand its list or range."""

import math
import operator
from collections.abc import Iterable, Iterator, Mapping, Set
from decimal import Context, Decimal, localcontext
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.job.keys import match_keys, meant_by
from sweep.tasks import limits
from sweep.tasks.experiment import Experiment, Key, UserFunction
from sweep.tasks.values import Composite, Value
from sweep.text import suggestion

_LARGEST_INTEGER = 2**63 - 1
_BOUNDS = {"gt": "greater than", "ge": "greater than or equal to", "le": "less than or equal to"}
_TRUTHS: dict[Any, bool] = dict.fromkeys([1, "1", "true", "t", "yes", "y", "on"], True)
_TRUTHS |= dict.fromkeys([0, "0", "false", "f", "no", "n", "off"], False)
_RANGE_KEYS = {
    "start": Key("start", float),
    "stop": Key("stop", float),
    "step": Key("step", float),
    "count": Key("count", int, bounds={"ge": 1}),
    "log": Key("log", bool),
}
_RANGE_FORMS = (
    "write {start, stop, step} or {start, stop, count}, the second with log = true if wanted"
)


def plain(given: Any) -> Any:
    """NumPy's, pandas' and Python's collections as lists of plain values."""
    if hasattr(given, "__array__"):
        return np.asarray(given).tolist()
    if isinstance(given, range):
        limits.check_limit(len(given), limits.TASKS, "a range has {} values", "use fewer")
    return (
        [plain(item) for item in given] if isinstance(given, list | tuple | range | Set) else given
    )


def key_of(name: str, experiment: Experiment) -> Key:
    undeclared = Key(name, takes_objects=isinstance(experiment, UserFunction))
    return experiment.parameters.get(name, undeclared)


def checked(name: str, key: Key, values: Iterable[Any]) -> Iterator[Value]:
    return (_checked(name, key, value) for value in values)


def _converted(key: Key, value: Any) -> Any:
    """Convert a value to the key's kind and check its bounds, or raise ValueError with the fix."""
    if key.kind is str and not isinstance(value, str):
        raise ValueError("it should be a valid string: put it in quotes")
    if key.kind is bool:
        if (truth := _TRUTHS.get(value.lower() if isinstance(value, str) else value)) is None:
            raise ValueError("use true or false")
        return truth
    if key.kind is None or key.kind is str:
        return value
    wanted = "a whole number" if key.kind is int else "a number"
    try:
        number = Decimal(value) if key.kind is int else float(value)
    except (ArithmeticError, ValueError):
        raise ValueError(f"use {wanted}") from None
    if not (number.is_finite() if isinstance(number, Decimal) else math.isfinite(number)):
        raise ValueError("use a finite number")
    if key.kind is int and abs(float(number)) > 2 * _LARGEST_INTEGER:
        raise ValueError("use a smaller number")
    if key.kind(number) != number:
        raise ValueError(f"use {wanted}")
    for test, bound in key.bounds.items():
        if not getattr(operator, test)(number, bound):
            raise ValueError(f"it should be {_BOUNDS[test]} {bound}")
    return key.kind(number)


def _checked(name: str, key: Key, value: Any) -> Value:
    def refusal(fix: str) -> InputError:
        return InputError(f"{name} = {value!r:.80}: {fix}")

    if key.takes_objects and isinstance(value, Mapping) and list(value) == ["value"]:
        value = value["value"]
    if hasattr(value, "__array__") and not np.ndim(value):
        value = np.asarray(value).item()
    if not isinstance(value, bool | int | float | str):
        if not key.takes_objects or (key.kind and value is not None):
            raise refusal("use a number, text, true or false")
        try:
            return Composite(value)
        except (TypeError, RecursionError):
            raise refusal("use numbers, text, true, false, or lists or tables of them") from None
    if key.takes_objects and value in (math.inf, -math.inf) and key.kind in (None, float):
        return float(value)
    if isinstance(value, str) and key.words:
        if value.strip().lower() in key.words:
            return value.strip().lower()
        if not value.isdigit() or key.kind is str:
            raise refusal(f"unknown; {suggestion(value, key.words)}")
    if isinstance(value, bool) and key.kind in (int, float):
        raise refusal("use a number")
    if isinstance(value, float) and not math.isfinite(value):
        raise refusal("use a finite number")
    try:
        result = _converted(key, value)
    except ValueError as error:
        raise refusal(str(error)) from None
    if isinstance(result, int) and abs(result) > _LARGEST_INTEGER:
        raise refusal("use a whole number below 2**63")
    return result + 0.0 if isinstance(result, float) else result  # -0.0 is 0.0


def single(name: str, key: Key, given: Any) -> Any:
    given = plain(given)
    if key.several:
        return sorted(
            set(map(str, checked(name, key, given if isinstance(given, list) else [given])))
        )
    if isinstance(given, list | Mapping):
        raise InputError(f"{name} cannot be swept: give it one value")
    return next(checked(name, key, [given]))


def expand(name: str, key: Key, given: Any) -> tuple[list[Value], bool]:
    """The values of a parameter, and whether they were given as a list or a range."""
    if _is_one_value(key, given):
        return [*checked(name, key, [given])], False
    # The items of a list stay as they are, as a vector is passed on in the type that it came in.
    is_nested = isinstance(given, list | tuple) or (
        hasattr(given, "__array__") and np.ndim(given) > 1
    )
    given = (
        list(np.asarray(given) if hasattr(given, "__array__") else given)
        if is_nested
        else plain(given)
    )
    values = _range(name, key, given) if isinstance(given, Mapping) else given
    if isinstance(values, list) and not values:
        raise InputError(f"{name} is an empty list: give it at least one value")
    swept = isinstance(values, list)
    return [*checked(name, key, values if swept else [values])], swept


def _is_one_value(key: Key, given: Any) -> bool:
    """Whether a sequence or a mapping is to be passed whole, and not swept."""
    if not key.takes_objects or key.kind:
        return False
    if isinstance(given, Mapping):
        is_range = any(meant_by(str(part), ("start", "stop", "step", "count")) for part in given)
        return key.whole is dict or not is_range
    if key.whole in (None, dict) or not (isinstance(given, list | tuple) or np.ndim(given)):
        return False
    if isinstance(given, tuple) or key.or_number:
        return isinstance(given, tuple)
    return not isinstance(given, list) or all(np.isscalar(item) for item in given)


def _range(name: str, key: Key, table: Mapping[str, Any]) -> list[Value]:
    """Expand a range. It is worked out in decimal, so that 0.1 + 2 × 0.1 is 0.3."""
    given = match_keys(table, _RANGE_KEYS, f"the range of {name}")
    parts = {part: single(f"{name}.{part}", _RANGE_KEYS[part], given[part]) for part in given}
    log = parts.pop("log", False)
    if parts.keys() != {"start", "stop", "count"} and (
        log or parts.keys() != {"start", "stop", "step"}
    ):
        raise InputError(f"{name} is not a whole range: {_RANGE_FORMS}")
    with localcontext(Context(prec=60)):
        start, stop = Decimal(repr(parts["start"])), Decimal(repr(parts["stop"]))
        if "step" in parts:
            values = _stepped(name, start, stop, Decimal(repr(parts["step"])))
        else:
            values = _counted(name, start, stop, parts["count"], log)
            if key.kind is int:
                values[1:-1] = [value.to_integral_value() for value in values[1:-1]]
    whole = all(isinstance(plain(given[part]), int) for part in parts if part != "count")
    if whole and all(value == value.to_integral_value() for value in values):
        return [int(value) for value in values]
    return [float(value) for value in values]


def _stepped(name: str, start: Decimal, stop: Decimal, step: Decimal) -> list[Decimal]:
    if step == 0 or (stop - start) / step < 0:
        raise InputError(
            f"the range of {name} is empty, as steps of {step} never lead from {start} to {stop}: "
            "use a step above 0, and a stop above the start"
        )
    steps = (stop - start) / step
    limits.check_limit(
        float(steps) + 1, limits.POINTS, f"the range of {name} has {{}} values", "use a larger step"
    )
    return [start + i * step for i in range(int(steps) + 1)]


def _counted(name: str, start: Decimal, stop: Decimal, count: int, log: bool) -> list[Decimal]:
    limits.check_limit(
        count, limits.POINTS, f"the range of {name} has {{}} values", "use a smaller count"
    )
    if count == 1 and start != stop:
        raise InputError(f"the range of {name} has two ends but count = 1: use 2 or more")
    if log and min(start, stop) <= 0:
        raise InputError(
            f"the log range of {name} reaches {min(start, stop)}: keep both ends above 0"
        )
    if count == 1:
        return [start]
    if log:
        ratio = (stop / start) ** (Decimal(1) / (count - 1))
        inner = [start * ratio**i for i in range(1, count - 1)]
    else:
        inner = [start + (stop - start) * i / (count - 1) for i in range(1, count - 1)]
    # Twelve digits can be typed, and make the points that two ranges share equal.
    return [start, *map(Context(prec=12).plus, inner), stop]

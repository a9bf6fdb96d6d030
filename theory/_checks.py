"""The valid range of each parameter."""

from collections.abc import Callable

import numpy as np

from theory._broadcast import Values


def _whole_from(lowest: int) -> tuple[str, Callable[[np.ndarray], np.ndarray]]:
    return (
        f"a whole number, {lowest} or more",
        lambda n: np.isfinite(n) & (n >= lowest) & (n == np.floor(n)),
    )


_RANGES: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray]]] = {
    "D": ("positive and finite", lambda D: np.isfinite(D) & (D > 0)),
    "beta": ("between 0 and 1", lambda beta: (beta >= 0) & (beta <= 1)),
    "alpha": ("finite, and 0 (mean field) or more", lambda a: np.isfinite(a) & (a >= 0)),
    "c": ("the concentration a/N, between 0 and 1", lambda c: (c >= 0) & (c <= 1)),
    "N": _whole_from(2),
    "m": _whole_from(1),
    "width": _whole_from(1),
    "substeps": _whole_from(1),
}


def arrays(**parameters: Values) -> list[np.ndarray]:
    """The parameters as float arrays, each in its range. NaN passes, as a missing value."""
    return [_checked(name, values) for name, values in parameters.items()]


def numbers(**parameters: Values) -> list[float]:
    """The parameters as single numbers, each in its range."""
    checked = arrays(**parameters)
    for name, values in zip(parameters, checked, strict=True):
        if values.ndim or np.isnan(values):
            raise ValueError(f"{name} must be one number here, not an array or NaN")
    return [float(values) for values in checked]


def sample_times(times: Values) -> np.ndarray:
    times = np.atleast_1d(np.asarray(times, dtype=float))
    ordered = times.ndim == 1 and times.size and times[0] >= 0 and np.all(np.diff(times) > 0)
    if not (ordered and 0 < times[-1] < np.inf):
        raise ValueError("times must increase from 0 or later to a finite end above 0")
    return times


def _checked(name: str, values: Values) -> np.ndarray:
    requirement, is_valid = _RANGES[name]
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be {requirement}; got {values!r}") from None
    invalid = ~(is_valid(array) | np.isnan(array))
    if invalid.any():
        raise ValueError(f"{name} must be {requirement}; got {array[invalid][0]:g}")
    return array

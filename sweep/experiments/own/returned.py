"""Turn what a user's function returns into a result, or say what is wrong with it."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.experiments.own.unpacking import Labelled, unpacked
from sweep.tasks import limits
from sweep.tasks.experiment import Result
from sweep.tasks.outputs import TEXT, Axis, Outputs, Variable, rough_text_size, text_size


def as_result(returned: object, taken: frozenset[str]) -> Result:
    """Convert a return value. No output may have a name in `taken`, such as a parameter's."""
    if type(returned) is dict:
        values = {k: float(v) for k, v in returned.items() if isinstance(v, float) and v == v}
        if len(values) == len(returned):
            return Result(values, _outputs_of_numbers(tuple(values), taken))
    return _labelled(returned, taken)


@lru_cache(maxsize=16)
def _outputs_of_numbers(names: tuple[str, ...], taken: frozenset[str]) -> Outputs | None:
    """Label a dict of floats, the commonest result, once: it takes longer than a tiny task."""
    return _labelled(dict.fromkeys(names, 0.0), taken).outputs


def _labelled(returned: object, taken: frozenset[str]) -> Result:
    data, coordinates = unpacked(returned)
    # First, as copying a huge output and labelling its axes would take many times its memory.
    texts = {name: _text_bytes(one.values) for name, one in (coordinates | data).items()}
    size = sum(_stored_bytes(one.values) for one in data.values()) + sum(texts.values())
    limits.check_limit(size, limits.RESULT_BYTES, "the outputs take {} bytes", "return less")
    values, variables, axes = {}, {}, dict[str, Axis]()
    for name, (dims, array, attrs) in data.items():
        if not array.size or (not array.ndim and array.dtype.kind in "fc" and np.isnan(array)):
            values[name] = np.array(np.nan)
            variables[name] = Variable(*_labels(name, attrs), blank=True)
            continue
        values[name] = stored = _storable(name, array)
        dtype = TEXT if stored.dtype.kind == "T" else stored.dtype.name
        text_bytes = rough_text_size(texts[name])
        variables[name] = Variable(*_labels(name, attrs), dims, dtype, text_bytes=text_bytes)
        for dim, length in zip(dims, array.shape, strict=True):
            if dim not in axes:
                axes[dim] = _axis(dim, coordinates.get(dim) or Labelled((), np.arange(length)))
    for name in [*variables, *axes]:
        if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
            raise ValueError(
                f"{name!r} cannot name an output: use a letter, then letters, digits or _"
            )
        if name in taken or name == "status" or (name in variables and name in axes):
            raise ValueError(f"the store already uses the name {name!r}: rename that output")
    return Result(values, Outputs(variables, axes))


def _stored_bytes(array: NDArray) -> int:
    """Numbers become float64 or complex128. Text takes a header each, and `_text_bytes` more."""
    return array.size * (16 if array.dtype.kind in "cUT" else 8)


def _text_bytes(array: NDArray) -> int:
    return text_size(array.flat) if array.dtype.kind in "UT" else 0


def _axis(dim: str, coordinate: Labelled) -> Axis:
    _, ticks, attrs = coordinate
    if ticks.dtype.kind not in "biufUT" or (ticks != ticks).any():
        raise ValueError(f"the coordinate {dim!r} must hold real numbers or text, and no NaN")
    return Axis(tuple(ticks.tolist()), *_labels(dim, attrs))


def _storable(name: str, array: NDArray) -> NDArray:
    """Copy an output, whose buffer may be reused. Numbers become floats, to leave room for NaN."""
    if array.dtype.kind in "UT":
        return array.astype(np.dtypes.StringDType())
    if array.dtype.kind not in "biufc":
        kind = type(array.flat[0]).__name__
        raise TypeError(f"the output {name!r} holds {kind}: return numbers or text, not mixed")
    if array.dtype.kind in "iu" and max(int(array.max()), -int(array.min())) > 2**53:
        raise ValueError(
            f"the output {name!r} has whole numbers past 2**53, which would be rounded: return "
            "floats"
        )
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)


def _labels(name: str, attrs: Mapping[str, Any]) -> tuple[str, str]:
    return str(attrs.get("long_name", name)), str(attrs.get("units", "1"))

"""What a function's signature says of each parameter."""

import inspect
import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from sweep.tasks.experiment import Key
from sweep.tasks.values import Composite

_KINDS = {kind.__name__: kind for kind in (bool, int, float, str)}
_WHOLE: dict[str, type] = {
    "tuple": tuple,
    **dict.fromkeys(("list", "sequence", "iterable", "collection"), list),
    **dict.fromkeys(("ndarray", "array", "arraylike"), np.ndarray),
    **dict.fromkeys(("dict", "mapping"), dict),
}


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        # An annotation may name something that is imported only for type checkers.
        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


def key_for(argument: inspect.Parameter) -> Key:
    """Describe an argument. If it is annotated int or float, a job may give it as 1e3 or 1."""
    annotation, default = argument.annotation, argument.default
    if annotation is argument.empty and isinstance(default, tuple | list | dict | np.ndarray):
        annotation = type(default)
    # As text, as it may be one: `from __future__ import annotations` is common.
    text = annotation.__name__ if type(annotation) is type else str(annotation)
    text = re.sub(r"ForwardRef\('([^']*)'[^)]*\)", r"\1", text)
    outer = re.sub(r"^(?:\w+\.)*(?:Optional|Union)\[(.*)\]$", r"\1", text)
    while (inner := re.sub(r"\[[^\[\]]*\]", "", outer)) != outer:
        outer = inner
    names = [part.strip().rpartition(".")[2].lower() for part in re.split("[|,]", outer)]
    return Key(
        argument.name,
        _KINDS.get(text),
        required=default is argument.empty,
        takes_objects=True,
        whole=next((_WHOLE[name] for name in names if name in _WHOLE), None),
        or_number=bool({"arraylike", *_KINDS} & set(names)),
    )


def as_passed(value: Composite, key: Key | None) -> Any:
    given = value.given
    if key is None or key.whole in (None, dict) or not isinstance(given, list | tuple | np.ndarray):
        return given
    if key.whole is np.ndarray:
        return np.asarray(given)
    return tuple(given) if key.whole is tuple else given

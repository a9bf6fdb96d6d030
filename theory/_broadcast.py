"""Lets a function written for NumPy arrays take and return DataArrays too."""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any, ParamSpec, TypeAlias

import numpy as np

# A number, a NumPy array or a DataArray; what comes out follows what went in.
Values: TypeAlias = Any

P = ParamSpec("P")


def broadcasting(
    *, outputs: int = 1, new_dim: str | None = None
) -> Callable[[Callable[P, Any]], Callable[P, Any]]:
    """Broadcast DataArrays by name, and let NaN arise without warnings.

    `new_dim` names a last axis that the function adds.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            arguments = signature.bind(*args, **kwargs).arguments

            def evaluate(*values: Any) -> Any:
                with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                    result = function(**dict(zip(arguments, values, strict=True)))
                if outputs == 1:
                    return np.asarray(result)[()]
                return tuple(np.asarray(part)[()] for part in result)

            # xarray is slow to import, and whoever holds a DataArray has imported it already.
            xr = sys.modules.get("xarray")
            if xr is None or not any(isinstance(v, xr.DataArray) for v in arguments.values()):
                return evaluate(*arguments.values())
            result = xr.apply_ufunc(
                evaluate,
                *arguments.values(),
                output_core_dims=[[new_dim] if new_dim else []] * outputs,
                keep_attrs=True,
                dask="allowed",
            )
            if outputs == 1:
                return _relabelled(result, new_dim)
            return tuple(_relabelled(part, new_dim) for part in result)

        return wrapper

    return decorate


def _relabelled(array: Any, new_dim: str | None) -> Any:
    # The coordinates keep their labels, but an input's name and units do not describe the result.
    array.name, array.attrs = None, {}
    return array.assign_coords({new_dim: np.arange(array.sizes[new_dim])}) if new_dim else array

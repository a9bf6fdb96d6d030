"""Random ground as a fixed function of its arguments, so that it needs no memory."""

from typing import Any

import numpy as np

_ONE = 0x3FF << 52  # the bits of 1.0


def uniform(key: Any, *arguments: Any) -> Any:
    """A number between 0 and 1 that looks independent for each key and each set of arguments.

    It takes NumPy's arrays, and the values of `lga.compiling.tracing`.
    """
    word = _bits(key)
    for argument in arguments:
        word = _mixed(_mixed(word + np.uint64(0x9E3779B97F4A7C15)) ^ _bits(argument))
    return ((word >> np.uint64(12)) | np.uint64(_ONE)).view(np.float64) - (1 - 2.0**-53)


def _bits(number: Any) -> Any:
    return (number + np.float64(0)).view(np.uint64)  # as -0 is the same place as 0


def _mixed(word: Any) -> Any:
    """The last step of Steele, Lea and Flood's SplitMix64."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))

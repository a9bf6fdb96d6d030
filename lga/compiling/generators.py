"""The kernels' random bits: eight SFC64 generators abreast. `streams` seeds them."""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lga.compiling.simd import OPTIONS, load, store


@register_jitable(forceinline=True, **OPTIONS)
def generators(stream: NDArray[np.uint64]) -> Any:
    """Their state, as four vectors."""
    return load(stream, 0), load(stream, 8), load(stream, 16), load(stream, 24)


@register_jitable(forceinline=True, **OPTIONS)
def save_generators(stream: NDArray[np.uint64], state: Any) -> None:
    store(stream, 0, state[0])
    store(stream, 8, state[1])
    store(stream, 16, state[2])
    store(stream, 24, state[3])


@register_jitable(**OPTIONS)
def draw(state: Any) -> Any:
    """512 random bits, and the next state."""
    a, b, c, counter = state
    output = a + b + counter
    return output, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + output, counter + 1)

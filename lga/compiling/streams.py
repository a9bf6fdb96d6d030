"""From a seed to the kernel's generators and a random starting state.

Only raw bits and IEEE arithmetic are used: NumPy's distributions may change between releases.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

# Raise this with any change that gives a seed another history, here, in the kernel or in the
# frame. Stores record it, and refuse to mix results of two versions.
STREAM_VERSION = 1
GENERATORS = 8

Seed = int | np.random.SeedSequence


def seed_sequence(seed: Seed) -> np.random.SeedSequence:
    return seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)


def kernel_stream(seed: Seed) -> NDArray[np.uint64]:
    """Eight SFC64 states, as the rows a, b, c and counter, flattened."""
    stream = np.ones(4 * GENERATORS, np.uint64)
    stream[: 3 * GENERATORS] = seed_sequence(seed).generate_state(3 * GENERATORS, np.uint64)
    return stream


def binomial_counts(seed: Seed, N: int, density: float, nodes: int) -> NDArray[np.int64]:
    """Occupancies with each of a node's N places filled with probability `density`."""
    if density in (0, 1):
        return np.full(nodes, int(density) * N)
    # Another kind of generator than the kernel's, so that the two never share a sequence.
    uniform = (np.random.PCG64(seed).random_raw(nodes) >> 11) * 2.0**-53
    return np.searchsorted(_binomial_cdf(N, density), uniform, side="right")


@lru_cache(maxsize=256)
def _binomial_cdf(N: int, density: float) -> NDArray[np.float64]:
    # Built outward from the mode, so that a large N does not underflow.
    a = np.arange(N)
    ratios = (N - a) / (a + 1) * (density / (1 - density))
    mode = min(N, int((N + 1) * density))
    weights = [np.cumprod(1 / ratios[:mode][::-1])[::-1], np.ones(1), np.cumprod(ratios[mode:])]
    cumulative = np.cumsum(np.concatenate(weights))
    return cumulative / cumulative[-1]

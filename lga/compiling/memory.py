"""Arrays that suit the kernels' vectors. Unlike `simd`, this does not load numba."""

import numpy as np
from numpy.typing import NDArray

LANES = 32  # nodes in a vector


def whole_vectors(nodes: int) -> int:
    """The nodes, rounded up to fill their last vector."""
    return -(-nodes // LANES) * LANES


def aligned_zeros(size: int) -> NDArray[np.uint16]:
    """Zeros that start on a cache line, as a vector that straddles two is much slower."""
    memory = np.zeros(size + LANES, np.uint16)
    return memory[-memory.ctypes.data % 64 // 2 :][:size]

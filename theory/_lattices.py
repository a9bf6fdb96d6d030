"""What a planar front along x sees of each lattice."""

import numpy as np

# The x component of the vector to each neighbour, in lattice spacings.
_JUMPS = {
    "triangular": (1.0, -1.0, 0.5, 0.5, -0.5, -0.5),
    "square": (1.0, -1.0, 0.0, 0.0),
    "chain": (1.0, -1.0),
}


def jumps_along_x(lattice: str) -> np.ndarray:
    if lattice not in _JUMPS:
        raise ValueError(f"unknown lattice '{lattice}'; use one of {', '.join(_JUMPS)}")
    return np.array(_JUMPS[lattice])

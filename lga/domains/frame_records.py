"""What the compiled loop keeps of a front. Checkpoints hold these, so their fields must stay."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# A collapsing front runs on, but the frame follows it back no more.
RUNNING, DEAD, REACHED_END, COLLAPSING = range(4)
PROGRESS = np.dtype(
    [
        ("step", np.int64),
        ("fate", np.int64),
        ("end", np.int64),  # nodes from here on are empty
        ("origin", np.int64),  # the frame's rear edge, in slices from the starting step
        ("sample", np.int64),
        ("position", np.float64),  # in slices from the starting step
        ("level_sum", np.float64),  # the plateau since the start, which positions refer to
        ("level_count", np.float64),
        ("plateau_sum", np.float64),  # the plateau since the transient
        ("plateau_count", np.float64),
    ]
)


class Record(NamedTuple):
    sample_steps: NDArray[np.int64]
    transient_steps: int
    position: NDArray[np.float64]
    lead: NDArray[np.float64]  # the mass ahead of the position, in slices of plateau
    profile_sum: NDArray[np.float64]  # one entry for each column, centred on the position
    profile_count: NDArray[np.float64]

"""The Dataset that both time-dependent solvers return."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

_END_REACHED = 1e-3  # concentration at the far end, as a fraction of that at the rear


def front_history(
    times: np.ndarray, x: np.ndarray, profiles: np.ndarray, length_unit: str
) -> "xr.Dataset":
    """`profile` over (time, x), and the `position` of a sharp step that holds as much."""
    import xarray as xr  # here, to keep `import theory` quick

    spacing = x[1] - x[0]
    rear, far_end = profiles[:, 0], profiles[:, -1]
    has_front = np.abs(far_end) < _END_REACHED * rear
    filled = profiles.sum(axis=1) / np.where(has_front, rear, np.nan)
    position = x[0] + spacing * (filled - 0.5)
    return xr.Dataset(
        {
            "profile": (("time", "x"), profiles, {"long_name": "concentration", "units": "1"}),
            "position": ("time", position, {"long_name": "front position", "units": length_unit}),
        },
        coords={"time": ("time", times, {"units": "1/k1"}), "x": ("x", x, {"units": length_unit})},
    )

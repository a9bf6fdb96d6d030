"""The local distribution P(a) beside the binomial and the paper's correction to it."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sweep.analysis.density import occupancy_estimates
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.plots import style
from sweep.analysis.plots.selection import select
from sweep.analysis.predictions import lattice_constant
from theory.master import binomial, first_correction


def occupancy(ds: xr.Dataset, *, excess: bool = False, ax: Axes | None = None) -> Axes:
    """P(a), or with `excess` its departure from the binomial of the same mean."""
    parts, labels, title = select(Ensemble(ds), most=3)
    ax = style.axes(ax)
    keys, shown = [], []
    for index, part in enumerate(parts):
        N, neighbours = int(part["N"]), int(lattice_constant(part["lattice"], "neighbours"))
        a = np.arange(N + 1)
        P, error = (array.sel(a=a).values for array in occupancy_estimates(part).values())
        c = float(np.clip(P @ a / N, 0, 1))
        plain = binomial(c, N)
        correction = first_correction(c, float(part["D"]), float(part["beta"]), N, neighbours)
        base = plain if excess else 0
        keys.append(style.draw_points(ax, index, labels[index], a, P - base, error))
        shown += [P - base, plain - base]
        colour = style.COLOURS[index]
        ax.plot(a, plain + correction - base, color=colour, linewidth=1)
        ax.plot(a, plain - base, "--", color="black" if excess else colour, linewidth=1)
    keys += [style.key("$P_B + P_1$"), style.key("binomial $P_B$", linestyle="--")]
    # At small D the correction is no longer small, and would dwarf the data.
    low, high = np.percentile(np.concatenate(shown), [0, 100])
    if high > low:
        ax.set_ylim(*np.clip(ax.get_ylim(), low - (high - low) / 2, high + (high - low) / 2))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("particles at a node, $a$")
    ax.set_ylabel("excess probability $P(a) - P_B(a)$" if excess else "probability $P(a)$")
    return style.finish(ax, title, keys)

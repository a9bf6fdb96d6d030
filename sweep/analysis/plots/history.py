"""A space–time picture of one front, simulated on the spot."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lga.domains.frame import Frame
from lga.lattice import lattice_named
from lga.models.autocatalysis import Autocatalysis
from lga.observers.observer import Schedule
from lga.observers.pictures import Pictures
from lga.simulation import Simulation
from lga.steppers.table.stepper import TableStepper
from sweep.analysis.estimates.models.paper import PaperTheory
from sweep.analysis.plots import style
from sweep.errors import InputError

_TIMES = 400


def space_time(
    *, D: float, beta: float, duration: float = 100, ax: Axes | None = None, **settings: Any
) -> Axes:
    """Simulate one front of the paper's, and draw its concentration over position and time.

    To watch a stored task of any model, use `sweep.replay`.

    Parameters
    ----------
    D, beta : float
        As in a job.
    duration : float
        The time to run for, in 1/k1.
    ax : matplotlib.axes.Axes, optional
    **settings
        Any of N, lattice, width, substeps, length and seed.

    Examples
    --------
    >>> ax = space_time(D=0.5, beta=0.667, duration=50)
    """
    if not 0 < duration < math.inf:
        raise InputError(f"duration must be a positive number, not {duration!r}")
    try:
        model = Autocatalysis(D, settings.pop("N", 21), beta)
        lattice = lattice_named(settings.pop("lattice", "triangular"))
        stepper = TableStepper(model, lattice, settings.pop("substeps", "auto"))
        lattice.check_width(settings.setdefault("width", 4))
    except ValueError as error:
        raise InputError(str(error)) from error
    steps = math.ceil(duration / stepper.time_step)
    if settings.get("length") is None:
        # The moving frame leaves the plateau behind, so it only finds how long a strip must be.
        (scout := Frame(stepper, **settings)).advance(steps)
        rows, first, *_ = scout.snapshot()
        settings["length"] = 2 * math.ceil(1.2 * max(0, first + rows.shape[1]) + 20)
    schedule = Schedule(np.arange(0, steps + 1, math.ceil(steps / _TIMES)), 0)
    strip = Frame(stepper, **settings)
    pictures = Pictures(strip, schedule, range(len(schedule.steps)))
    simulation = Simulation(strip, schedule, [pictures])
    while simulation.advance() < 1:
        pass

    # Of the half behind the initial step, a sliver is enough.
    x = np.arange(-settings["length"] // 20, settings["length"] // 2)
    time = schedule.steps[: len(pictures.taken) if strip.alive else None] * stepper.time_step
    concentration = np.zeros((len(time), len(x)))
    for sample, (_, (rows, first, *_)) in pictures.taken.items():
        columns = first + np.arange(rows.shape[1])
        concentration[sample] = np.interp(x, columns, rows.mean(axis=0) / model.N, right=0)
    ax = style.axes(ax)
    mesh = ax.pcolormesh(x + 0.5, time, concentration, cmap="cividis", vmin=0, vmax=1)
    mesh.set_rasterized(True)
    ax.figure.colorbar(mesh, ax=ax, label="concentration $a/N$")
    ax.set(xlabel="position $x$ (lattice spacings)", ylabel=PaperTheory.labels["time"])
    return style.finish(ax, f"D = {D:g}, β = {beta:g}", [], f"one seed, run to t = {time[-1]:.4g}")

"""A network's front: what `FrontShape` has of the followed total, and each species' part in it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lga.domains.network.frame import NetworkFrame
from lga.observers.front import WIDTH_PER_LEAD, FrontShape, mean_from
from lga.observers.observer import Observer
from lga.observers.variables import Variable


class NetworkFront(Observer):
    domains = (NetworkFrame,)
    takes_samples = True
    variables = {
        **FrontShape.variables,
        "species_density": Variable("density behind the front", dims=("time", "species")),
        "species_plateau": Variable("density of the wake, after the transient", dims=("species",)),
        "species_profile": Variable("mean density, aligned on the front", dims=("z", "species")),
        "wake_drift": Variable("far half of the plateau less the near half", dims=("species",)),
        "stalled": Variable("1 if what is followed remains, but can no longer grow"),
        "wake_unseen": Variable("1 if the front never got clear of the ground that it started on"),
    }

    def new_arrays(self) -> dict[str, NDArray]:
        """Their rows are those of `Masses`: the species, and then the followed total."""
        samples, rows = len(self.schedule.steps), len(self.values["species"]) + 1
        places = 2 * self.values["z_max"] + 1
        return {
            "anchors": np.full((samples, 2), np.nan),
            "lead": np.full(samples, np.nan),
            "window": np.full((samples, rows, 2), np.nan),
            "is_clear": np.zeros(samples, bool),
            "profile_sum": np.zeros((rows, places)),
            "profile_count": np.zeros(places),
        }

    def observe(self, sample: int) -> None:
        frame: NetworkFrame = self.domain
        arrays, (x, mass) = self.arrays, frame.anchor
        if math.isnan(x):
            return
        position = x + mass / frame.level
        arrays["anchors"][sample], arrays["window"][sample] = (x, mass), frame.window(position)
        arrays["is_clear"][sample] = frame.is_clear_of_start(position)
        if not frame.scales.is_pulse:
            lead = frame.masses.within(frame.place(position), frame.masses.slices)[-1, 0]
            arrays["lead"][sample] = lead / (frame.column_mass * frame.level)
        if frame.step >= self.schedule.transient:
            self._add_profile(frame, position)

    def _add_profile(self, frame: NetworkFrame, position: float) -> None:
        """Each value is the mass of one slice's thickness. Ground that is not held is left out."""
        z_max, per_column = self.values["z_max"], frame.stepper.lattice.slices_per_column
        rear = frame.place(position - z_max) - 0.5
        first, stop = max(0, math.ceil(-rear / per_column)), 2 * z_max + 1
        if frame.stepper.model.ground:  # else it is known to be empty
            stop = max(first, min(stop, int((frame.masses.slices - 1 - rear) // per_column) + 1))
        found = frame.masses.within(rear + first * per_column, 1, stop - first, per_column)
        self.arrays["profile_sum"][:, first:stop] += found
        self.arrays["profile_count"][first:stop] += 1

    def result(self) -> dict[str, Any]:
        frame, arrays = self.domain, self.arrays
        (x, mass), window = arrays["anchors"].T, arrays["window"]
        measured = (self.schedule.steps >= self.schedule.transient) & np.isfinite(window[:, 0, 0])
        wake = window[measured & arrays["is_clear"]]
        if not len(wake) and not frame.scales.remembers_start:  # a trace is better than nothing
            wake = window[measured]
        far, near = mean_from(wake.sum(axis=0), np.array(len(wake))).T
        slice_mass = frame.column_mass / frame.stepper.lattice.slices_per_column
        profile = mean_from(arrays["profile_sum"], slice_mass * arrays["profile_count"])
        return {
            # With one level for all times, as a level that drifted would bias the speed.
            "position": x + mass / frame.level,
            "front_width": arrays["lead"] * WIDTH_PER_LEAD,
            "profile": profile[-1],
            "plateau": (far[-1] + near[-1]) / 2,
            "reached_end": frame.reached_end,
            "species_density": window[:, :-1].sum(axis=2) / 2,
            "species_plateau": (far + near)[:-1] / 2,
            "species_profile": profile[:-1].T,
            "wake_drift": (far - near)[:-1],
            "stalled": frame.alive and frame.has_stalled,
            "wake_unseen": frame.alive and measured.any() and not len(wake),
        }

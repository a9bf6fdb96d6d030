"""A network's front: what `FrontShape` has of the followed total, and each species' part in it."""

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
        "wake_unseen": Variable("1 if the front never got clear of the ground that it started on"),
    }

    def new_arrays(self) -> dict[str, NDArray]:
        samples, species = len(self.schedule.steps), len(self.values["species"])
        places = 2 * self.values["z_max"] + 1
        return {
            "anchors": np.full((samples, 2), np.nan),
            "lead": np.full(samples, np.nan),
            "window": np.full((samples, species, 2), np.nan),
            "is_wake": np.zeros(samples, bool),
            "profile_sum": np.zeros((species, places)),
            "profile_count": np.zeros((species, places)),
        }

    def observe(self, sample: int) -> None:
        frame: NetworkFrame = self.domain
        arrays, position = self.arrays, frame.position
        if np.isnan(position):
            return
        arrays["anchors"][sample], arrays["window"][sample] = frame.anchor, frame.window(position)
        arrays["is_wake"][sample] = frame.shows_the_wake(position)
        if not frame.scales.is_pulse:
            lead = frame.masses.beyond(frame.places(position))[frame.followed].sum()
            arrays["lead"][sample] = lead / (frame.column_mass * frame.level)
        if frame.step >= self.schedule.transient:
            self._add_profile(frame, position)

    def _add_profile(self, frame: NetworkFrame, position: float) -> None:
        """Each value is the mean over one slice's thickness."""
        masses, z_max = frame.masses, self.values["z_max"]
        rear = frame.places(position + np.arange(-z_max, z_max + 1)) - 0.5
        known = np.repeat([rear >= 0], len(masses.ahead), axis=0)
        known[list(frame.stepper.model.ground)] &= rear + 1 <= masses.slices
        slice_mass = frame.column_mass / frame.stepper.lattice.slices_per_column
        densities = (masses.beyond(rear) - masses.beyond(rear + 1)) / slice_mass
        self.arrays["profile_sum"] += known * densities
        self.arrays["profile_count"] += known

    def result(self) -> dict[str, Any]:
        frame, arrays = self.domain, self.arrays
        (x, mass), window = arrays["anchors"].T, arrays["window"]
        measured = (self.schedule.steps >= self.schedule.transient) & np.isfinite(window[:, 0, 0])
        wake = window[measured & arrays["is_wake"]]
        far, near = mean_from(wake.sum(axis=0), np.array(len(wake))).T
        plateau, profile = (
            (far + near) / 2,
            mean_from(arrays["profile_sum"], arrays["profile_count"]),
        )
        return {
            # With one level for all times, as a level that drifted would bias the speed.
            "position": x + mass / frame.level,
            "front_width": arrays["lead"] * WIDTH_PER_LEAD,
            "profile": profile[frame.followed].sum(axis=0),
            "plateau": plateau[frame.followed].sum(),
            "reached_end": frame.reached_end,
            "species_density": window.sum(axis=2) / 2,
            "species_plateau": plateau,
            "species_profile": profile.T,
            "wake_drift": far - near,
            "wake_unseen": frame.alive and measured.any() and not len(wake),
        }

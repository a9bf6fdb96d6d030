"""Figures for a paper. Each draws on `ax`, or on a new pyplot figure, and returns the axes.

They take a sweep's Dataset, or any selection of it. Error bars are one standard error. Where the
Dataset holds more curves than a reader can follow, a sample is drawn and the title says so.
"""

from sweep.analysis.plots.curves import front_diffusion, output, plateau, velocity
from sweep.analysis.plots.distribution import occupancy
from sweep.analysis.plots.fronts import profile, widths
from sweep.analysis.plots.history import space_time
from sweep.analysis.plots.maps import survival_map, velocity_map, zones
from sweep.analysis.plots.measures import by_measure, measure_over_time
from sweep.analysis.plots.power_laws import local_slopes, power_law
from sweep.analysis.plots.searches import thresholds
from sweep.analysis.plots.series import trajectory
from sweep.analysis.plots.species import by_species, species_over_time
from sweep.analysis.plots.surfing import takeover

__all__ = [
    "by_measure",
    "by_species",
    "front_diffusion",
    "local_slopes",
    "measure_over_time",
    "occupancy",
    "output",
    "plateau",
    "power_law",
    "profile",
    "space_time",
    "species_over_time",
    "survival_map",
    "takeover",
    "thresholds",
    "trajectory",
    "velocity",
    "velocity_map",
    "widths",
    "zones",
]

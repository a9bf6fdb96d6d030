"""The analysis of Velikanov and Kapral's autocatalytic fronts, and where it stops holding."""

from theory._kinetics import (
    alpha,
    critical_diffusion,
    eigenvalues,
    fixed_points,
    plateau,
    rate,
    zone,
)
from theory._profiles import app_profile, wave_profile
from theory._speeds import front_regime, front_speed, v_mean_field, v_min

__all__ = [
    "alpha",
    "app_profile",
    "critical_diffusion",
    "eigenvalues",
    "fixed_points",
    "front_regime",
    "front_speed",
    "plateau",
    "rate",
    "v_mean_field",
    "v_min",
    "wave_profile",
    "zone",
]

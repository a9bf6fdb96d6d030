"""The lattice constants and the theory at each of a sweep's points."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

import theory
from lga.lattice import LATTICES
from sweep.analysis.ensemble import Ensemble, Estimates, labelled


def has_theory(ensemble: Ensemble) -> bool:
    return ensemble.is_automaton and {"D", "beta", "N", "lattice"} <= set(ensemble.ds.coords)


def lattice_constant(lattice: xr.DataArray, name: str) -> xr.DataArray:
    """`neighbours` or `g`, for each lattice named."""
    values = [getattr(LATTICES[str(each)], name) for each in lattice.values.flat]
    return lattice.copy(data=np.reshape(values, lattice.shape))


def time_step(ensemble: Ensemble) -> xr.DataArray:
    """h, or NaN for a model whose steps are not known."""
    if not has_theory(ensemble):
        return xr.DataArray(np.nan)
    neighbours = lattice_constant(ensemble["lattice"], "neighbours")
    return 1 / (neighbours * ensemble["N"] * ensemble["D"])


def predictions(parameters: Mapping) -> Estimates:
    """The paper's values for the given D, beta, N and lattice, each a DataArray."""
    D, beta = parameters["D"], parameters["beta"]
    alpha = theory.alpha(parameters["N"], lattice_constant(parameters["lattice"], "neighbours"))
    speed = "paper units"
    return {
        "v_min": labelled(theory.v_min(D, beta, alpha), "the paper's minimum velocity", speed),
        "v_selected": labelled(
            theory.front_speed(D, beta, alpha), "velocity of the corrected equation", speed
        ),
        "v_mean_field": labelled(theory.v_mean_field(beta), "mean-field velocity", speed),
        "a1s": labelled(theory.plateau(D, beta, alpha), "the paper's plateau", "a/N"),
        "D_cr": labelled(theory.critical_diffusion(beta, alpha), "critical diffusion coefficient"),
        "alpha": labelled(alpha, "1/(m (N − 1))"),
    }

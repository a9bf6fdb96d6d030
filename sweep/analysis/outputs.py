"""An own model's scalar outputs, about which nothing else is known."""

import xarray as xr

from sweep.analysis.ensemble import Ensemble


def scalar_outputs(ensemble: Ensemble) -> dict[str, tuple[str, str]]:
    """For each real number that a task gives: its variable, and which part of that it is."""
    outputs = {}
    for name, output in ensemble.ds.data_vars.items():
        if name == "status" or not set(output.dims) <= set(ensemble.status.dims):
            continue
        if output.dtype.kind in "biuf":
            outputs[str(name)] = (str(name), "real")
        elif output.dtype.kind == "c":
            for part in ("real", "imag"):
                column = f"{name}_{part}"
                while column in ensemble.ds.variables:
                    column += "_"
                outputs[column] = (str(name), part)
    return outputs


def output_values(ensemble: Ensemble, variable: str, part: str) -> xr.DataArray:
    return getattr(ensemble[variable].compute(), part)

"""A search's answer at each point of the other parameters."""

from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.catalogue import estimate
from sweep.analysis.estimates.columns import Estimates, interval, labelled, with_error
from sweep.analysis.statistics.crossing import Response, find_crossing
from sweep.errors import InputError


def search_of(ensemble: Ensemble) -> dict[str, Any] | None:
    """The job's [search], if the Dataset still lies along its parameter."""
    search = ensemble.job.get("search")
    return search if search and search["parameter"] in ensemble.dims else None


def threshold_estimates(ensemble: Ensemble) -> Estimates:
    if (search := search_of(ensemble)) is None:
        raise InputError("this needs the store of a job with [search], and all its searched values")
    name, ((column, level),) = search["parameter"], search["where"].items()
    ensemble = Ensemble(ensemble.ds.sortby(name), ensemble.transient)
    ensemble.pointwise = True
    x = ensemble[name].values.astype(float)
    spacing = np.diff(x).min(initial=np.inf)
    inside = (x >= search["between"][0]) & (x <= search["between"][1])

    def locate(y: np.ndarray, error: np.ndarray, seeds: np.ndarray) -> tuple[Any, ...]:
        response = Response(x, y - level, error, seeds.astype(float)).part(inside)
        found = find_crossing(response, search["error"], spacing)
        return found.value, found.error, found.low, found.high, found.verdict

    value, error, low, high, verdict = xr.apply_ufunc(
        np.vectorize(locate, [*[float] * 4, object], signature="(n),(n),(n)->(),(),(),(),()"),
        *estimate(ensemble, column),
        input_core_dims=[[name]] * 3,
        output_core_dims=[[]] * 5,
    )
    units = ensemble[name].attrs.get("units")
    return {
        **with_error(name, value, error, f"{name} at which {column} is {level:g}", units),
        **interval(name, low, high, units),
        "verdict": labelled(verdict, "whether there is a crossing"),
        "seeds": labelled(ensemble.done.sum([name, "seed"]), "tasks that finished"),
    }

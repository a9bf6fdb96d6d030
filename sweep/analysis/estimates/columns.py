"""Helpers that build an estimator's columns, with their names, errors and units."""

from collections.abc import Sequence

import xarray as xr
from scipy.special import ndtri, stdtrit

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.statistics.averages import seed_average, wilson_interval

# Not a Dataset, in which an estimate could not share its name with a user's parameter.
Estimates = dict[str, xr.DataArray]


def labelled(array: xr.DataArray, long_name: str, units: str | None = None) -> xr.DataArray:
    described = array.copy(deep=False)
    described.attrs = {"long_name": long_name} | ({"units": units} if units else {})
    return described


def with_error(
    name: str, value: xr.DataArray, error: xr.DataArray, long_name: str, units: str | None = None
) -> Estimates:
    return {
        name: labelled(value, long_name, units),
        f"{name}_err": labelled(error, f"standard error of the {long_name}", units),
    }


def interval(name: str, low: xr.DataArray, high: xr.DataArray, units: str | None) -> Estimates:
    return {
        f"{name}_low": labelled(low, "lower end of the 95% interval", units),
        f"{name}_high": labelled(high, "upper end of the 95% interval", units),
    }


def student_interval(
    name: str, value: xr.DataArray, error: xr.DataArray, freedom: xr.DataArray, units: str | None
) -> Estimates:
    margin = error * stdtrit(freedom, 0.975)
    return interval(name, value - margin, value + margin, units)


def share_estimates(name: str, share: xr.DataArray, seeds: xr.DataArray, what: str) -> Estimates:
    """A share of the seeds, with Wilson's error and interval."""
    low, high = wilson_interval(share, seeds, 1)
    estimates = with_error(name, share, (high - low) / 2, what)
    return estimates | interval(name, *wilson_interval(share, seeds, ndtri(0.975)), None)


def seed_mean(
    ensemble: Ensemble, variable: str, long_name: str, units: str | None = None
) -> Estimates:
    """A variable's mean over the seeds that lived, and its error. Its own axes remain."""
    mean, error, _ = seed_average(ensemble.alive, ensemble[variable])
    return with_error(variable, mean, error, long_name, units)


def settled_mean(
    ensemble: Ensemble, variable: str, column: str, long_name: str, units: str | None = None
) -> Estimates:
    """A series' mean over the time after the transient and the seeds that lived, and its error."""
    mean, error, _ = seed_average(
        ensemble.alive,
        ensemble[variable],
        ensemble.after_transient,
        of=lambda values, measured: values.where(measured).mean("time"),
    )
    return with_error(column, mean, error, long_name, units)


def free_names(kind: str, names: Sequence[str], taken: set[str]) -> dict[str, str]:
    """Each name's column, `kind_name`, with underscores until it and its error's are not taken."""
    columns = {}
    for name in sorted(names, key=len):
        column = f"{kind}_{name}"
        while taken & (family := {column + ending for ending in ("", "_err", "_low", "_high")}):
            column += "_"
        taken, columns[name] = taken | family, column
    return {name: columns[name] for name in names}


def joined(taken: Estimates, more: Estimates) -> Estimates:
    """Both sets of columns. A name that is taken gains an underscore, in its error's too."""
    result, renamed = dict(taken), dict[str, str]()
    for given, array in more.items():
        stem, _, ending = given.rpartition("_")
        follows = stem in renamed and ending in ("err", "low", "high", "seeds")
        name = f"{renamed[stem]}_{ending}" if follows else given
        while name in result:
            name += "_"
        result[name], renamed[given] = array, name
    return result

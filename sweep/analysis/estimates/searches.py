"""A search's answer at each point of the other parameters."""

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.catalogue import estimate
from sweep.analysis.estimates.columns import Estimates, interval, labelled, with_error
from sweep.analysis.estimates.goals import crossings, pointwise, search_of
from sweep.errors import InputError


def threshold_estimates(ensemble: Ensemble) -> Estimates:
    if (search := search_of(ensemble)) is None:
        raise InputError("this needs the store of a job with [search], and all its searched values")
    name, ((column, level),) = search["parameter"], search["where"].items()
    measured = estimate(pointwise(ensemble), column)
    value, error, low, high, verdict, gaps, trouble = crossings(ensemble, search, measured)
    units = ensemble[name].attrs.get("units")
    return {
        **with_error(name, value, error, f"{name} at which {column} is {level:g}", units),
        **interval(name, low, high, units),
        "verdict": labelled(verdict, "whether there is a crossing"),
        "seeds": labelled(ensemble.done.sum([name, "seed"]), "tasks that finished"),
        "not_searched": labelled(gaps, f"{name} with no estimate, where the crossing may lie"),
        "warnings": labelled(trouble, "what the search has not reached"),
    }

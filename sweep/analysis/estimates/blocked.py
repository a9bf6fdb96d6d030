"""The share of a network's events that were refused, as they would have overfilled a node."""

from collections.abc import Iterator

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.columns import Estimates, with_error
from sweep.analysis.estimates.estimator import Caveat, Estimator
from sweep.analysis.statistics.averages import seed_average

# Low, as it is a share of all events, and the refused ones may all be of one reaction.
_MATTERS = 0.001
_BLOCKED = (
    f"over {_MATTERS:.1%} of the events were refused for want of room (see blocked), so the model "
    "is not quite the one written: give each rate that adds particles a factor such as (1 - u), "
    "or lower the densities"
)


def compute(ensemble: Ensemble) -> Estimates:
    mean, error, _ = seed_average(ensemble.done, ensemble["blocked"].compute())
    return with_error("blocked", mean, error, "share of events refused for want of room")


def _warnings(ensemble: Ensemble, columns: Estimates) -> Iterator[Caveat]:
    yield Caveat(_BLOCKED, points=columns["blocked"] > _MATTERS, category=RuntimeWarning)


BLOCKED = Estimator(
    compute,
    needs=("blocked",),
    gives=("blocked",),
    warnings=_warnings,
    seeds=lambda ensemble, _: ensemble.done.sum("seed"),
)

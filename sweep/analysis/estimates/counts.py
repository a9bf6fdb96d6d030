"""What became of each point's seeds, and the probability of survival."""

from collections.abc import Iterator

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.columns import Estimates, labelled, share_estimates
from sweep.analysis.estimates.estimator import Caveat, Estimator, always
from sweep.analysis.statistics.averages import ratio
from sweep.store.manifest import FAILED, SPARE

DIED_OUT = "died out, and are left out of what is measured on a front or a plateau"
_WARNINGS = {
    "seeds_waiting": "not run yet",
    "seeds_failed": "failed",
    "seeds_dead": DIED_OUT,
    "seeds_reached_end": "reached the end of the strip; they are measured only up to then",
}


def seed_counts(ensemble: Ensemble) -> Estimates:
    failed = ensemble.status == FAILED
    fates = {
        "seeds": (ensemble.done, "finished"),
        "seeds_dead": (ensemble.done & ~ensemble.alive, "finished, and died out"),
        "seeds_reached_end": (ensemble.reached_end, "reached an end of the strip"),
        "seeds_failed": (failed, "failed"),
        "seeds_waiting": (~(ensemble.done | failed | (ensemble.status == SPARE)), "have not run"),
    }
    if not (ensemble.recorded("reached_end") or ensemble.recorded("position")):
        del fates["seeds_reached_end"]
    return {
        name: labelled(tasks.sum("seed"), f"seeds that {fate}")
        for name, (tasks, fate) in fates.items()
    }


def survival_estimates(ensemble: Ensemble) -> Estimates:
    seeds = ensemble.done.sum("seed")
    survived = ensemble.done & (ensemble["survived"].compute() == 1)
    share = ratio((ensemble.alive if ensemble.is_automaton else survived).sum("seed"), seeds)
    return share_estimates("survival", share, seeds, "survival probability")


def _warnings(ensemble: Ensemble, _: Estimates) -> Iterator[Caveat]:
    counts = seed_counts(ensemble)
    if "position" not in ensemble.ds and "plateau" not in ensemble.ds:
        del counts["seeds_dead"]
    return (Caveat(text, counts[name]) for name, text in _WARNINGS.items() if name in counts)


SEEDS = Estimator(
    lambda ensemble: {"seeds": seed_counts(ensemble)["seeds"]},
    headline=("seeds",),
    warnings=_warnings,
    when=always,
)
FATES = Estimator(
    lambda ensemble: {k: v for k, v in seed_counts(ensemble).items() if k != "seeds"}, when=always
)
SURVIVAL = Estimator(
    survival_estimates,
    needs=("survived",),
    gives=("survival",),
    headline=("survival",),
    seeds=lambda ensemble, _: ensemble.done.sum("seed"),
)

"""How full the lattice is: the plateau, and the distribution of particles at a node."""

from collections.abc import Iterator

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.columns import Estimates, labelled, seed_mean, with_error
from sweep.analysis.estimates.estimator import Caveat, Estimator
from sweep.analysis.estimates.scaling import fitted_span
from sweep.analysis.estimates.transient import settled_walk, transient_caveats, transient_score
from sweep.analysis.statistics.averages import seed_average


def plateau_estimates(ensemble: Ensemble) -> Estimates:
    mean, error, seeds = seed_average(ensemble.alive, ensemble["plateau"].compute())
    score = {}
    if ensemble.has("density") and ensemble.has_series("density"):
        # The time integral of the density is a random walk whose rate is the plateau.
        walk = settled_walk(ensemble, "density", integrate=True)
        error, score = error.where(seeds > 1, walk.rate_error()[0]), transient_score(ensemble, walk)
    return {
        **with_error("plateau", mean, error, "plateau concentration", "a/N"),
        **score,
        "seeds_used": labelled(seeds, "seeds in the estimate"),
    }


def occupancy_estimates(ensemble: Ensemble) -> Estimates:
    return seed_mean(ensemble, "occupancy", "probability of a particles at a node")


def _warnings(ensemble: Ensemble, columns: Estimates) -> Iterator[Caveat]:
    if "transient_score" in columns:
        walk = settled_walk(ensemble, "density", integrate=True)
        yield from transient_caveats(ensemble, walk, "density")
    # A study of scaling need not settle, but its plateau must not pass for a steady state.
    if fitted_span(ensemble) and ensemble.has("density"):
        drift = (ensemble["density"].isel(time=-1, drop=True) - ensemble["plateau"]).compute()
        mean, error, _ = seed_average(ensemble.alive, drift)
        yield Caveat(
            "the density ends far from `plateau`, which is only its mean over the measured time: "
            "for a steady state, raise transient",
            points=(abs(mean) > 4 * error.fillna(0)) & (abs(mean) > 0.02 * columns["plateau"]),
            category=RuntimeWarning,
        )


PLATEAU = Estimator(
    plateau_estimates,
    needs=("plateau",),
    gives=("plateau",),
    headline=("plateau", "plateau_err"),
    warnings=_warnings,
)

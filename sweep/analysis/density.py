"""How full the lattice is: the plateau, and the distribution of particles at a node."""

from sweep.analysis.averages import seed_average
from sweep.analysis.ensemble import Ensemble, Estimates, labelled, with_error
from sweep.analysis.increments import increments
from sweep.analysis.transient import transient_score


def plateau_estimates(ensemble: Ensemble) -> Estimates:
    mean, error, seeds = seed_average(ensemble.alive, ensemble["plateau"].compute())
    settling = {}
    if ensemble.is_bulk and ensemble.has_series("density"):
        # The time integral of the density is a random walk whose rate is the plateau.
        walk = increments(ensemble, "density", integrate=True)
        error = error.where(seeds > 1, walk.rate_error()[0])
        settling = {"transient_score": transient_score(walk)}
    return {
        **with_error("plateau", mean, error, "plateau concentration", "a/N"),
        **settling,
        "seeds_used": labelled(seeds, "seeds in the estimate"),
    }


def occupancy_estimates(ensemble: Ensemble) -> Estimates:
    mean, error, _ = seed_average(ensemble.alive, ensemble["occupancy"])
    return with_error("occupancy", mean, error, "probability of a particles at a node")

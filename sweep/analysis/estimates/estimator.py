"""What an estimator is."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.columns import Estimates
from sweep.text import counted


class Caveat(NamedTuple):
    """A warning that `analyze` prints."""

    text: str
    tasks: xr.DataArray | None = None  # how many it concerns at each point; with none it is dropped
    category: type[Warning] | None = None  # if given, Python warns of it too

    def __str__(self) -> str:
        if self.tasks is None:
            return self.text
        points = counted(int((self.tasks > 0).sum()), "point")
        return f"{counted(int(self.tasks.sum()), 'task')} at {points}: {self.text}"


@dataclass(frozen=True)
class Estimator:
    """Some columns of summary.csv, and how to compute them.

    Parameters
    ----------
    compute
        Gives the columns, each with one value per point.
    needs
        The variables that it reads. It runs only where they are all present.
    gives
        Its columns that come with a `NAME_err`. `[until]` and `[search]` can aim at these.
    headline
        The columns to print in the terminal.
    warnings
        Gives the caveats, from the ensemble and the computed columns.
    seeds
        Counts the seeds behind the estimates, from the same. By default, those that lived.
    when
        A further condition. By default, that the variables are not those of a user's function.
    """

    compute: Callable[[Ensemble], Estimates]
    needs: tuple[str, ...] = ()
    gives: tuple[str, ...] = ()
    headline: tuple[str, ...] = ()
    warnings: Callable[[Ensemble, Estimates], Iterable[Caveat]] = lambda ensemble, columns: ()
    seeds: Callable[[Ensemble, Estimates], xr.DataArray] = lambda e, _: e.alive.sum("seed")
    when: Callable[[Ensemble], bool] = lambda ensemble: ensemble.is_automaton

    def suits(self, ensemble: Ensemble) -> bool:
        return all(name in ensemble.ds.data_vars for name in self.needs) and self.when(ensemble)


def always(ensemble: Ensemble) -> bool:
    return True

"""A job that has passed its checks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.job.adaptive import Search, Until
from sweep.tasks.experiment import Estimate, Experiment, Settings
from sweep.tasks.grid import Grid
from sweep.tasks.outputs import Outputs
from sweep.text import assignments

_MOST_REVIEWED = 1000


@dataclass(frozen=True)
class Job:
    """A checked job, from `load_job`, for `run`. Its fields are internal.

    Examples
    --------
    >>> job = sweep.load_job("paper", ["seeds=2"])
    >>> ds = sweep.run(job, "paper.zarr", progress=False)
    """

    experiment: Experiment
    grid: Grid
    settings: Settings
    outputs: Outputs | None = field(repr=False, compare=False)
    # A row of `Estimate` for each parameter point, if the experiment can tell.
    estimates: NDArray[np.float64] | None = field(repr=False, compare=False)

    adaptive: Until | Search | None = None  # then the grid has every task that it may need

    @property
    def tables(self) -> dict[str, Mapping[str, Any]]:
        return {**self.experiment.tables, **(self.adaptive.table() if self.adaptive else {})}

    def costs(self) -> NDArray[np.float64]:
        """Return each task's estimated seconds, or 1 where nothing is known."""
        if self.estimates is None:
            return np.ones(self.grid.size)
        return np.repeat(self.estimates[:, Estimate._fields.index("seconds")], self.grid.seeds)

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the job, although it can run."""
        return self._rounding_warnings() + self._model_warnings()

    def _model_warnings(self) -> list[str]:
        """Of a very large job, only a sample of the points is looked at. `analyze` looks at all."""
        grid, count = self.grid, self.grid.size // self.grid.seeds
        sample = np.random.default_rng(0).permutation(count)[:_MOST_REVIEWED]
        firsts = [int(point) * grid.seeds for point in sorted({0, *sample, count - 1})]
        found, among = [], f"{len(firsts):,} {'sampled ' * (len(firsts) < count)}points"
        for warning, numbers in self.experiment.review(
            [*map(grid.task, firsts)], self.settings
        ).items():
            example = {k: v for k, v in grid.swept_in(firsts[numbers[0]]).items() if k != "seed"}
            where = f"at {len(numbers):,} of {among}, such as {assignments(example)}, "
            found.append(f"{where * (len(numbers) < len(firsts))}{warning}.")
        return found

    def _rounding_warnings(self) -> list[str]:
        """Point out rounding noise in values. Removing it would change their tasks' streams."""
        noisy = [
            (name, value, short)
            for name in self.grid.crossed
            for value in self.grid.axes[name]
            if name in self.grid.dims and isinstance(value, float)
            if value != (short := float(f"{value:.8g}"))
            and math.isclose(value, short, rel_tol=1e-14)
        ]
        return [
            f"{name} has values such as {value!r}, which .sel({name}={short!r}) will not find. Add "
            "method='nearest'; or, for a new store, round them or give a range."
            for name, value, short in noisy[:1]
        ]

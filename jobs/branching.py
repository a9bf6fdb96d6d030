"""Branching random walk with selection, after Brunet and Derrida: an example of your own model.

In each generation every particle is replaced by two, each displaced by a unit Gaussian, and only
the `population` foremost are kept. The front's speed rises to sqrt(2 ln 2) = 1.177 as the
population grows, and the gap closes only as 1/ln²(population).
"""

import numpy as np
import xarray as xr


def simulate(
    *, rng: np.random.Generator, population: int, duration: int, samples: int
) -> xr.Dataset:
    times = np.unique(np.linspace(0, duration, samples + 1).round().astype(int))
    x = np.zeros(population)
    position, spread = [0.0], [0.0]
    for generations in np.diff(times):
        for _ in range(generations):
            offspring = np.repeat(x, 2) + rng.standard_normal(2 * population)
            x = np.sort(offspring)[population:]
        position.append(x.mean())
        spread.append(x[-1] - x[0])
    return xr.Dataset(
        {
            "position": ("time", position, {"long_name": "mean position", "units": "steps"}),
            "spread": (
                (),
                np.mean(spread[len(spread) // 2 :]),
                {"long_name": "last to first particle, in the second half", "units": "steps"},
            ),
        },
        coords={"time": ("time", times, {"long_name": "time", "units": "generations"})},
    )

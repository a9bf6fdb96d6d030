"""Datasets in the store's layout, filled from models whose answers are known."""

import numpy as np
import xarray as xr

FRONT_PARAMETERS = ["D", "beta", "lattice", "N", "width"]


def walks(points, seeds, *, drift=1.5, diffusion=0.1, jitter=0.0, skewed=False, lag=0.0, seed=0):
    """Random walks to t = 1000 that fall `lag` behind over their first 30 time units."""
    rng = np.random.default_rng(seed)
    time = np.linspace(0, 1000, 101)
    shape = (points, seeds, time.size - 1)
    noise = rng.exponential(size=shape) - 1 if skewed else rng.normal(size=shape)
    steps = drift * 10 + np.sqrt(2 * diffusion * 10) * noise
    position = np.pad(steps.cumsum(-1), [(0, 0), (0, 0), (1, 0)]) - lag * -np.expm1(-time / 30)
    position += jitter * rng.normal(size=position.shape)
    return xr.Dataset(
        {"position": (("point", "seed", "time"), position)},
        {"point": np.arange(points), "seed": np.arange(seeds), "time": time},
    )


def fronts(D=(0.25, 1.0), beta=(0.667,), seeds=4, *, diffusion=0.1):
    """Fronts of width 2 that move at 1.5 in paper units."""
    grid = xr.Dataset(coords={"D": list(D), "beta": list(beta), "seed": np.arange(seeds)})
    dims, shape = tuple(grid.sizes), tuple(grid.sizes.values())
    wander = walks(len(D) * len(beta), seeds, drift=0, diffusion=diffusion).position
    ds = grid.assign_coords(time=wander.time, z=np.arange(-32, 33))
    ds = ds.assign_coords(lattice="triangular", N=21, width=4)
    ds["status"] = (dims, np.ones(shape, "int8"))
    ds["position"] = ((*dims, "time"), wander.values.reshape(*shape, -1))
    ds["position"] += 1.5 * np.sqrt(ds.D) * ds.time
    ds["front_width"] = xr.full_like(ds.position, 2)
    ds["survived"] = ds.status * 1.0
    ds["reached_end"] = ds.status * 0.0
    ds["plateau"] = ds.survived * ds.beta
    ds["profile"] = ds.plateau / (1 + np.exp(ds.z))
    return ds.assign_attrs(experiment="front", parameters=FRONT_PARAMETERS, transient=200)


def own_model(outputs, seeds=3, **parameters):
    """`outputs` maps a name to a value that broadcasts over the parameters and seeds."""
    ds = xr.Dataset(coords=parameters | {"seed": np.arange(seeds)})
    dims = (*(name for name in parameters if name in ds.dims), "seed")
    shape = [ds.sizes[dim] for dim in dims]
    ds["status"] = (dims, np.ones(shape, "int8"))
    for name, value in outputs.items():
        ds[name] = (dims, np.broadcast_to(value, shape).copy())
    return ds.assign_attrs(experiment="no_such_module:simulate", parameters=list(parameters))

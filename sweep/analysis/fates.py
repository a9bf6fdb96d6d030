"""Tell a lattice that has died from one that is merely empty.

A store says only whether particles remained at the end. With [kinetics] or a network, an empty
lattice may be about to refill, or its front may have retreated off a fixed strip.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lga.domains.frame_size import front_extent
from lga.lattice import LATTICES
from lga.models.kinetics import Formulas
from lga.models.network import Network
from lga.models.network_model import NetworkModel
from lga.models.node_states import node_states
from lga.observers.front import WIDTH_PER_LEAD
from lga.steppers.table.stepper import TableStepper
from sweep.analysis.statistics.blocks import reduce_blocks

# The most mass that a whole front has ahead of its position, as a share of the mass in its length.
# Behind a plateau that breaks up, the position runs back and leaves nearly all of that ahead.
_MOST_LEAD = 0.5


def refilling(formulas: Formulas, empty: xr.DataArray) -> xr.DataArray:
    """Those of the `empty` tasks in whose model particles are born on an empty node."""
    found = xr.zeros_like(empty)
    for place, values in _points(empty):
        found[place] = formulas.model(values).can_refill
    return found & empty


def returning(
    network: Network, followed: Collection[str], empty: xr.DataArray, left: xr.DataArray | None
) -> xr.DataArray:
    """Those of the `empty` tasks in which the species that are `left` can make a followed one."""
    found = xr.zeros_like(empty)
    if left is None:
        left = found.expand_dims(species=list(network.names))
    left = left.compute().reindex(species=list(network.names)) == 1
    is_followed = np.isin(network.names, list(followed))
    for place, values in _points(empty):
        model = NetworkModel.of(network, values)
        present = left.isel(place).transpose(..., "species").values.reshape(-1, len(network.names))
        kinds, kind = np.unique(present, axis=0, return_inverse=True)
        returns = np.array([_within_reach(model, each)[is_followed].any() for each in kinds])
        found[place] = returns[kind.ravel()]
    return found & empty


def _within_reach(model: NetworkModel, present: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The species that are present, and all that these can lead to."""
    network = model.network
    layers = (tuple(s for s in layer if present[s]) for layer in network.layers)
    states = node_states(len(present), tuple(filter(None, layers)), model.N)
    reached = present.copy()
    for j, change in enumerate(network.changes):
        if (change[~reached] > 0).any():
            has_room = model.fits(states + change[:, None])
            reached |= (change > 0) & (has_room & (model.rate(j, states) > 0)).any()
    return reached if (reached == present).all() else _within_reach(model, reached)


def retreats(
    formulas: Formulas, ds: xr.Dataset, done: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """On a fixed strip: which fronts came whole to its rear, and the last time to measure each."""
    whole, last = xr.zeros_like(done), xr.full_like(done, np.inf, float)
    (least,) = reduce_blocks(lambda _, x: [x.fillna(0).min("time")], done, ds["position"])
    for place, values in _points(done & (least < -ds["length"] / 4)):
        lattice = LATTICES[values["lattice"]]
        stepper = TableStepper(formulas.model(values), lattice, "auto")
        width = 1 if lattice.name == "chain" else values["width"]
        front_length = front_extent(stepper, width, 1).front_length
        position, front_width = (
            ds[name].isel(place).transpose(..., "time").values.reshape(-1, ds.sizes["time"])
            for name in ("position", "front_width")
        )
        near = _near_the_rear(position, values["length"], front_length)
        measured = np.cumsum(near, axis=1) - near == 0
        located_by = np.minimum(front_length, position + values["length"] // 2)
        broken = measured & (front_width / WIDTH_PER_LEAD > _MOST_LEAD * located_by)
        came = near.any(axis=1)
        came_whole = came & ~broken.any(axis=1)
        # Where most plateaus break up, the few that look whole did so between two samples.
        whole[place] = came_whole & (2 * came_whole.sum() > came.sum())
        last[place] = np.where(near, ds["time"].values, np.inf).min(axis=1)
    return whole & done, last.where(done, np.inf)


def _near_the_rear(position: NDArray, length: int, front_length: float) -> NDArray:
    """Where a front could feel the rear edge by the next sample.

    The edge pulls at a front within its length. To stop only when a sample is missing or too
    near would leave out the longest steps back, so the margin has room for one more.
    """
    longest_step = np.nanmax(-np.diff(position), initial=0)
    return position < min(front_length + longest_step - length // 2, -length / 4)


def _points(tasks: xr.DataArray) -> Iterator[tuple[Mapping[Any, int], dict[str, Any]]]:
    """The index and the parameters' values of each point that has one of these tasks."""
    points = tasks.any("seed")
    for index in np.argwhere(points.values):
        place = dict(zip(points.dims, index, strict=True))
        yield place, {str(name): value.item() for name, value in points[place].coords.items()}

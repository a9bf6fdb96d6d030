"""What a formula may say of each node: its counts, its habitat, and where it is."""

from typing import Any

import numpy as np

from lga.lattice import Snapshot
from lga.models.network_model import NetworkModel


def node_values(domain: Any, snapshot: Snapshot) -> dict[str, Any]:
    """Arrays shaped as the snapshot's rows. A front's nodes also have z, from its position."""
    model, places = domain.stepper.model, np.indices(snapshot.rows.shape, np.int64)
    x, y = domain.stepper.lattice.distances(places[1] + snapshot.x, places[0] + snapshot.y)
    if isinstance(model, NetworkModel):
        counts = model.network.named(np.asarray(snapshot.species, float), model.N)
        counts |= domain.landscape.at(x, y, domain.step * domain.stepper.time_step)
    else:
        counts = {"a": snapshot.rows, "u": snapshot.rows / model.N}
    position = getattr(domain, "position", None)
    return {"x": x, "y": y, **({} if position is None else {"z": x - position}), **counts}

"""How much lattice a front needs around it, and how often its frame must move."""

import math
from typing import NamedTuple

from lga.compiling.memory import whole_vectors
from lga.steppers.gas import Layout
from lga.steppers.stepper import Stepper

SHORTEST_STRIP = 16


class Extent(NamedTuple):
    """Distances from a front's position, in lattice spacings."""

    front_length: float  # the front proper, over which its position is measured
    behind: float  # the frame
    ahead: float  # where the tip usually is: only an estimate of cost, never a limit


class Geometry(NamedTuple):
    """The frame as the compiled loop needs it. Lengths here count slices."""

    stride: int  # steps between moves of the frame
    front_length: float
    window_near: float  # the plateau is measured between these distances behind the front
    window_far: float
    kept_mass: float  # the rear edge moves up only while this many particles stay
    last_slice: int  # of a fixed strip, from the starting step
    slices_per_column: int
    length: float  # to keep behind a front that retreats; 0 for one that cannot
    hole_mass: float  # a stretch as long as the front that holds less is a hole in the plateau
    reserve: int  # nodes at the arrays' end that are kept free, for the frame's moves


def front_extent(stepper: Stepper, width: int, frame: float) -> Extent:
    """`frame` is the frame's length over the usual."""
    # The rear decays over 2.4 scales, so the plateau's window, which starts 25 scales back, is
    # level to e^-10. Wide fronts are also rough.
    model = stepper.model
    scale = math.sqrt(stepper.lattice.g * model.D / model.equivalent_beta)
    roughness = math.sqrt(width) * scale
    return Extent(
        front_length=2 + 7 * scale + roughness / 2,
        behind=frame * (24 + 38 * scale + roughness),
        ahead=4 + 2 * scale * math.log(width * model.N),
    )


def frame_geometry(
    stepper: Stepper, extent: Extent, width: int, layout: Layout, length: int | None
) -> Geometry:
    """`length` is that of a fixed strip, or None if the frame moves."""
    model, per_column, moves = stepper.model, stepper.lattice.slices_per_column, length is None
    back = extent.behind * per_column if moves and model.can_retreat else 0.0
    return Geometry(
        stride=_steps_between_moves(stepper, extent),
        front_length=extent.front_length * per_column,
        window_near=0.62 * extent.behind * per_column,
        window_far=0.9 * extent.behind * per_column,
        kept_mass=max(1.0, extent.behind * width * model.N * model.plateau) if moves else math.inf,
        last_slice=2**62 if length is None else (length - length // 2 - 1) * per_column,
        slices_per_column=per_column,
        length=back,
        hole_mass=0.25 * extent.front_length * width * model.N * model.plateau,
        reserve=layout.margin + whole_vectors(math.ceil(back / 2) * layout.slice_size),
    )


def _steps_between_moves(stepper: Stepper, extent: Extent) -> int:
    """So few that a front cannot retreat by much of the frame unseen."""
    usual, model = max(8, 256 // stepper.substeps), stepper.model
    if not model.retreat_rate:
        return usual
    fastest = 2 * math.sqrt(stepper.lattice.g * model.D * model.retreat_rate) * stepper.time_step
    return max(1, min(usual, int(0.1 * extent.behind / fastest)))

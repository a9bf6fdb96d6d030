"""How much lattice a front needs behind it."""

import math
from typing import NamedTuple

from lga.rule import Rule

SHORTEST_STRIP = 16


class Extent(NamedTuple):
    """Distances behind a front's position, in lattice spacings."""

    lever: float  # the front proper, over which its position is measured
    behind: float  # the frame
    ahead: float  # where the tip usually is: only an estimate of cost, never a limit


def front_extent(rule: Rule, width: int, frame: float) -> Extent:
    # The leading edge decays over `scale` and the rear over 2.4 times that, so the plateau's
    # window, which starts 25 scales back, is level to e^-10. Wide fronts are also rough.
    scale = math.sqrt(rule.lattice.g * rule.D / (rule.beta or 1))
    roughness = math.sqrt(width) * scale
    return Extent(
        lever=2 + 7 * scale + roughness / 2,
        behind=frame * (24 + 38 * scale + roughness),
        ahead=4 + 2 * scale * math.log(width * rule.N),
    )

"""How often a node reacts in a step, so that its probabilities are neither over 1 nor too small."""

import math
from numbers import Integral

from lga.models.model import Model
from lga.models.network_model import NetworkModel

MAX_SUBSTEPS = 100_000
# The kernels resolve probabilities to 1e-16 or better, so these are right to 1 part in 10,000.
SMALLEST_PROBABILITY = 1e-12


def valid_substeps(model: Model | NetworkModel, time_step: float, asked: int | str) -> int:
    """For "auto", the fewest that are valid. Raises ValueError if those asked for are not."""
    rarest, likeliest = model.extreme_probabilities(time_step)
    if asked != "auto" and isinstance(model, NetworkModel):
        likeliest = model.sure_probability(time_step)
    substeps = _enough(model, likeliest, asked)
    if (rarest := rarest / substeps) < SMALLEST_PROBABILITY:
        raise ValueError(
            f"at {model}, an event has the probability {rarest:.1e}, too small to draw "
            f"accurately: lower D, N or substeps, or {model.if_too_rare}"
        )
    return substeps


def _enough(model: Model | NetworkModel, peak: float, asked: int | str) -> int:
    """`peak` is the largest chance of an event in a whole step."""
    if not peak <= MAX_SUBSTEPS:
        raise ValueError(
            f"D = {model.D} needs more than {MAX_SUBSTEPS:,} substeps: raise D, or lower the rates"
        )
    fewest = max(1, math.ceil(peak - 1e-14))  # a sum of exactly 1 may round to just above it
    if asked == "auto":
        return fewest
    if not isinstance(asked, Integral) or not 1 <= int(asked) <= MAX_SUBSTEPS:
        raise ValueError(
            f'substeps = {asked!r} is out of range: use "auto" or a whole number from 1 to '
            f"{MAX_SUBSTEPS:,}"
        )
    if int(asked) < fewest:
        raise ValueError(
            f"substeps = {asked} needs D ≥ {peak * model.D / int(asked):.4g}; at {model}, its "
            f'probabilities pass 1: use substeps = "auto" or at least {fewest}'
        )
    return int(asked)

"""The local master equation for P(a), a node's particle count, to all orders in 1/D."""

from theory._distributions import binomial, extinction_threshold, first_correction, stationary
from theory._node import diffusion_matrix, reaction_matrix
from theory._planar import planar_front

__all__ = [
    "binomial",
    "diffusion_matrix",
    "extinction_threshold",
    "first_correction",
    "planar_front",
    "reaction_matrix",
    "stationary",
]

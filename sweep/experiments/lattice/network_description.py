"""A network as it was understood, for `frontsweep plan`."""

import ast
from collections.abc import Collection

from lga.models.formula import Formula
from lga.models.network import Network

_MEAN_FIELD_NOTES = [
    "A name is a node's count, and ∇² sums the differences from it of its neighbours'.",
    "The true mean field takes each rate's mean over the multinomial counts of a node.",
]


def described(network: Network, followed: Collection[int]) -> dict[str, list[str]]:
    """Lines of text, under their headings."""
    numbers = range(len(network.species))
    table = network.habitat.table()
    fields = [f"{name} = {f if isinstance(f, str) else 'a map'}" for name, f in table.items()]
    return {
        "species": _aligned([_species_row(network, s, s in followed) for s in numbers]),
        "reactions": _aligned([[r.equation, f"at {r.rate.text}"] for r in network.reactions]),
        **({"habitat": fields} if fields else {}),
        "mean field": [*(_equation(network, s) for s in numbers), *_MEAN_FIELD_NOTES],
    }


def _species_row(network: Network, s: int, is_followed: bool) -> list[str]:
    one = network.species[s]
    return [
        one.name,
        "own layer" if one.D else "shared layer",
        f"diffusion {one.D.text if one.D else 'D'}",
        f"start {one.start.text}",
        f"ahead {one.ahead.text}",
        "followed" * is_followed,
    ]


def _equation(network: Network, s: int) -> str:
    one = network.species[s]
    D = _as_factor(one.D) if one.D else "D"
    terms = [] if D == "0" else [f"+ {D} ∇²{one.name}"]
    for reaction, change in zip(network.reactions, network.changes[:, s].tolist(), strict=True):
        if change:
            times = f"{abs(change)} * " * (abs(change) > 1)
            terms.append(f"{'+' if change > 0 else '-'} {times}{_as_factor(reaction.rate)}")
    return f"d{one.name}/dt = {' '.join(terms).removeprefix('+ ') or 0}"


def _as_factor(formula: Formula) -> str:
    """In brackets, unless it is a product already."""
    top = getattr(formula.tree, "op", formula.tree)
    is_loose = isinstance(top, ast.Add | ast.Sub | ast.unaryop | ast.Compare) or "%" in formula.text
    return f"({formula.text})" if is_loose else formula.text


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]

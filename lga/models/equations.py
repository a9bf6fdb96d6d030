"""Reactions as a chemist writes them, such as "A + 2 B -> 3 B"."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from lga.models.formula import spelt

MOST_MOLECULES = 100  # of one species, on one side
Side = tuple[int, ...]  # how many of each species
ARROW = re.compile("[-−–—]+>|→|⟶")
_TERM = re.compile(r"(\d*)\s*\*?\s*([^\W\d]\w*)")
_EXAMPLE = 'write it as in "A + 2 B -> 3 B", with 0 for nothing'


def read_equation(typed: str, names: Sequence[str]) -> tuple[Side, Side]:
    """The reactants and the products. Raises ValueError, with the fault and its fix."""
    if re.search("<[-−–—=]|←|↔|⇌|⇄|⟷", typed):
        raise ValueError("a reaction goes one way: write each direction with -> and its own rate")
    sides = ARROW.split(typed)
    if len(sides) != 2:
        raise ValueError(f"it needs one arrow: {_EXAMPLE}")
    reactants, products = (_read_side(side.strip(), names) for side in sides)
    if reactants == products:
        raise ValueError("it changes nothing: correct it, or remove it")
    return reactants, products


def _read_side(side: str, names: Sequence[str]) -> Side:
    counts = dict.fromkeys(names, 0)
    for term in [] if side in ("0", "∅") else side.split("+"):
        if not (found := _TERM.fullmatch(term.strip())):
            raise ValueError(f"{term.strip()!r} cannot be read: {_EXAMPLE}")
        if (name := spelt(found[2])) not in counts:
            raise ValueError(f"{name} is not a species: {_species_hint(name, names)}")
        counts[name] += int(found[1] or 1)
        if counts[name] > MOST_MOLECULES:
            raise ValueError(f"it has over {MOST_MOLECULES} of {name} on a side: use fewer")
    return tuple(counts.values())


def _species_hint(name: str, names: Sequence[str]) -> str:
    """Another letter case is not forgiven, as `a` may be a species that was left out, beside A."""
    by_lower = {one.lower(): one for one in names}
    if near := get_close_matches(name.lower(), by_lower, n=1):
        return f"add it to [species]; or did you mean {by_lower[near[0]]!r}?"
    return f"add it to [species], or choose from {', '.join(names)}, and 0 for nothing"


def written_equation(reactants: Side, products: Side, names: Sequence[str]) -> str:
    """Its one spelling."""
    sides = (
        " + ".join(
            f"{n} {name}" if n > 1 else name for name, n in zip(names, side, strict=True) if n
        )
        for side in (reactants, products)
    )
    return " -> ".join(side or "0" for side in sides)

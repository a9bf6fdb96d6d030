"""Read the names and the formulas that a job's tables hold, and show them in messages."""

from typing import Any

import numpy as np

from lga.models.formula import CONSTANTS, FUNCTIONS, Formula, spelt

TAKEN = {
    "N": "the most particles on a node",
    "D": "the diffusion coefficient",
    "u": "the share of a node's places that are filled",
    **dict.fromkeys(("x", "y", "z"), "a distance"),
    "t": "the time",
    "random": "a random number",
    **dict.fromkeys(CONSTANTS, "a constant"),
    **dict.fromkeys((*FUNCTIONS, "ln"), "a function"),
}
_MOST_SHOWN = 200  # characters of a formula, in a message


def read_name(typed: str, kind: str) -> str:
    """That of a "species" or a "field", in its one spelling."""
    name = spelt(typed.strip())
    if name in TAKEN:
        raise ValueError(f"{name} cannot name a {kind}, as it is {TAKEN[name]}: rename it")
    if not name.isidentifier() or name.startswith("_"):
        raise ValueError(f"{typed!r} cannot name a {kind}: use letters, then digits or _")
    return name


def read_formula(key: str, given: Any, with_random: bool = False) -> Formula:
    if isinstance(given, bool) or not isinstance(given, str | int | float | np.number):
        fix = "give a number, or one formula in quotes, and sweep a parameter of it"
        raise ValueError(f"{key} = {given!r:.60}: {fix}")
    try:  # twice, as its one spelling must be readable too
        return Formula(Formula(str(given), with_random).text, with_random)
    except ValueError as error:
        raise ValueError(f"{shown(key, str(given))}: {error}") from None


def refuse_repeats(names: list[str], fix: str) -> None:
    for name in [name for k, name in enumerate(names) if name in names[:k]]:
        raise ValueError(f"{name} is given twice: {fix}")


def shown(key: str, text: str) -> str:
    return f'{key} = "{text[:_MOST_SHOWN]}{"..." * (len(text) > _MOST_SHOWN)}"'

"""Velikanov and Kapral's lattice-gas automaton for A + A* → 2A, A → ∅."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lga.automaton import Automaton

__all__ = ["Automaton"]


def __getattr__(name: str) -> Any:
    # Checking a job needs the rule and the lattices, and should not wait for numba to load.
    if name == "Automaton":
        from lga.automaton import Automaton

        return Automaton
    raise AttributeError(f"module 'lga' has no attribute {name!r}")

"""Velikanov and Kapral's lattice-gas automaton for A + A* → 2A, A → ∅, and other reactions."""

from lga.automaton import Automaton
from lga.network_automaton import NetworkAutomaton

__all__ = ["Automaton", "NetworkAutomaton"]

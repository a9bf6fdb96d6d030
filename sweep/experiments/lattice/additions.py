"""Tables that add an observer to any experiment on the automaton, with formulas of their own."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from lga.models.formula import CONSTANTS, Formula
from lga.observers.observer import ObserverKind
from sweep.errors import InputError
from sweep.experiments.lattice.reactions import RESERVED, or_near
from sweep.tasks.experiment import Key


class Addition:
    """[measure] and [[interventions]] are each one. The names in its formulas become parameters."""

    tables: Mapping[str, Mapping[str, Any]]  # as the store records them
    observer: ObserverKind
    labels: Mapping[str, tuple[Any, ...]] = {}  # of the axes that it sets
    description: Mapping[str, list[str]]  # for `plan`
    looks_at_each_sample = False

    def __init__(self, experiment: str, counts: Collection[str]) -> None:
        """`counts` are the names that a formula has for what is on a node."""
        self.experiment = experiment
        self._at_a_node = {*counts, "x", "y", *["z"] * (experiment == "front")}

    def formulas(self) -> Iterable[tuple[str, Formula]]:
        """Each one, after the way to name it in a message."""
        raise NotImplementedError

    def check(self, stepper: Any, values: Mapping[str, Any]) -> list[str]:
        """Refuse a point with ValueError, or return the warnings about it."""
        raise NotImplementedError

    def _parameters(self) -> dict[str, str]:
        """Each name that needs a value, with a formula that has it."""
        own = {*self._at_a_node, *CONSTANTS}
        return {name: shown for shown, f in self.formulas() for name in f.names if name not in own}

    def keys(self, usual: Mapping[str, Key], taken: Collection[str]) -> dict[str, Key]:
        """The job's parameters, with any new ones. None of those may have a name in `taken`."""
        for name, shown in self._parameters().items():
            if name == "z":
                raise InputError(f"{shown} uses z, the distance from a front: use x and y here")
            is_text = name in usual and usual[name].kind is str
            if is_text or name in (*taken, *RESERVED, "t", "u") or name.startswith("_"):
                raise InputError(f"{shown} uses {name!r}, which has another meaning: rename it")
        for shown, formula in self.formulas():
            for name in self._at_a_node & set(formula.names) & usual.keys():
                raise InputError(f"{shown} uses {name}, which is a parameter too: rename that")
        new = {name: Key(name, float) for name in self._parameters() if name not in usual}
        return {**usual, **new}

    def check_names(self, given: Collection[str]) -> None:
        for name, shown in self._parameters().items():
            if name not in given:
                raise InputError(
                    f"{shown} uses the unknown name {name!r}: give it a value under [parameters]"
                    + or_near(name, [*given, *self._at_a_node])
                )

"""A job's [measure]: formulas at a node, each stored over time under its own name."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from lga.domains.frame_size import front_extent
from lga.models.formula import Formula, PowerError, spelt
from lga.models.names import TAKEN, read_formula, shown
from lga.observers.measures import Measures
from lga.observers.observer import Observer
from lga.observers.variables import AXES
from lga.steppers.table.stepper import TableStepper
from sweep.errors import InputError
from sweep.experiments.lattice.additions import Addition
from sweep.experiments.lattice.reactions import RESERVED
from sweep.tasks.experiment import Key

MOST_MEASURES = 64


class MeasureTable(Addition):
    looks_at_each_sample = True

    def __init__(self, table: Mapping[str, Any], experiment: str, counts: Collection[str]) -> None:
        super().__init__(experiment, counts)
        if not 0 < len(table) <= MOST_MEASURES:
            raise InputError(
                f"[measure] has {len(table)} entries: give from 1 to {MOST_MEASURES}, such as "
                'filled = "u > 0"'
            )
        taken = {*counts, *TAKEN, *RESERVED, *AXES, *_variables_of(Observer), "changed"}
        self._formulas: dict[str, Formula] = {}
        for typed in sorted(table, key=spelt):  # so that their order makes no other store
            name = spelt(typed.strip())
            if name in (*taken, *self._formulas) or not name.isidentifier() or name[0] == "_":
                fix = "it has another meaning" if name.isidentifier() else "it is not one word"
                raise InputError(f"{typed!r} cannot name a measure, as {fix}: rename it")
            try:
                self._formulas[name] = read_formula(name, table[typed])
            except ValueError as error:
                raise InputError(str(error)) from None
        texts = {name: formula.text for name, formula in self._formulas.items()}
        self.tables, self.observer = {"measure": texts}, Measures(self._formulas)
        self.description = {"measures": [f"{name} = {text}" for name, text in texts.items()]}

    def formulas(self) -> Iterable[tuple[str, Formula]]:
        return [(shown(name, formula.text), formula) for name, formula in self._formulas.items()]

    def keys(self, usual: Mapping[str, Key], taken: Collection[str]) -> dict[str, Key]:
        for name in self._formulas.keys() & {*usual, *taken}:
            raise InputError(f"{name} is both a measure and a key of the job: rename the measure")
        for label, formula in self.formulas():
            for name in self._formulas.keys() & set(formula.names):
                raise InputError(f"{label} uses the measure {name}: write out its formula instead")
        return super().keys(usual, taken)

    def check(self, stepper: Any, values: Mapping[str, Any]) -> list[str]:
        for label, formula in self.formulas():
            try:
                formula.by_series({**values, **dict.fromkeys(self._at_a_node, np.ones(1))})
            except PowerError as error:
                raise ValueError(f"{label}: {error}") from None
        if isinstance(stepper, TableStepper) and "z_max" in values and "length" not in values:
            # A network's frame lengthens to hold them, but this one's histories must stay.
            held = int(0.9 * front_extent(stepper, values["width"], values["frame"]).behind)
            if values["z_max"] > held:
                raise ValueError(
                    f"a measure needs the nodes within z_max = {values['z_max']} of the front, but "
                    f"at {stepper.model} the frame holds {held}: lower z_max, or raise frame"
                )
        return []


def _variables_of(kind: type[Observer]) -> Iterator[str]:
    """The analysis knows these by their names, even in an experiment that does not store them."""
    yield from kind.variables
    for subclass in kind.__subclasses__():
        yield from _variables_of(subclass)

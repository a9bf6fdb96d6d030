"""The built-in experiments, and users' own functions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.experiments.lattice.automaton import AutomatonExperiment
from sweep.experiments.lattice.bulk import BulkExperiment
from sweep.experiments.lattice.front import FrontExperiment
from sweep.experiments.lattice.spread import SpreadExperiment
from sweep.experiments.own.custom import CustomExperiment
from sweep.tasks.experiment import Experiment
from sweep.text import suggestion

_BUILT_IN: dict[str, type[AutomatonExperiment]] = {
    one.name: one for one in (FrontExperiment, BulkExperiment, SpreadExperiment)
}


def find_experiment(given: object, folder: Path, kinetics: Mapping[str, Any] | None) -> Experiment:
    """`folder` is where to look first for a module."""
    if callable(given) or (isinstance(given, str) and ":" in given):
        if kinetics is not None:
            raise InputError(
                "[kinetics] is for the automaton, not a function of your own: remove it"
            )
        return CustomExperiment(given, folder)
    name = str(given).strip().lower()
    if name not in _BUILT_IN:
        choices = [*_BUILT_IN, "module:function"]
        raise InputError(f"experiment = {given!r} is unknown: {suggestion(name, choices)}")
    return _BUILT_IN[name](kinetics)

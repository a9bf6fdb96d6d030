"""Outputs with room for what two tasks, or two stores, hold, whichever came first."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import count, pairwise
from typing import Any

from sweep.tasks.outputs import RAGGED, SHARED, SORTED, TEXT, Axis, Outputs, Variable

BARE = "value"  # the name of what a function returns with none


def widened(ours: Outputs, theirs: Outputs) -> Outputs:
    if ours is theirs or ours == theirs:
        return ours
    axes, stored_as = {}, {}
    for given in sorted(ours.given_axes | theirs.given_axes):
        both = [
            one.axes[one.given_axes[given]] for one in (ours, theirs) if given in one.given_axes
        ]
        axis = _joined_axis(given, both[0], both[-1])
        stored_as[given] = name = f"{given}_index" if axis.kind == RAGGED else given
        axes[name] = axis

    variables = _joined_variables(ours, theirs, taken={*axes, *stored_as})
    for name, variable in variables.items():
        variables[name] = replace(variable, dims=tuple(stored_as[dim] for dim in variable.dims))
    for name, axis in axes.items():
        if axis.given_as:
            is_text = any(_has_text_labels(one, axis.given_as) for one in (ours, theirs))
            dtype = TEXT if is_text else "float64"
            variables[axis.given_as] = Variable(axis.long_name, axis.units, (name,), dtype)
    found = Outputs(variables, axes)
    return ours if found == ours and list(variables) == list(ours.variables) else found


def _has_text_labels(outputs: Outputs, given: str) -> bool:
    if given not in outputs.given_axes:
        return False
    if given in outputs.variables:
        return outputs.variables[given].dtype == TEXT
    return isinstance(outputs.axes[given].values[0], str)


def _joined_axis(given: str, one: Axis, other: Axis) -> Axis:
    short, long = sorted((one, other), key=lambda axis: len(axis.values))
    long_name, units = min((axis.long_name, axis.units) for axis in (one, other))
    long = replace(long, long_name=long_name, units=units)
    kinds = {one.kind, other.kind}
    if kinds == {SHARED} and long.values[: len(short.values)] == short.values:
        return long
    if RAGGED not in kinds and _can_align(one, other):
        labels = one.places.keys() | other.places.keys()
        has_floats = any(isinstance(axis.values[0], float) for axis in (one, other))
        falls = _falls(one) and _falls(other)
        ordered = sorted(map(float, labels) if has_floats else labels, reverse=falls)
        return replace(long, values=tuple(ordered), kind=SORTED)
    # A sorted axis is longer than any of its tasks, but the spare end costs little.
    return replace(long, values=tuple(range(len(long.values))), kind=RAGGED, given_as=given)


def _falls(axis: Axis) -> bool:
    """Whether the labels decrease, as those of a field that is swept downwards do."""
    is_numbers = len(axis.values) > 1 and not isinstance(axis.values[0], str)
    return is_numbers and all(a > b for a, b in pairwise(axis.values))


def _can_align(one: Axis, other: Axis) -> bool:
    """Whether two axes can share sorted labels. The times of random events cannot."""
    if any(len(axis.places) < len(axis.values) for axis in (one, other)):
        return False
    if isinstance(one.values[0], str) or isinstance(other.values[0], str):
        return type(one.values[0]) is type(other.values[0])
    return one.places.keys() == other.places.keys() or _are_round(one.values + other.values)


def _are_round(labels: Iterable[Any]) -> bool:
    return all(
        not isinstance(label, float) or math.isclose(label, float(f"{label:.6g}"), rel_tol=1e-13)
        for label in labels
    )


def _joined_variables(ours: Outputs, theirs: Outputs, taken: set[str]) -> dict[str, Variable]:
    """Join the variables of both. Of several shapes under one name, the largest keeps the name."""
    found: dict[tuple[Any, ...], Variable] = {}
    for outputs in (ours, theirs):
        for identity, name in outputs.identities.items():
            new = replace(outputs.variables[name], dims=identity[1])
            old = found.get(identity, new)
            found[identity] = replace(
                new,
                long_name=min((one.blank, one.long_name) for one in (old, new))[1],
                dtype=min(old.dtype, new.dtype),  # complex before float
                blank=old.blank and new.blank,
            )
    filled = {identity[0] for identity, variable in found.items() if not variable.blank}
    needless = filled | taken | ({BARE} if filled else set())
    kept = [key for key, variable in found.items() if not (variable.blank and key[0] in needless)]
    orders = [[*dict.fromkeys(key[0] for key in one.identities)] for one in (ours, theirs)]
    orders = [order for order in orders if order != [BARE] or BARE in filled] or orders
    order = orders[0] if orders[0] == orders[-1] else sorted({key[0] for key in kept})
    given_names, variables = {key[0] for key in kept}, dict[str, Variable]()
    for key in sorted(kept, key=lambda key: (order.index(key[0]), -len(key[1]), key[1:])):
        name = given = key[0]
        for number in count(2):
            if (
                name not in variables
                and name not in taken
                and (name == given or name not in given_names)
            ):
                break
            name = f"{given}_{number}"
        variables[name] = replace(found[key], given_as=None if name == given else given)
    return variables


def unlabelled_as(stored: Outputs, new: Outputs) -> Outputs:
    """Drop the labels of any axis that the first release stored without, so its stores extend."""
    variables, axes = dict(new.variables), dict(new.axes)
    for name, variable in new.variables.items():
        if name in stored.variables and stored.shape(name) == new.shape(name):
            pairs = list(enumerate(zip(stored.variables[name].dims, variable.dims, strict=True)))
            if all(old in (dim, f"{name}_dim_{i}") for i, (old, dim) in pairs):
                variables[name] = replace(variable, dims=stored.variables[name].dims)
                axes |= {old: stored.axes[old] for _, (old, dim) in pairs if old != dim}
    used = {dim for variable in variables.values() for dim in variable.dims}
    return Outputs(variables, {dim: axis for dim, axis in axes.items() if dim in used})

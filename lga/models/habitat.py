"""Named fields that vary over the ground or in time, from formulas and from maps."""

import ast
import copy
import hashlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lga.compiling.streams import Seed, seed_sequence
from lga.models import hashing
from lga.models.formula import BY_SERIES, CONSTANTS, Formula, PowerError, evaluate
from lga.models.model import Floats
from lga.models.names import read_formula, read_name, refuse_repeats, shown

MOST_FIELDS = 32
VARIABLES = ("x", "y", "t", "random")
WITH_RANDOM = {**BY_SERIES, "random": hashing.uniform}
# Before a field's name, these name its random key and its map's value. No typed name starts so.
KEY, MAP = "_key_", "_map_"
_MOST_PARTS = 5000  # of a field's formula, with those of the fields that it uses


@dataclass(frozen=True)
class Map:
    """Rows are y and columns are x, one spacing apart. It repeats both ways."""

    digest: str
    values: Floats | None = field(default=None, compare=False, repr=False)  # None if not loaded

    @classmethod
    def of(cls, array: ArrayLike) -> "Map":
        values = np.ascontiguousarray(array, "<f8") + 0.0
        return cls(
            hashlib.sha256(repr(values.shape).encode() + values.tobytes()).hexdigest(), values
        )

    def at(self, x: Floats, y: Floats) -> Floats:
        if self.values is None:
            raise ValueError("a map is known only by its digest: give its file")
        rows, columns = (np.floor(each).astype(np.int64) for each in (y, x))
        return np.asarray(self.values[rows % self.values.shape[0], columns % self.values.shape[1]])


@dataclass(frozen=True)
class Habitat:
    """Make one with `typed`. The fields are in the order of their names."""

    fields: tuple[tuple[str, Formula | Map], ...] = ()

    @classmethod
    def typed(cls, table: Mapping[str, Any]) -> "Habitat":
        """Each entry is a formula, a Map, or as `table` gives it. Bad ones raise ValueError."""
        if len(table) > MOST_FIELDS:
            raise ValueError(f"{len(table)} fields are too many: use at most {MOST_FIELDS}")
        named = [(read_name(str(name), "field"), given) for name, given in table.items()]
        refuse_repeats([name for name, _ in named], "keep one")
        habitat = cls(tuple((name, _read_field(name, given)) for name, given in sorted(named)))
        for label, formula in habitat.formulas():
            for name in {"u", "z"}.intersection(formula.names):
                raise ValueError(f"{label} uses {name}, but a field has only x, y, t and random")
        habitat.trees  # noqa: B018  # which refuses fields that use one another in a circle
        return habitat

    def table(self) -> dict[str, Any]:
        return {
            name: {"sha256": source.digest} if isinstance(source, Map) else source.text
            for name, source in self.fields
        }

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.fields)

    @cached_property
    def maps(self) -> dict[str, Map]:
        return {name: source for name, source in self.fields if isinstance(source, Map)}

    def formulas(self) -> Iterator[tuple[str, Formula]]:
        """Each one, after the way to name it in a message."""
        return ((shown(name, f.text), f) for name, f in self.fields if isinstance(f, Formula))

    @cached_property
    def trees(self) -> dict[str, ast.expr]:
        """Each field in terms of x, y, t, parameters, keys and maps alone."""
        sources, found = dict(self.fields), dict[str, ast.expr]()
        while ready := [
            name
            for name, source in self.fields
            if name not in found
            and all(used in found for used in getattr(source, "names", ()) if used in sources)
        ]:
            for name in ready:
                source = sources[name]
                tree = ast.Name(MAP + name) if isinstance(source, Map) else source.tree
                found[name] = tree = _Expanding(found, name).visit(copy.deepcopy(tree))
                if sum(1 for _ in ast.walk(tree)) > _MOST_PARTS:
                    raise ValueError(f"the field {name} is too long, with those in it: simplify it")
        if circle := [name for name in sources if name not in found]:
            raise ValueError(f"the field {circle[0]} depends on itself, or on one that does")
        return found

    def expanded(self, tree: ast.expr) -> ast.expr:
        """A copy, with each field's tree in place of its name."""
        return _Expanding(self.trees).visit(copy.deepcopy(tree))

    def reads(self, names: Collection[str]) -> set[str]:
        """Which of "x", "y", "t", "random" and "map" the fields among these names depend on."""
        trees = (self.trees[name] for name in names if name in self.trees)
        used = {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
        return used.intersection(VARIABLES) | {"map" for name in used if name.startswith(MAP)}


class _Expanding(ast.NodeTransformer):
    """Writes fields out, and gives each `random` its owner's key and, if it has none, x and y."""

    def __init__(self, trees: Mapping[str, ast.expr], owner: str = "") -> None:
        self._trees, self._key = trees, ast.Name(KEY + owner)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id == "random":
            return ast.Call(node, [self._key, ast.Name("x"), ast.Name("y")], [])
        return copy.deepcopy(self._trees.get(node.id, node))

    def visit_Call(self, node: Any) -> ast.expr:
        arguments = [self._key] * (node.func.id == "random") + [*map(self.visit, node.args)]
        return ast.Call(node.func, arguments, [])


def _read_field(name: str, given: Any) -> Formula | Map:
    if isinstance(given, Mapping) and given.keys() == {"sha256"}:
        return Map(str(given["sha256"]))
    return given if isinstance(given, Map) else read_formula(name, given, with_random=True)


class Landscape:
    """One task's habitat. Its draws come from the parameter `landscape`, or else from the seed."""

    def __init__(self, habitat: Habitat, parameters: Mapping[str, Any], seed: Seed = 0) -> None:
        self.habitat, sequence = habitat, seed_sequence(seed)
        source = parameters.get("landscape", sequence.generate_state(4).tolist())
        given = {k: v for k, v in parameters.items() if not isinstance(v, str | list | tuple)}
        keys = {KEY + name: _key(f"{name} {source}") for name in habitat.names}
        self.constants = {k: np.float64(v) for k, v in (CONSTANTS | given | keys).items()}

    def variables(self, x: Floats, y: Floats, t: Any = 0.0) -> dict[str, Any]:
        """All that the trees of the fields can name."""
        maps = {MAP + name: each.at(x, y) for name, each in self.habitat.maps.items()}
        return {**self.constants, **maps, "x": x, "y": y, "t": np.asarray(t, float)}

    def at(self, x: Floats, y: Floats, t: Any = 0.0) -> dict[str, Floats]:
        """Each field, at these true distances and times."""
        return self.fields(self.variables(x, y, t), np.broadcast(x, y, t).shape)

    def fields(
        self, variables: Mapping[str, Any], shape: tuple[int, ...], functions: Any = WITH_RANDOM
    ) -> dict[str, Floats]:
        found = {}
        for name, tree in self.habitat.trees.items():
            try:
                with np.errstate(all="ignore"):
                    found[name] = np.broadcast_to(evaluate(tree, variables, functions), shape)
            except PowerError as error:
                raise ValueError(f"in the field {name}, {error}") from None
        return found


def _key(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])

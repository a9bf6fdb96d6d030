"""Species and reactions, read and checked. A `NetworkModel` gives their parameters values."""

import operator
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lga.models.equations import Side, read_equation, written_equation
from lga.models.formula import CONSTANTS, Formula
from lga.models.habitat import VARIABLES, Habitat
from lga.models.names import TAKEN, read_formula, read_name, refuse_repeats, shown

MOST_SPECIES, MOST_REACTIONS = 16, 128
PLACE = ("x", "y")  # which a density at the start may depend on
SPECIES_KEYS = ("start", "ahead", "D")
_ZERO = Formula("0")


class Species(NamedTuple):
    name: str
    start: Formula  # densities, as count/N
    ahead: Formula
    D: Formula | None  # if it has a layer to itself

    def shown(self, key: str) -> str:
        return shown(f"{self.name}.{key}", getattr(self, key).text)


class Reaction(NamedTuple):
    equation: str
    reactants: Side
    products: Side
    rate: Formula  # events per unit time at a node

    def __str__(self) -> str:
        return shown(f'"{self.equation}"', self.rate.text)


@dataclass(frozen=True)
class Network:
    """Make one with `typed`. Species and reactions are numbered in the order given."""

    species: tuple[Species, ...]
    reactions: tuple[Reaction, ...]
    habitat: Habitat = field(default_factory=Habitat)

    @classmethod
    def typed(
        cls,
        species: Mapping[str, Any],
        reactions: Mapping[str, Any],
        habitat: Mapping[str, Any] | None = None,
    ) -> "Network":
        """From the tables of a job. Raises ValueError, with the fault and its fix."""
        for table, given, most in (
            ("species", species, MOST_SPECIES),
            ("reactions", reactions, MOST_REACTIONS),
        ):
            if len(given) > most:
                raise ValueError(f"{len(given)} {table} are too many: use at most {most}")
        if not species:
            raise ValueError("there are no [species]: give one, as in A = { start = 0.5 }")
        read = tuple(_read_species(str(name), entry) for name, entry in species.items())
        names = [one.name for one in read]
        refuse_repeats(names, "keep one")
        network = cls(
            read,
            tuple(_read_reaction(str(k), v, names) for k, v in reactions.items()),
            Habitat.typed(habitat or {}),
        )
        refuse_repeats([f'"{r.equation}"' for r in network.reactions], "add its rates into one")
        network._check_names()
        return network

    def tables(self) -> dict[str, dict[str, Any]]:
        """The arguments of `typed`, in their one spelling."""
        species = {
            one.name: {key: formula.text for key, formula in _given(one)} for one in self.species
        }
        reactions = {r.equation: r.rate.text for r in self.reactions}
        habitat = {"habitat": self.habitat.table()} if self.habitat.fields else {}
        return {"species": species, "reactions": reactions, **habitat}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(one.name for one in self.species)

    @cached_property
    def shared(self) -> tuple[int, ...]:
        """The species with no D of their own. They share a layer, whose filling is `u`."""
        return tuple(s for s, one in enumerate(self.species) if one.D is None)

    @cached_property
    def layers(self) -> tuple[tuple[int, ...], ...]:
        own = tuple((s,) for s in range(len(self.species)) if s not in self.shared)
        return (self.shared, *own) if self.shared else own

    @cached_property
    def changes(self) -> NDArray[np.int64]:
        """[reaction, species]"""
        sides = np.array([(r.reactants, r.products) for r in self.reactions], np.int64)
        sides = sides.reshape(len(self.reactions), 2, len(self.species))
        return sides[:, 1] - sides[:, 0]

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names that must be given a value, N and D among them."""
        used = (name for _, formula in self.formulas() for name in formula.names)
        own = {*self.names, "u", *self.habitat.names, *VARIABLES, *CONSTANTS}
        return tuple(name for name in dict.fromkeys(("D", "N", *used)) if name not in own)

    @cached_property
    def operations(self) -> int:
        """Roughly, the additions that one node's rates are worth, as a measure of their cost."""
        moving = [f for _, f in self.habitat.formulas() if "t" in f.names and "x" in f.names]
        formulas = [*(reaction.rate for reaction in self.reactions), *moving]
        return sum(2 + formula.cost({*self.names, "u", "x"}) for formula in formulas)

    @cached_property
    def fields_in_rates(self) -> tuple[str, ...]:
        return tuple(
            n for n in self.habitat.names if any(n in r.rate.names for r in self.reactions)
        )

    def in_rates(self, values: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
        """The pairs of a name and a value that the rates depend on."""
        names = {"N", *(name for reaction in self.reactions for name in reaction.rate.names)}
        return tuple(pair for pair in values.items() if pair[0] in names)

    def named(self, counts: Any, N: Any) -> dict[str, Any]:
        """What a formula may say of nodes with these counts, which are given species by species."""
        named = dict(zip(self.names, counts, strict=True))
        if self.shared:
            named["u"] = reduce(operator.add, [counts[s] for s in self.shared]) / N
        return named

    def formulas(self) -> Iterator[tuple[str, Formula]]:
        """Each one, after the way to name it in a message."""
        yield from ((str(reaction), reaction.rate) for reaction in self.reactions)
        yield from ((one.shown(key), f) for one in self.species for key, f in _given(one))
        yield from self.habitat.formulas()

    def depends_on(self, reaction: int) -> tuple[int, ...]:
        """The species whose counts its rate reads."""
        read = self.reactions[reaction].rate.names
        through_u = self.shared if "u" in read else ()
        return tuple(s for s, name in enumerate(self.names) if name in read or s in through_u)

    @cached_property
    def residents(self) -> tuple[int, ...]:
        """The species that have an `ahead`."""
        return tuple(s for s, one in enumerate(self.species) if one.ahead != _ZERO)

    def followed(self, follow: Collection[str] | None = None) -> tuple[int, ...]:
        """The species named, or else those that do not lie ahead. If all do, it is all of them."""
        every = range(len(self.species))
        if follow:
            return tuple(s for s in every if self.names[s] in follow)
        return tuple(s for s in every if s not in self.residents) or tuple(every)

    def _check_names(self) -> None:
        for reaction in self.reactions:
            if "u" in reaction.rate.names and not self.shared:
                raise ValueError(
                    f"{reaction} uses u, the filling of the layer that species without a D share, "
                    f"but each has its own: write {self.names[0]} / N, say"
                )
            words = "the counts, u, parameters and the fields of [habitat]"
            _refuse_names(str(reaction), reaction.rate, (), words)
        for name in set(self.names) & set(self.habitat.names):
            raise ValueError(f"{name} is both a species and a field: rename one")
        for label, formula in self.habitat.formulas():
            _refuse_names(label, formula, VARIABLES, "x, y, t, random and parameters", self.names)
        for one in self.species:
            for key, formula in _given(one):
                allowed, words = (
                    ((), "parameters")
                    if key == "D"
                    else ((*PLACE, *self.habitat.names), "parameters, fields, x and y")
                )
                _refuse_names(
                    one.shown(key), formula, allowed, words, (*self.names, "u", *self.habitat.names)
                )


def _refuse_names(
    shown: str, formula: Formula, allowed: Collection[str], words: str, more: Collection[str] = ()
) -> None:
    for name in formula.names:
        if name in (*PLACE, "z", "t", "random", *more) and name not in allowed:
            fix = f": {name} is {TAKEN[name]}, so rename it if it is yours" if name in TAKEN else ""
            raise ValueError(f"{shown} uses {name}, but it can depend only on {words}{fix}")


def _given(species: Species) -> list[tuple[str, Formula]]:
    densities = [(key, f) for key in ("start", "ahead") if (f := getattr(species, key)) != _ZERO]
    return densities if species.D is None else [*densities, ("D", species.D)]


def _read_species(typed: str, entry: Any) -> Species:
    name = read_name(typed, "species")
    if not isinstance(entry, Mapping):
        raise ValueError(f"{name} = {entry!r:.60}: give a table, as in {name} = {{ start = 0.5 }}")
    for key in entry.keys() - set(SPECIES_KEYS):
        raise ValueError(f"{key!r} is not a key of the species {name}: use start, ahead or D")
    given = {key: read_formula(f"{name}.{key}", value) for key, value in entry.items()}
    return Species(name, given.get("start", _ZERO), given.get("ahead", _ZERO), given.get("D"))


def _read_reaction(typed: str, rate: Any, names: list[str]) -> Reaction:
    try:
        sides = read_equation(typed, names)
    except ValueError as error:
        raise ValueError(f'the reaction "{typed:.200}": {error}') from None
    equation = written_equation(*sides, names)
    return Reaction(equation, *sides, read_formula(f'"{equation}"', rate))

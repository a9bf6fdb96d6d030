"""The means of a network's rates over the multinomial of each layer, from whole counts only.

Each rate is read at some sample states. Species that it reads only through their sum form one
group. A polynomial in its groups has an exact mean, and any other rate is tabulated.
"""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache, partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from theory._networks.tables import Group, Rate, Table

_SAMPLES = 2000
_HIGHEST_DEGREE, _MOST_TERMS = 8, 500
_ROUNDING = 1e-11  # as a share of a rate
_DRAWS = 1000  # of a node at each state where a table is checked


class _Node(NamedTuple):
    """As one rate sees it."""

    layers: tuple[Group, ...]  # without the species that the rate does not read
    species: int
    N: int


class MeanRates:
    """Events per place and unit time, at densities shaped (species, points)."""

    def __init__(
        self,
        rates: Sequence[Rate],
        changes: np.ndarray,
        reads: Sequence[Collection[int]],
        layers: tuple[Group, ...],
        N: int,
    ) -> None:
        species = changes.shape[1]
        self._tables: dict[int, Table] = {}
        self._sparse: dict[int, Rate] = {}  # the rates whose tables skip some counts
        self._node = _Node(layers, species, N)
        polynomials: dict[int, dict[tuple[Group, ...], float]] = {}
        for j, (rate, change) in enumerate(zip(rates, changes, strict=True)):
            filled = [layer for layer in layers if change[list(layer)].sum() > 0]
            allowed = partial(_if_it_fits, rate, change, filled, N)
            read = set(reads[j]).union(*filled)
            node = _Node(tuple(tuple(i for i in each if i in read) for each in layers), species, N)
            groups = _groups(allowed, node)
            if (polynomial := _polynomial(allowed, groups, node)) is None:
                self._tables[j] = Table(allowed, groups, species, N)
                if self._tables[j].skips_counts:
                    self._sparse[j] = allowed
            else:
                polynomials[j] = polynomial

        # All the polynomials are evaluated at once. Factor 0 is a 1, which pads the short terms.
        terms = sorted({term for polynomial in polynomials.values() for term in polynomial})
        factors = [(), *sorted({group for term in terms for group in term})]
        self._members = np.array([[i in group for i in range(species)] for group in factors], float)
        self._factors = np.zeros((len(terms), max(map(len, terms), default=0)), int)
        self._coefficients = np.zeros((len(rates), len(terms)))
        for place, term in enumerate(terms):
            self._factors[place, : len(term)] = [factors.index(group) for group in term]
            for j, polynomial in polynomials.items():
                self._coefficients[j, place] = polynomial.get(term, 0) / N

    def __call__(self, densities: np.ndarray) -> np.ndarray:
        sums = self._members @ densities
        sums[0] = 1
        found = self._coefficients @ sums[self._factors].prod(axis=1)
        for j, table in self._tables.items():
            found[j] = table(densities)
        return found

    def error(self, densities: np.ndarray, scales: np.ndarray) -> float:
        """The most by which a table plainly differs from the mean over nodes drawn at random.

        It is a share of that rate's largest at these states, times each state's scale.
        """
        if not self._sparse:
            return 0.0
        random, (layers, species, N) = np.random.default_rng(0), self._node
        counts = np.zeros((species, _DRAWS, densities.shape[1]), np.int64)
        for layer in map(list, layers):
            shares = densities[layer].clip(0).T
            shares = np.column_stack([shares, (1 - shares.sum(axis=1)).clip(0)])
            drawn = random.multinomial(N, shares / shares.sum(axis=1)[:, None], counts.shape[1:])
            counts[layer] = np.moveaxis(drawn, -1, 0)[:-1]
        means, worst = self(densities), 0.0
        for j, rate in self._sparse.items():
            values = rate(counts) / N
            sampled, noise = values.mean(axis=0), values.std(axis=0) / math.sqrt(_DRAWS)
            # Beside the others, the ripples of a rate that is all but 0 do not matter.
            largest = max(sampled.max(), abs(means[j]).max(), 1e-3 * means.max(), 1e-300)
            excess = abs(means[j] - sampled) - 5 * noise
            worst = max(worst, float((excess / np.maximum(largest * scales, sampled)).max()))
        return worst


def _if_it_fits(
    rate: Rate, change: np.ndarray, filled: list[Group], N: int, counts: np.ndarray
) -> np.ndarray:
    found = rate(counts) + np.zeros(counts.shape[1:])
    for layer in map(list, filled):
        found = np.where(counts[layer].sum(axis=0) + change[layer].sum() <= N, found, 0)
    if not np.isfinite(found).all():
        raise ValueError("a rate is undefined at some whole counts")
    return found


@lru_cache(maxsize=128)
def _samples(node: _Node) -> np.ndarray:
    """States of a node, shaped (species, samples), many of them with few particles or holes."""
    random, every, N = np.random.default_rng(0), np.arange(_SAMPLES), node.N
    counts = np.zeros((node.species, _SAMPLES), np.int64)
    for layer in node.layers:
        shape = (len(layer) + 1, _SAMPLES)  # the last row is the holes'
        sizes = random.gamma(random.choice([0.2, 1], _SAMPLES), size=shape) + 1e-300
        drawn = random.multinomial(N, (sizes / sizes.sum(axis=0)).T).T
        few = np.floor(min(N + 1, 1000) ** random.random(shape)).astype(np.int64) - 1
        drawn = np.where(random.random(shape) < 0.25, np.minimum(drawn, few), drawn)
        drawn[sizes.argmax(axis=0), every] += N - drawn.sum(axis=0)
        # Some nodes are all but empty, as at a leading edge, where a step would else go unseen.
        scarce = np.floor(min(N // len(drawn) + 1, 1000) ** np.linspace(0, 1, _SAMPLES // 10))
        drawn[:-1, ::10] = random.integers(0, scarce.astype(np.int64) + 1, drawn[:-1, ::10].shape)
        drawn[:-1, ::10] *= drawn[:-1, ::10].sum(axis=0) <= N
        counts[list(layer)] = drawn[:-1]
    return counts


def _groups(rate: Rate, node: _Node) -> tuple[tuple[Group, ...], ...]:
    """For each layer, the sets of species of which the rate depends on the sum alone."""
    counts = _samples(node)
    usual = rate(counts)

    def is_unchanged(source: int, target: int | None) -> bool:
        moved = counts.copy()
        moved[source] = 0
        if target is not None:
            moved[target] += counts[source]
        return bool((abs(rate(moved) - usual) <= _ROUNDING * abs(usual)).all())

    found = []
    for layer in node.layers:
        groups: list[list[int]] = []
        for i in (i for i in layer if not is_unchanged(i, None)):
            if alike := next((group for group in groups if is_unchanged(i, group[0])), None):
                alike.append(i)
            else:
                groups.append([i])
        found.append(tuple(map(tuple, groups)))
    return tuple(found)


def _polynomial(
    rate: Rate, groups: tuple[tuple[Group, ...], ...], node: _Node
) -> dict[tuple[Group, ...], float] | None:
    """The mean as a coefficient for each product of densities; None if it has no low degree."""
    counts, N = _samples(node), node.N
    values = rate(counts)
    # A single particle's rate must be right too, though it is N times smaller than the rest.
    fewest = np.where(counts > 0, counts, N).min(axis=0) / N
    for degree in range(_HIGHEST_DEGREE + 1):
        if math.comb(sum(map(len, groups)) + degree, degree) > _MOST_TERMS:
            break
        terms, basis, fit = _basis(groups, node, degree)
        coefficients = fit @ values
        coefficients[abs(coefficients) < _ROUNDING * abs(coefficients).max()] = 0
        size = basis @ abs(coefficients) + fewest * abs(values).max()
        if (abs(basis @ coefficients - values) <= 100 * _ROUNDING * size).all():
            return {term: c for term, c in zip(terms, coefficients, strict=True) if c}
    return None


@lru_cache(maxsize=128)
def _basis(
    groups: tuple[tuple[Group, ...], ...], node: _Node, degree: int
) -> tuple[list[tuple[Group, ...]], np.ndarray, np.ndarray]:
    """Terms, their values at the samples, and the matrix that fits a rate by them.

    A term's value is the chance that distinct places hold its groups, as in a (a − 1)/(N (N − 1)).
    So its mean is exactly the product of their densities.
    """
    counts, N = _samples(node), node.N
    layer_of = {group: number for number, layer in enumerate(groups) for group in layer}
    values: dict[tuple[Group, ...], np.ndarray] = {(): np.ones(_SAMPLES)}
    for length in range(1, degree + 1):
        for term in combinations_with_replacement(layer_of, length):
            earlier, last = term[:-1], term[-1]
            places = N - sum(layer_of[group] == layer_of[last] for group in earlier)
            if earlier in values and places > 0:
                left = counts[list(last)].sum(axis=0) - earlier.count(last)
                values[term] = values[earlier] * left / places
    basis = np.column_stack(list(values.values()))
    return list(values), basis, np.linalg.pinv(basis)

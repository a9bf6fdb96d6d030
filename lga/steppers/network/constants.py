"""Part a network's rates into what varies from node to node, and constants that do not.

Only the first is compiled. The constants are its arguments, so one kernel serves a whole sweep.
"""

import ast
import copy
from collections.abc import Iterator, Mapping
from functools import lru_cache, reduce
from itertools import accumulate
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from lga.models.formula import BY_SERIES, CONSTANTS, evaluate, is_a_number
from lga.models.model import Floats
from lga.models.network import Network
from lga.models.node_states import Counts

SCALE = "_scale"  # from a rate to a threshold. No formula may have a name like it.


class PartedRates(ast.NodeTransformer):
    """`trees` has each rate times SCALE, with the names of `constants` in place of those parts.

    The reactions are in the order of their text, so their order in a job changes no history.
    """

    def __init__(self, network: Network) -> None:
        self.network, self._varying = network, {*network.names, "u"}
        self.constants: dict[str, ast.expr] = {"N": ast.Name("N")}
        order = sorted(range(len(network.reactions)), key=lambda j: network.reactions[j].equation)
        self.changes = np.ascontiguousarray(network.changes[order])
        self.trees = [self.visit(self._scaled(network.reactions[j].rate.tree)) for j in order]

    def values(self, parameters: Mapping[str, Any], scale: float) -> Floats:
        """Those of the constants."""
        given = CONSTANTS | dict(parameters) | {SCALE: scale}
        numbers = {name: np.float64(value) for name, value in given.items()}
        with np.errstate(all="ignore"):
            return np.array(
                [evaluate(part, numbers, BY_SERIES) for part in self.constants.values()]
            )

    def allow_single_precision(self, constants: Floats, states: Counts) -> bool:
        """Whether it gives every threshold to well within 1.

        Only plain arithmetic may, as a step in a rate could fall on a state that is not tried.
        """
        if not all(_is_arithmetic(node) for tree in self.trees for node in ast.walk(tree)):
            return False
        with np.errstate(all="ignore"):
            single, double = (
                self._thresholds(constants.astype(real), states.astype(real))
                for real in (np.float32, np.float64)
            )
            return all((abs(a - b) < 0.1).all() for a, b in zip(single, double, strict=True))

    def _thresholds(self, constants: NDArray, counts: NDArray) -> Iterator[NDArray]:
        values = dict(zip(self.constants, constants, strict=True))
        values |= self.network.named(counts, values["N"])
        return accumulate(evaluate(tree, values, BY_SERIES) for tree in self.trees)

    def _varies(self, node: ast.AST) -> bool:
        return any(isinstance(n, ast.Name) and n.id in self._varying for n in ast.walk(node))

    def _scaled(self, tree: ast.expr) -> ast.expr:
        """A product's constant factors are gathered into one, which saves slow divisions."""
        factors = list(_factors(copy.deepcopy(tree)))
        constants_first = sorted(factors, key=lambda factor: self._varies(factor[1]))
        start: ast.expr = ast.Name(SCALE)
        return reduce(lambda left, factor: ast.BinOp(left, *factor), constants_first, start)

    def visit(self, node: ast.AST) -> Any:
        if not isinstance(node, ast.expr):
            return node
        if not self._varies(node):
            self.constants[name := f"[{ast.unparse(node)}]"] = node
            return ast.Name(name)
        if isinstance(node, ast.Call):  # whose function is a name too
            return ast.Call(node.func, [self.visit(argument) for argument in node.args], [])
        if _is_fixed_power(node):  # which is multiplied out, if it is whole
            return ast.BinOp(self.visit(node.left), node.op, node.right)
        return self.generic_visit(node)


parted_rates = lru_cache(maxsize=64)(PartedRates)


def _is_fixed_power(node: ast.AST) -> TypeGuard[ast.BinOp]:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow) and is_a_number(node.right)


def _is_arithmetic(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        return ast.unparse(node.right).isdigit()
    return not isinstance(node, ast.Call | ast.Compare | ast.Mod)


def _factors(node: ast.expr) -> Iterator[tuple[ast.operator, ast.expr]]:
    """Of a * b / c: (*, a), (*, b) and (/, c)."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        yield from _factors(node.left)
        yield node.op, node.right
    else:
        yield ast.Mult(), node

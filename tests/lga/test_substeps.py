import numpy as np
import pytest
from support.lattices import paper_stepper

import lga


@pytest.mark.parametrize(("D", "substeps"), [(1, 1), (0.076, 1), (0.0758, 2), (0.01, 8)])
def test_auto_is_the_papers_rule_wherever_that_exists(D, substeps):
    assert paper_stepper(D, 0.667, 21, "triangular").substeps == substeps


@pytest.mark.parametrize("lattice", ["triangular", "square", "chain"])
@pytest.mark.parametrize("N", [2, 3, 21, 1000])
def test_auto_is_the_fewest_substeps_that_are_valid(lattice, N):
    for D in np.geomspace(0.001, 1, 12):
        for beta in (0, 0.3, 1):
            rule = paper_stepper(D, beta, N, lattice)
            in_one_step = sum(rule.probabilities()).max() * rule.substeps
            assert rule.substeps - 1 < in_one_step <= rule.substeps + 1e-12


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"D": 0.05, "substeps": 1}, r"needs D ≥ 0.075\d.*at least 2"),
        ({"D": 0}, "above 0"),
        ({"D": np.nan}, "finite"),
        ({"D": 1e-9}, "substeps: raise D"),
        ({"D": 1e12}, "too small to draw"),
        ({"beta": 1.1}, "from 0 to 1"),
        ({"N": 1}, "from 2 to"),
        ({"lattice": "hexagonal"}, "choose from triangular"),
        ({"lattice": "chain"}, "width = 1"),
        ({"counts": np.zeros((3, 8))}, "even width"),
        ({"counts": np.zeros(8)}, r"\(width, length\)"),
        ({"counts": np.full((4, 8), 22)}, "from 0 to N"),
        ({"counts": np.full((4, 8), 0.5)}, "whole numbers"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(changes, message):
    with pytest.raises(ValueError, match=message):
        lga.Automaton(**{"counts": np.zeros((4, 8), int), "D": 0.5, "beta": 0.667, **changes})

"""The linear speed in periodic ground, against known values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from theory import periodic_speed

pytestmark = pytest.mark.filterwarnings("error")


def test_stripes_have_the_continuums_speed_and_not_the_lattices_or_the_means():
    """The lattice gives 1.32401, and the mean growth 1.1547."""
    assert periodic_speed([1] * 8 + [-1] * 4, D=16) / 4 == pytest.approx(1.3133, rel=2e-4)
    assert periodic_speed([1, -1, 1], D=16, spacing=4) / 4 == pytest.approx(1.3133, rel=2e-4)


def test_fine_stripes_act_as_their_mean():
    assert periodic_speed([3, -1], D=9, spacing=0.01) == pytest.approx(6, rel=1e-4)


def test_a_population_crosses_harsh_ground_only_from_a_patch_that_is_wide_enough():
    """The least width is 2 arctan(√harm), which is 2.94."""
    assert np.isnan(periodic_speed([1] * 29 + [-100] * 10, spacing=0.1))
    assert periodic_speed([1] * 30 + [-100] * 10, spacing=0.1) > 0


def test_species_that_do_not_feed_each_other_keep_their_own_speeds():
    growth = [np.diag([rate, 4, -1]) for rate in (1, 1, -1)]
    assert_allclose(periodic_speed(growth, [1, 0.01, 1]), [1.3133, 0.4, np.nan], rtol=2e-4)


@pytest.mark.parametrize(
    ("growth", "D", "expected"),
    [
        ([[1, 0], [1, 0]], [1, 0], [2, 2]),  # the second is left behind by the first
        # The second outruns both, on the tail at which 4 λ² + 1 = λ²/2 + 4.
        ([[1, 0], [1, 4]], [4, 0.5], [4, 31 / 42**0.5]),
    ],
)
def test_a_species_that_is_fed_inherits_its_sources_tail(growth, D, expected):
    assert_allclose(periodic_speed([growth], D), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "growth must be finite"),
        (([1, np.nan],), "growth must be finite"),
        (([[1, 1]],), "shaped"),
        (([[[1, -1], [0, 1]]],), "off its diagonal"),
        (([1], [1, 2]), "D must be"),
        (([1], 1, 0), "spacing must be"),
        (([1, -1e9],), "the period is over"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        periodic_speed(*arguments)

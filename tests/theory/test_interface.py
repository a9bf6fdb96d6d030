import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import theory
from theory import master

pytestmark = pytest.mark.filterwarnings("error")

DIFFUSION, BETAS = [0.001, 0.012, 0.5, np.nan], [0, 0.3, 0.667, 1]
D = xr.DataArray(DIFFUSION, {"D": ("D", DIFFUSION, {"units": "u"})}, name="D", attrs={"units": "u"})
BETA = xr.DataArray(BETAS, {"beta": BETAS})
X = np.linspace(-5, 5, 11)

BROADCASTING = {
    "critical_diffusion": lambda D, beta: theory.critical_diffusion(beta, D),
    "v_min": lambda D, beta: theory.v_min(D, beta, alpha=1 / 120),
    "front_speed": lambda D, beta: theory.front_speed(D=D, beta=beta, alpha=1 / 120),
    "front_regime": lambda D, beta: theory.front_regime(D, beta, 1 / 120),
    "plateau": lambda D, beta: theory.plateau(D, beta, 1 / 120),
    "rate": lambda D, beta: theory.rate(0.3, D, beta, 1 / 120),
    "zone": lambda D, beta: theory.zone(D, beta, 1 / 120),
    "fixed_points": lambda D, beta: theory.fixed_points(D, beta, 1 / 120)[1],
    "eigenvalues": lambda D, beta: theory.eigenvalues(0, 1, D, beta, 1 / 120)[0],
    "app_profile": lambda D, beta: theory.app_profile(D, 4 * beta),
    "wave_profile": lambda D, beta: theory.wave_profile(1, D, beta, 1 / 120),
    "spreading_speed": lambda D, beta: theory.spreading_speed(D, beta, 2, "chain", "master"),
    "brunet_derrida": lambda D, beta: theory.brunet_derrida_speed(D, beta, 21, "square", 64),
    "stationary": lambda D, beta: master.stationary(D, beta, 2, 6),
    "first_correction": lambda D, beta: master.first_correction(beta, D, beta, 2, 6),
}


@pytest.mark.parametrize("function", BROADCASTING.values(), ids=BROADCASTING)
def test_arrays_give_what_single_numbers_give(function):
    expected = np.array([[function(d, beta) for beta in BETAS] for d in DIFFUSION])
    labelled = function(D, BETA)
    assert labelled.attrs == {}
    assert labelled.D.attrs == D.attrs == {"units": "u"}
    compare = np.testing.assert_array_equal if expected.dtype.kind == "U" else assert_allclose
    compare(labelled.transpose("D", "beta", ...), expected)
    compare(function(np.array(DIFFUSION)[:, None], np.array(BETAS)), expected)


def test_single_numbers_give_scalars_and_not_arrays():
    assert isinstance(theory.v_min(1, 1, 0), float)
    assert isinstance(theory.front_regime(1, 1, 0), str)


def test_distributions_of_a_data_array_gain_a_dimension_for_the_count():
    assert_allclose(master.binomial(BETA, 3).sel(a=3), BETA**3)


def test_the_lattice_can_be_a_dimension():
    names = ["chain", "square"]
    speed = theory.spreading_speed(0.5, 0.667, 21, xr.DataArray(names, {"lattice": names}))
    assert speed.sel(lattice="square") == theory.spreading_speed(0.5, 0.667, 21, "square")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.v_min([1, 0], 0.5, 0), "D must be positive"),
        (lambda: theory.v_mean_field(1.5), "beta must be between"),
        (lambda: theory.plateau(1, 0.5, -1), "alpha must be"),
        (lambda: theory.alpha(1, 6), "N must be a whole number, 2 or more"),
        (lambda: theory.alpha(21, "square"), "m must be a whole number"),
        (lambda: master.binomial(14, 21), "c must be the concentration"),
        (lambda: master.stationary(1, 0.5, [2, 3], 6), "N must be one number"),
        (lambda: master.planar_front(1, (0, 9), 1, 0.5, 21), "span must"),
        (lambda: master.planar_front(1, (-9, 9), 0.01, 0.5, 21, substeps=1), "pass 1"),
        (lambda: theory.spreading_speed(1, 0.5, 21, "cubic"), "unknown lattice"),
        (lambda: theory.spreading_speed(1, 0.5, 21, kind="exact"), "unknown kind"),
        (lambda: theory.spreading_speed(1, 0.5, 21, substeps=1.5), "substeps must be"),
        (lambda: theory.brunet_derrida_speed(1, 0.5, 21, "chain", 4), "width = 1"),
        (lambda: theory.solve_front([2, 1], X, 1, 1, 0), "times must increase"),
        (lambda: theory.solve_front(1, X**3, 1, 1, 0), "evenly spaced"),
        (lambda: theory.solve_front(1, X + 9, 1, 1, 0), "let x span 0"),
        (lambda: theory.solve_front(1, X, 1, 1, 0, initial=X), "initial must hold"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_importing_loads_nothing_heavy():
    script = "import sys, theory; theory.master.stationary; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"lga", "sweep", "xarray", "numba", "scipy.stats", "scipy.integrate"}.isdisjoint(loaded)

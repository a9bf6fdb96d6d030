"""The exponent of the sectors, and Hallatschek and Nelson's formula."""

import numpy as np
import pytest
import xarray as xr
from analysis.synthetic import fronts
from matplotlib.figure import Figure
from scipy.special import gamma

import sweep
from sweep import analysis
from sweep.analysis import plots
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.surfing import expected_takeover, mutation_of
from sweep.errors import InputError

BIRTH = " * (1 - u) * (1 + 10 * u)"


def coarsening(width=4096):
    """The count of its sectors falls as t^(−2/3), down to 1."""
    ds = fronts(D=[1.0], seeds=20).assign_coords(width=width)
    mean = xr.ones_like(ds.position) * (width / 4 * (ds.time + 1e-9) ** (-2 / 3)).clip(max=width)
    ds["sectors"] = mean.copy(data=np.random.default_rng(0).poisson(mean).clip(1) * 1.0)
    return ds.assign_attrs(job={"run": {"spacing": "log"}})


@pytest.mark.filterwarnings("error")
def test_the_sectors_of_a_wide_front_have_their_exponent_and_its_figures():
    found = analysis.exponents(ds := coarsening(), (30, 1000)).squeeze()
    assert abs(found.sector_decay - 2 / 3) < 3.5 * found.sector_decay_err < 0.1
    assert analysis.summary(ds).sector_decay == analysis.exponents(ds, (34, 1000)).sector_decay
    _, *guides = plots.power_law(ds, "sector_decay", ax=Figure().add_subplot()).lines
    slopes = [np.polyfit(*np.log(guide.get_data()), 1)[0] for guide in guides]
    np.testing.assert_allclose(slopes, [-2 / 3, -1 / 2])


@pytest.mark.parametrize(
    ("ds", "phrase"),
    [
        (coarsening(width=512), "their number stops at 1"),
        (coarsening().assign_attrs(job={"run": {"least_sector": 16}}), "taken for a speck"),
        (coarsening().assign_attrs(experiment="spread", outputs=["particles"]), "freezes"),
    ],
)
def test_a_count_that_saturates_or_freezes_is_no_exponent(ds, phrase):
    with pytest.warns(RuntimeWarning) as caught:
        analysis.exponents(ds, (30, 1000))
    assert any(phrase in str(each.message) for each in caught)


def surfing_job(birth_of_B=BIRTH, birth=BIRTH):
    return {
        "species": {"A": {"start": "1"}, "B": {}},
        "reactions": {"A -> 2 A": "A" + birth, "B -> 2 B": "B" + birth_of_B},
        "interventions": {"1": {"time": "5", "change": "A -> B", "share": "abs(z - z0) < 0.05"}},
    }


def logistic_front(job, steepness=0.25, lattice="chain"):
    """It has speed/(g D) = 1.2 times its steepness, as a pushed front of BIRTH does."""
    ds = fronts(D=[5.0], seeds=2, diffusion=0).squeeze("beta", drop=True).drop_vars("profile")
    ds = ds.assign_coords(z=np.arange(-80, 81), N=100, lattice=lattice, species=["A", "B"])
    g, half_slice = (1, 0.5) if lattice == "chain" else (1.5, 0.25)
    ds["position"] = ds.survived * 1.2 * steepness * g * 5 * ds.time
    ds["profile"] = ds.survived / (1 + np.exp(steepness * (ds.z - half_slice)))
    ds["species_survived"] = ds.survived * xr.DataArray([1, 0], dims="species")
    ds["changed"] = (3 * ds.survived).expand_dims(intervention=[1], axis=-1)
    ds = ds.expand_dims(z0=[-4.0, 0.0, 4.0])
    return ds.assign_attrs(job=job, parameters=["D", "lattice", "N", "width", "z0"])


def expected(ds):
    ensemble = Ensemble(ds)
    return expected_takeover(ensemble, mutation_of(ensemble)).values.ravel()


@pytest.mark.parametrize(("lattice", "column"), [("chain", 100), ("triangular", 400)])
def test_the_formula_has_its_closed_form_for_a_logistic_front(lattice, column):
    ds = logistic_front(surfing_job(), lattice=lattice)
    kz = 0.25 * ds.z0.values
    one = 0.25 * np.exp(1.2 * kz) / (1 + np.exp(kz)) / (column * gamma(1.2) * gamma(0.8))
    np.testing.assert_allclose(expected(ds), 3 * one, rtol=0.005)
    line = plots.takeover(ds, "z0", ax=Figure().add_subplot()).lines[-1]
    np.testing.assert_allclose(line.get_ydata(), 3 * one, rtol=0.005)


@pytest.mark.parametrize("births", [[" * 1.01" + BIRTH], [" * (1 - u)"] * 2])
def test_a_mutant_with_an_advantage_and_a_pulled_front_get_no_formula(births):
    assert np.isnan(expected(logistic_front(surfing_job(*births)))).all()


def test_a_colour_that_was_there_before_has_no_takeover():
    job = surfing_job() | {"species": {"A": {"start": "0.5"}, "B": {"start": "0.5"}}}
    with pytest.raises(InputError, match="that has no start"):
        plots.takeover(logistic_front(job), "z0")


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore")
def test_real_mutants_surf_as_often_as_the_formula_says(tmp_path):
    job = sweep.load_job("surfing", ["z0=[-2, 0]", "interventions.1.most=5", "seeds=1500"])
    ds = sweep.run(job, tmp_path / "s.zarr", progress=False)
    found, right = analysis.survival(ds).squeeze(), expected(ds)
    assert (abs(found.survival_B - right) < 3.5 * found.survival_B_err).all()
    assert (abs(found.survival_B - right.mean()) > 3.5 * found.survival_B_err).all()

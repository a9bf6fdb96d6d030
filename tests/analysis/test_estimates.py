import numpy as np
import pytest
import xarray as xr
from analysis.synthetic import fronts, own_model
from scipy.signal import lfilter
from scipy.stats import binomtest

import sweep
from sweep import analysis


def test_plateau_is_the_mean_of_the_survivors():
    ds = fronts(D=[1.0])
    ds["plateau"][0, 0] = [0.5, 0.6, 0.7, 0.0]
    ds["survived"][0, 0, 3] = 0
    found = analysis.plateaus(ds).squeeze()
    assert found.plateau == pytest.approx(0.6)
    assert found.plateau_err == pytest.approx(0.1 / 3**0.5)
    assert (found.seeds_used, found.seeds_dead) == (3, 1)


def test_a_lone_bulk_seed_has_an_error_that_allows_for_correlation():
    points = 2000
    noise = np.random.default_rng(0).normal(size=(points, 501))
    density = xr.DataArray(0.5 + 0.01 * lfilter([1], [1, -0.7], noise), dims=("D", "time"))
    ds = xr.Dataset(
        {"density": density, "plateau": density.mean("time")},
        {"D": np.linspace(1, 2, points), "beta": 0.5, "time": np.arange(501.0)},
    )
    found = analysis.plateaus(ds)
    # The scatter is known to 1.6%: 4 standard errors, and 3% for batches of finite length.
    scatter = pytest.approx(float(found.plateau.std()), rel=0.1)
    assert np.sqrt((found.plateau_err**2).mean()) == scatter
    assert float(density.std() / 501**0.5) != scatter


@pytest.mark.parametrize("alive", [0, 3, 8])
@pytest.mark.filterwarnings("ignore:.*(not run yet|failed or timed out)")
def test_survival_has_wilsons_interval_over_finished_seeds(alive):
    ds = fronts(D=[1.0], seeds=10)
    ds["survived"][0, 0, alive:8] = 0
    ds["status"][0, 0, 8:] = [0, 2]
    found = analysis.survival(ds).squeeze()
    assert found.survival == alive / 8
    assert found.survival_err > 0.05
    interval = binomtest(alive, 8).proportion_ci(method="wilson")
    np.testing.assert_allclose([found.survival_low, found.survival_high], interval, atol=1e-12)


def test_the_ensemble_widens_while_each_front_does_not():
    points = 400
    found = analysis.widths(fronts(beta=np.linspace(0.1, 1, points), D=[1.0], seeds=20))
    found = found.squeeze().sel(time=1000)
    np.testing.assert_allclose(found.intrinsic_width, 2)
    square = found.ensemble_width.values**2
    assert square.mean() == pytest.approx(4 + 2 * 0.1 * 1000, abs=4 * square.std() / points**0.5)
    # The scatter is known to 3.5%, and this is 4 standard errors.
    assert found.ensemble_width_err.mean() == pytest.approx(np.sqrt(square).std(), rel=0.14)


def test_the_ensemble_width_ends_when_a_front_leaves_the_strip():
    ds = fronts(D=[1.0])
    for name in ("position", "front_width"):
        ds[name][0, 0, 0, 50:] = np.nan
    found = analysis.widths(ds).squeeze()
    assert found.ensemble_width.notnull().values.tolist() == [True] * 50 + [False] * 51
    assert found.intrinsic_width.notnull().all()


@pytest.mark.filterwarnings("ignore:.*(not run yet|failed or timed out)")
def test_profiles_leave_out_unfinished_tasks():
    ds = fronts()
    expected = ds.profile.isel(seed=1, drop=True).copy()
    ds["status"][..., 0] = 0
    ds["profile"][..., 0, :] = 9
    xr.testing.assert_allclose(analysis.profiles(ds).profile, expected)


def test_summary_takes_the_theory_of_each_lattice():
    ds = xr.concat(
        [fronts().assign_coords(lattice=name) for name in ("chain", "square")], "lattice"
    )
    found = analysis.summary(ds).sel(D=0.25).squeeze()
    alpha = np.array([1 / 40, 1 / 80])
    np.testing.assert_allclose(found.D_cr, alpha / 0.667)
    np.testing.assert_allclose(found.v_min, 2 * np.sqrt(0.667 - alpha / 0.25))
    np.testing.assert_allclose(found.v_mean_field, 2 * 0.667**0.5)
    np.testing.assert_allclose(found.intrinsic_width, 2)


def test_summary_averages_the_scalars_of_a_users_function():
    ds = own_model({"mass": [1.0, 2.0, 3.0], "field": 1 + 2j, "seeds": 7.0}, D=[1, 2], beta=0.5)
    ds["spectrum"] = ds.mass * xr.DataArray([1, 2], dims="mode")
    found = analysis.summary(ds).sel(D=1)
    assert (found.mass, found.field_real, found.field_imag) == (2, 1, 2)
    assert found.mass_err == pytest.approx(3**-0.5)
    assert (found.seeds, found.seeds_) == (3, 7)
    assert not {"spectrum", "D_cr", "velocity"} & set(found)


def test_the_manuals_table_is_made_of_a_single_point_too():
    job = {"parameters": {"x": 1}, "run": {"seeds": 2}}
    ds = sweep.run(job, "s.zarr", experiment=lambda rng, x: {"y": 3.0}, workers=1, progress=False)
    assert analysis.summary(ds).expand_dims(store=["one"]).to_dataframe().y.tolist() == [3]

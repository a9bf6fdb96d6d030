import numpy as np
import pytest
import xarray as xr
from analysis.synthetic import fronts, own_model, walks

from sweep.analysis import front_diffusion, velocities
from sweep.errors import InputError

# A coverage of 95% then has a standard error of 0.34%, so 93 to 97% is ± 5.8 of them.
POINTS = 4000


def coverage(low, high, truth=1.5):
    return float(((low < truth) & (truth < high)).mean())


@pytest.mark.parametrize("seeds", [1, 3, 10])
@pytest.mark.parametrize("noise", [{}, {"skewed": True, "jitter": 0.5}], ids=["plain", "rough"])
def test_intervals_cover_the_drift(seeds, noise):
    fit = velocities(walks(POINTS, seeds, **noise))
    assert 0.93 < coverage(fit.velocity_low, fit.velocity_high) < 0.97


def test_coverage_rejects_the_least_squares_error():
    position = walks(POINTS, 1).position.isel(seed=0)
    (slope, _), covariance = np.polyfit(position.time, position.values.T, 1, cov=True)
    reach = 1.96 * np.sqrt(covariance[0, 0])
    assert coverage(slope - reach, slope + reach) < 0.3


def test_coverage_rejects_a_normal_interval_for_few_seeds():
    fit = velocities(walks(POINTS, 3))
    reach = 1.96 * fit.velocity_err
    assert coverage(fit.velocity - reach, fit.velocity + reach) < 0.85


def test_intervals_cover_when_series_end_at_different_times():
    ds = walks(POINTS, 3)
    fit = velocities(ds.where(ds.time <= xr.DataArray([50, 300, 1000], dims="seed")))
    assert 0.93 < coverage(fit.velocity_low, fit.velocity_high) < 0.97


@pytest.mark.parametrize("seeds", [1, 10])
def test_front_diffusion_is_unbiased_and_its_error_matches_its_scatter(seeds):
    fit = front_diffusion(walks(POINTS, seeds, diffusion=0.3, skewed=True))
    scatter = float(fit.front_diffusion.std())
    assert fit.front_diffusion.mean() == pytest.approx(0.3, abs=4 * scatter / POINTS**0.5)
    assert np.sqrt((fit.front_diffusion_err**2).mean()) == pytest.approx(scatter, rel=0.15)


def test_fronts_are_in_paper_units_whatever_is_selected():
    ds = fronts(diffusion=0)
    one = ds.sel(D=0.25)
    for part in (ds, one, ds.isel(seed=0), one.isel(seed=0, beta=0), ds.drop_attrs()):
        np.testing.assert_allclose(velocities(part).velocity, 1.5)
    assert velocities(ds.transpose("time", "seed", ...)).velocity.dims == ("D", "beta")


def test_the_D_of_a_users_function_does_not_scale_its_velocity():
    ds = fronts(diffusion=0).assign_attrs(experiment="mine:simulate")
    np.testing.assert_allclose(velocities(ds).velocity.squeeze(), [0.75, 1.5])


def test_a_parameter_named_velocity_keeps_its_name():
    ds = own_model({}, velocity=[1.0, 2.0]).assign_coords(time=np.arange(5.0))
    ds["position"] = ds.status * 3 * ds.velocity * ds.time
    np.testing.assert_allclose(velocities(ds).velocity_, [3, 6])


def test_samples_are_timed_at_whole_steps():
    D = 1e-4  # a step lasts 79 time units, and samples are 10 apart
    ds = fronts(D=[D], diffusion=0)
    step = 1 / (6 * 21 * D)
    ds["position"] = ds.survived * 1.5 * D**0.5 * (ds.time / step).round() * step
    np.testing.assert_allclose(velocities(ds).velocity, 1.5)


def test_the_transient_is_left_out_and_can_be_replaced():
    ds = fronts(diffusion=0)
    ds["position"] += 50 * (ds.time >= 200)
    np.testing.assert_allclose(velocities(ds).velocity, 1.5)
    assert (velocities(ds, transient=0).velocity > 1.54).all()


def test_only_finished_live_seeds_count_and_the_rest_are_shown():
    ds = fronts(seeds=6, diffusion=0)
    ds["status"][0, 0, :2] = [0, 2]
    ds["survived"][0, 0, 2] = 0
    ds["position"][0, 0, :3] *= 7
    ds["reached_end"][0, 0, 3] = 1
    ds["position"][0, 0, 3, 60:] = np.nan
    ds["status"][1] = 0
    fit = velocities(ds).squeeze()
    np.testing.assert_allclose(fit.velocity, [1.5, np.nan])
    assert {name: fit[name].values.tolist() for name in fit if name.startswith("seeds")} == {
        "seeds": [4, 0],
        "seeds_used": [3, 0],
        "seeds_dead": [1, 0],
        "seeds_reached_end": [1, 0],
        "seeds_failed": [1, 0],
        "seeds_waiting": [1, 6],
    }


def test_two_samples_of_one_seed_give_a_velocity_but_no_error():
    fit = velocities(xr.Dataset({"position": ("time", [1, 7])}, {"time": [0, 2]}))
    assert fit.velocity == 3
    assert np.isnan(fit.velocity_err)


@pytest.mark.parametrize(
    ("ds", "message"),
    [
        (fronts().drop_vars("position"), "position"),
        (fronts().assign_attrs(transient=1000), "fewer than two samples"),
        (fronts().sel(D=1, drop=True), "`D`"),
        (fronts().position, "expected a Dataset"),
    ],
)
def test_bad_input_is_named(ds, message):
    with pytest.raises(InputError, match=message):
        velocities(ds)

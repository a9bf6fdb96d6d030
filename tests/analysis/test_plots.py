import numpy as np
import pytest
import xarray as xr
from analysis.synthetic import fronts, own_model
from matplotlib.figure import Figure

import theory
from sweep.analysis import plots
from sweep.errors import InputError


@pytest.fixture
def ax():
    return Figure().add_subplot()


def curve(ax, dashes):
    return next(line.get_data() for line in ax.lines if line.get_linestyle() == dashes)


def points(ax):
    return [np.array(bars.lines[0].get_data(), float) for bars in ax.containers]


def test_velocity_shows_the_points_the_theories_and_the_threshold(ax):
    assert plots.velocity(fronts(diffusion=0), ax=ax) is ax
    np.testing.assert_allclose(points(ax), [[[0.25, 1], [1.5, 1.5]]])
    D, v_min = curve(ax, "-")
    above = D > 0.0125
    np.testing.assert_allclose(v_min[above], 2 * np.sqrt(0.667 - 1 / (120 * D[above])))
    np.testing.assert_allclose(curve(ax, "--")[1], 2 * np.sqrt(0.667))
    np.testing.assert_allclose(curve(ax, ":")[0], 1 / (120 * 0.667))
    assert ax.get_xlim()[0] < 1 / (120 * 0.667)


@pytest.mark.parametrize(
    ("x", "values", "alpha"),
    [("N", [2, 21, 500], 1 / 2994), ("width", [4, 16], 1 / 120)],
)
def test_velocity_against_another_parameter_follows_its_theory(ax, x, values, alpha):
    ds = xr.concat([fronts(D=[1.0]).assign_coords({x: value}) for value in values], x)
    plots.velocity(ds, x, ax=ax)
    assert points(ax)[0][0].tolist() == values
    v_min = np.interp(values[-1], *curve(ax, "-"))
    assert v_min == pytest.approx(2 * np.sqrt(0.667 - alpha))


def test_too_many_curves_are_sampled_and_the_title_says_so(ax):
    plots.velocity(fronts(beta=np.linspace(0.2, 1, 41)), ax=ax)
    assert len(points(ax)) == 10
    assert "10 of 41" in ax.get_title()


def test_profiles_are_centred_and_scaled_to_lie_on_the_theory(ax):
    ds = fronts(D=[2.0])
    z = (ds.z - 3.3) / np.sqrt(1.5 * 2)
    ds["profile"] = ds.survived * theory.wave_profile(z, 2, 0.667, 1 / 120)
    ds["plateau"] = ds.survived * theory.plateau(2, 0.667, 1 / 120)
    ((x, c),) = points(plots.profile(ds, ax=ax))
    np.testing.assert_allclose(c, np.interp(x, *curve(ax, "-")), atol=1e-3)


def test_the_excess_of_a_corrected_binomial_lies_on_the_correction(ax):
    P = theory.master.binomial(0.6, 21) + theory.master.first_correction(0.6, 0.25, 0.667, 21, 6)
    ds = fronts(D=[0.25]).drop_dims(["time", "z"]).assign_attrs(experiment="bulk")
    ds["occupancy"] = ds.survived * xr.DataArray(np.pad(P, (0, 4)), {"a": np.arange(26)})
    (shown,) = points(plots.occupancy(ds, excess=True, ax=ax))
    np.testing.assert_allclose(shown, curve(ax, "-"), atol=1e-12)


def test_a_map_tells_dead_points_from_missing_ones(ax):
    ds = fronts(D=[0.25, 0.5, 1], beta=[0.3, 0.6], diffusion=0)
    ds["survived"][0, 0] = 0
    ds["status"][2, 1] = 0
    speeds, dead = plots.velocity_map(ds, ax=ax).collections
    np.testing.assert_allclose(
        speeds.get_array().filled(np.nan), [[np.nan, 1.5, 1.5], [1.5, 1.5, np.nan]]
    )
    assert np.argwhere(~dead.get_array().mask).tolist() == [[0, 0]]
    assert {"died out", "no result"} < {text.get_text() for text in ax.get_legend().get_texts()}


def test_each_zone_is_labelled(ax):
    assert [text.get_text() for text in plots.zones(1 / 40, ax=ax).texts] == [
        "I",
        "II",
        "III",
        "IV",
    ]


def test_the_space_time_picture_keeps_the_plateau_behind_a_moving_front(ax):
    (mesh,) = plots.space_time(D=0.5, beta=0.667, duration=150, ax=ax).collections
    x, last = mesh.get_coordinates()[0, 1:, 0], mesh.get_array()[-1]
    # The front is near x = 170, give or take 8.
    assert last[x < 120].mean() == pytest.approx(0.667, abs=0.03)
    assert last[-1] == 0


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.velocity(fronts(), "bet"), "did you mean 'beta'"),
        (lambda: plots.output(own_model({"mass": 1.0}, k=[1, 2]), "mas", "k"), "mean 'mass'"),
        (lambda: plots.velocity_map(fronts()), "two values each"),
        (lambda: plots.profile(fronts().assign(status=lambda ds: ds.status * 0)), "nothing to"),
        (lambda: plots.widths(xr.Dataset()), "not a sweep"),
        (lambda: plots.space_time(D=0.5, beta=0.667, width=3), "odd"),
        (lambda: plots.zones(0), "positive"),
    ],
)
def test_bad_input_is_named(draw, message):
    with pytest.raises(InputError, match=message):
        draw()

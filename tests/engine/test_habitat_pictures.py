"""`plan` and replay show the very ground that a task meets."""

import numpy as np
import pytest
from PIL import Image

import sweep
from sweep.analysis.plots.lattices import SpeciesView
from sweep.engine.habitat import preview


def job(experiment="front", habitat=(), **parameters):
    """M never moves or reacts, and fills just the rock, so it marks the ground that was met."""
    return {
        "experiment": experiment,
        "species": {"A": {"start": 0.5}, "M": {"start": "rock", "ahead": "rock", "D": 0}},
        "habitat": {"rock": "random(floor(x / 2), floor(y / 2)) < 0.3", **dict(habitat)},
        "reactions": {
            "A -> 2 A": " * ".join(["(1 - rock) * A * (1 - u)", *(f"({f} > 0)" for f in habitat)])
        },
        "parameters": {"D": 0.5, "N": 4, **parameters},
        "run": {"seeds": [3], "transient": 0, "duration": 40, "samples": 4},
    }


@pytest.mark.parametrize(
    ("experiment", "sizes"),
    [
        ("front", {"width": 6}),
        ("front", {"lattice": "chain", "length": 41}),
        ("bulk", {"lattice": "square", "width": 5, "length": 20}),
        ("spread", {}),
    ],
)
def test_the_preview_is_the_ground_that_the_first_task_starts_on(experiment, sizes):
    loaded = sweep.load_job(job(experiment, **sizes))
    (rock,) = preview(loaded)
    held = loaded.experiment.start(
        loaded.grid.task(0), loaded.settings
    ).simulation.domain.snapshot()
    marks = held.species[1, :, : sizes.get("length")] / 4
    window = {"y": held.y + np.arange(len(marks)), "x": held.x + np.arange(marks.shape[1])}
    shown = rock.sel({dim: window[dim] for dim in rock.dims})
    assert 0 < marks.mean() < 1 and ("length" not in sizes or rock.size == marks.size)
    np.testing.assert_equal(shown.values, marks.squeeze())


def test_a_field_that_varies_in_time_is_shown_against_it():
    fields = {"season": "t", "slope": "x - t", "tilt": "y + t"}
    _, season, slope, tilt, tilt_later = preview(sweep.load_job(job("front", fields, width=4)))
    assert season.dims == ("time",) and season[-1] == 40
    assert slope.sel(time=40, x=7) == -33 and tilt_later.sel(time=40, x=7) == 40
    assert tilt.sel(y=2, x=0) == pytest.approx(3**0.5)


@pytest.mark.slow
def test_plan_draws_a_habitat_and_says_whose(cli):
    said = cli("plan", "obstacles", "--draw", "new/ground.png").succeeded()
    assert "barren = 0.1, seed = 0" in said and Image.open("new/ground.png").width > 500


def test_plan_refuses_to_draw_no_habitat_or_over_another_kind_of_file(cli):
    assert cli("plan", "paper", "--draw", "ground.png").refused("no [habitat]")
    assert cli("plan", "obstacles", "--draw", "ground.toml").refused(".png")


@pytest.mark.slow
def test_the_replayed_ground_slides_with_the_frame_and_darkens_the_picture(cli):
    sweep.run(job("front", {"clock": "t + 1"}, width=6), "s.zarr", workers=1)
    ds, wake = sweep.replay("s.zarr"), sweep.replay("s.zarr", wake=True)
    assert ds.origin[-1] > 10 and wake.field.values.tolist() == ["rock"]
    for each in ds, wake:
        marks = each.species_counts.sel(species="M") / 4
        rock = each.habitat.sel(field="rock").where(marks.notnull())
        assert 0 < marks.mean() < 1
        np.testing.assert_equal(rock.values, marks.values)
    assert (ds.habitat.sel(field="clock") == ds.time + 1).all()
    is_darker = SpeciesView(wake)._nodes(0) < SpeciesView(wake.drop_vars("habitat"))._nodes(0)
    np.testing.assert_equal(is_darker.any(axis=-1), wake.habitat.values[0, 0] == 1)
    cli("replay", "s.zarr", "-o", "a.png").succeeded()

"""A network's store extends, merges and records its job, and holds no task that went wrong."""

import numpy as np
import pytest
from support.networks import epidemic
from support.stores import contents, count

import sweep
from sweep.cluster.signature import check_signature, job_signature

RECOVERY, RECOVERED = '"I -> R" = "0.4 * I"\n', "R = { start = 0.6 }\n"
OTHER_REACTION_FIRST = (RECOVERY, ""), ("[reactions]\n", f"[reactions]\n{RECOVERY}")
OTHER_SPECIES_FIRST = (RECOVERED, ""), ("[species]\n", f"[species]\n{RECOVERED}")
CHANGES = [
    ([("0.4", "0.5")], "reactions.I -> R"),
    (["reactions.R -> S=0.1 * R"], "reactions.R -> S"),
    ([(RECOVERY, "")], "reactions.I -> R"),
    (["species.I.start=0.2"], "species.I"),
    (["species.Q={}"], "species.Q"),
    (["follow=I"], "follow"),
    (OTHER_SPECIES_FIRST, r"the order of \[species\]"),
]


def run(store, job):
    return sweep.run(job, store, workers=1, progress=False)


def test_a_store_extends_by_seeds_and_values_however_its_network_is_typed():
    run("s.zarr", epidemic("seeds=1"))
    retyped = *OTHER_REACTION_FIRST, ("S + I -> 2 I", "I+S → I+I"), "follow=[R, I]"
    run("s.zarr", epidemic(*retyped, "contact=[1, 1.5]"))
    ds = run("whole.zarr", epidemic("contact=[1, 1.5]"))
    assert contents("s.zarr") == contents("whole.zarr")
    run("again.zarr", ds.attrs["job"])
    assert contents("again.zarr") == contents("whole.zarr")


def test_a_changed_network_is_refused_by_its_store():
    run("s.zarr", epidemic("seeds=1"))
    before = contents("s.zarr")
    for changes, named in CHANGES:
        with pytest.raises(sweep.FrontsweepError, match=f"{named}: "):
            run("s.zarr", epidemic(*changes))
    assert contents("s.zarr") == before


@pytest.mark.parametrize(("changes", "named"), CHANGES)
def test_a_network_that_changes_in_the_queue_is_refused(changes, named):
    submitted = job_signature(epidemic())
    check_signature(epidemic(*OTHER_REACTION_FIRST), submitted)
    with pytest.raises(sweep.FrontsweepError, match=f"{named}: "):
        check_signature(epidemic(*changes), submitted)


@pytest.mark.slow
def test_shards_of_listed_points_merge_into_the_results_of_a_grid(cli, tmp_path):
    (tmp_path / "points.csv").write_text("D,contact\n0.5,1\n0.5,1.5\n")
    epidemic(("D = 0.5\ncontact = 1\n", ""), ("[species]", 'points = "points.csv"\n[species]'))
    for shard in (0, 1):
        cli(
            "run", "job.toml", "-o", f"{shard}.zarr", f"--shard={shard}/2", "--workers=1"
        ).succeeded()
    cli("merge", "0.zarr", "1.zarr", "-o", "s.zarr").succeeded()
    assert "4 done" in cli("status", "s.zarr").text
    listed, grid = sweep.open("s.zarr"), run("grid.zarr", epidemic("contact=[1, 1.5]"))
    np.testing.assert_array_equal(listed.species_density, grid.species_density[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "told"),
    [("-1", "cannot be negative"), ("log(0)", "finite"), ("1e9", "set substeps to at least")],
)
def test_a_task_that_meets_a_rate_which_the_checks_missed_is_failed(rate, told):
    """There are too many states to check them all, and this one is the likeliest in the run."""
    rare = f"where((A == 301) * (B == 203) * (C == 102), {rate}, 0.001 * A)"
    job = sweep.load_job(
        {
            "experiment": "bulk",
            "species": {"A": {"start": 0.301}, "B": {"start": 0.203}, "C": {"start": 0.102}},
            "reactions": {"A -> B": rare},
            "parameters": {"D": 1, "N": 1000, "lattice": "chain", "length": 1024},
            "run": {"seeds": 1, "transient": 0, "duration": 2, "samples": 2},
        }
    )
    with pytest.warns(RuntimeWarning, match="task failed"):
        run("s.zarr", job)
    (failure,) = sweep.failures("s.zarr")
    assert told in failure["error"] and "A = 301, B = 203, C = 102" in failure["error"]
    assert (count("s.zarr", "done"), count("s.zarr", "failed")) == (0, 1)

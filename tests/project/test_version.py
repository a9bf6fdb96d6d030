"""The version is written in one place, and shown and recorded from there."""

import sweep
from sweep.version import __version__


def test_the_command_shows_the_version(cli):
    assert cli("--version").succeeded().split()[-1] == __version__


def test_a_run_records_the_version():
    job = {"run": {"seeds": 1}}
    ds = sweep.run(job, "s.zarr", experiment=lambda rng: rng.random(), workers=1, progress=False)
    assert ds.attrs["runs"][0]["versions"]["frontsweep"] == __version__

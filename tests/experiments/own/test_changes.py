"""A changed function is never mixed with old results, and a store is never a way to run code."""

from pathlib import Path

import pytest
from support.processes import FRONTSWEEP
from support.stores import files

import sweep

MODEL = '''\
from helper import shift
SCALE = 2

def scaled(x):
    return SCALE * x

def simulate(*, rng, x, offset=0):
    """A model."""
    return {"y": scaled(x) + shift() + offset}  # the result

def unused():
    return 1
'''
RUN = ("run", "job.toml", "-o", "s.zarr", "--workers=1")


@pytest.fixture
def finished(cli):
    Path("model.py").write_text(MODEL)
    Path("helper.py").write_text("def shift():\n    return 10\n")
    Path("job.toml").write_text('experiment = "model:simulate"\nparameters = {x = [1]}')
    cli(*RUN).succeeded()


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


@pytest.mark.parametrize(
    ("file", "old", "new", "y"),
    [
        ("model.py", "+ shift", "- shift", -6),
        ("model.py", "SCALE = 2", "SCALE = 3", 16),
        ("model.py", "SCALE * x", "SCALE / x", 11),
        ("model.py", "offset=0", "offset=1", 15),
        ("helper.py", "10", "20", 24),
    ],
)
def test_a_changed_function_is_refused_until_it_is_accepted(file, old, new, y, finished, cli):
    edit(file, old, new)
    before = files("s.zarr")
    assert cli(*RUN, "--set=x=2").refused("the function has changed", "--accept-changed-function")
    assert files("s.zarr") == before
    cli(*RUN, "--set=x=2", "--accept-changed-function").succeeded()
    ds = sweep.open("s.zarr")
    assert ds.y.sel(seed=0).values.tolist() == [12, y]
    assert len({run["code"] for run in ds.attrs["runs"]}) == 2


def test_comments_and_unused_code_are_no_change(finished, cli):
    for old, new in [("A model.", "Mine."), ("the result", ""), ("return 1\n", "return 22\n")]:
        edit("model.py", old, new)
    edit("model.py", "SCALE = 2", "\n\nSCALE  =  2")
    assert "10 reused" in cli(*RUN).succeeded()


def test_an_accepted_change_carries_through_shards_and_their_merge(finished, cli):
    edit("helper.py", "10", "20")
    shard = ("run", "job.toml", "--set=x=[1, 2]", "--skip-done-in=s.zarr", "--workers=1")
    for i in (0, 1):
        assert cli(*shard, f"--shard={i}/2", "-o", i).refused("the function has changed")
        cli(*shard, f"--shard={i}/2", "-o", i, "--accept-changed-function").succeeded()
    assert "holds 20 of its 20" in cli("merge", 0, 1, "-o", "s.zarr").succeeded()
    assert "10 reused" in cli(*RUN).succeeded()
    edit("helper.py", "20", "10")
    assert cli(*RUN).refused("the function has changed")
    script = cli("slurm", *RUN[1:4], "--accept-changed-function").succeeded()
    assert "job.toml --accept-changed-function)" in script


def test_reading_a_store_never_imports_what_it_names(finished, start):
    Path("model.py").write_text("open('imported', 'w')")
    for words in (["status"], ["analyze", "-o", "out"], ["merge", "-o", "m.zarr"]):
        start(*FRONTSWEEP, *words, "s.zarr", env={"PYTHONPATH": "."}).finish().succeeded()
    code = "import sweep; sweep.open('s.zarr').load()"
    start(FRONTSWEEP[0], "-c", code, env={"PYTHONPATH": "."}).finish().succeeded()
    assert not Path("imported").exists()

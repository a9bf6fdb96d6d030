"""SIGKILL at random moments, resumed on varying ranks, must give the bytes of an unbroken run.

`--kills` sets how many the validation tier makes in all.
"""

import random
import shutil
from collections import Counter
from pathlib import Path

import pytest
from support.killing import MOMENTS, kill_at
from support.networks import epidemic_file
from support.processes import FRONTSWEEP, mpiexec
from support.stores import checkpoints, contents, count, model_job, run_own, run_paper, sets

import sweep

TIERS = ["quick", pytest.param("long", marks=pytest.mark.validation)]
LONG = ("transient=0", "duration=60000", "samples=50")
# A task of each takes about a second. The epidemic runs into ground that is occupied.
NETWORK_JOBS = {
    "front": ("lattice=square", "duration=20000", "gap=2000"),
    "bulk": ("lattice=triangular", "duration=9000", "species.S.start=0.1", "gap=900"),
    "spread": ("lattice=square", "duration=220", "inoculum=4", "gap=22"),
}
OWN = """
import os, time
import numpy as np
def f(*, rng, x):
    time.sleep(float(os.environ.get("NAP", 0)))
    return {"y": rng.random(), "path": np.random.random(3000)}
"""


@pytest.fixture
def kills(request, record_property):
    """Yields the moment of each try, until this test's share of the kills is made."""
    made = Counter()

    def moments(tier, share, among):
        wanted = len(among) if tier == "quick" else round(share * request.config.option.kills)
        for _ in range(8 * wanted):
            if made.total() < wanted:
                yield among[made.total() % len(among)]
        assert made.total() == wanted

    moments.made = made
    yield moments
    print(dict(made))
    record_property("kills", dict(made))


def strike(moment, role, running, chance, latest, made):
    victim = kill_at(moment, role, running, chance, latest)
    ended = running.finish()
    if victim:
        made[moment, victim] += 1
    # A dead child fails a task at most.
    assert victim in ("master", "rank") or ended.code in (0, 1 if victim else 0), ended.text
    return victim


@pytest.mark.parametrize("tier", TIERS)
def test_a_killed_sweep_equals_an_unbroken_one(tier, kills, start):
    chance, seeds, hit = random.Random(tier), 0, True
    for moment in kills(tier, 0.2, list(MOMENTS)):
        # The job grows, so that there is always something to lay out and to compute.
        seeds += moment in ("laying out", "swapping") or not hit
        job = (*LONG, f"D={[0.1, 0.2, 1] if seeds > 1 else 0.2}", f"seeds={seeds}")
        run = (*FRONTSWEEP, "run", "paper", "-o", "s.zarr", *sets(*job), "--checkpoint-every=0.1")
        ranks = chance.randint(1, 3)
        running = start(*(mpiexec(ranks) if ranks > 1 else ()), *run)
        hit = strike(moment, chance.choice(["master", "rank"]), running, chance, 5, kills.made)
    start(*mpiexec(2), *run).finish().succeeded()
    run_paper("whole.zarr", *job, workers=None)
    assert contents("s.zarr") == contents("whole.zarr")
    assert not list(Path("s.zarr").rglob("*.npz"))


@pytest.mark.parametrize("tier", TIERS)
@pytest.mark.slow
def test_a_killed_sweep_of_a_function_equals_an_unbroken_one(tier, kills, start, cli):
    chance, values = random.Random(tier), []
    for moment in kills(tier, 0.37, ["laying out", "swapping", "writing", *["any time"] * 3]):
        values.append(chance.random())  # anywhere on the axis, so that old results must move
        run = ("run", model_job(OWN, seeds=6, x=values), "-o")
        ranks = chance.randint(1, 3)
        command = (*(mpiexec(ranks) if ranks > 1 else ()), *FRONTSWEEP, *run, "s.zarr")
        role = chance.choice(["master", "rank", "rank", "child", "child", "child", "fork server"])
        strike(moment, role, start(*command, env={"NAP": "0.1"}), chance, 1.5, kills.made)
    for store in ("s.zarr", "whole.zarr"):
        cli(*run, store).succeeded()
    assert contents("s.zarr") == contents("whole.zarr") and not sweep.failures("s.zarr")


@pytest.mark.parametrize(
    ("tier", "experiment"),
    [
        pytest.param("quick", "front", marks=pytest.mark.slow),
        *(pytest.param("long", name, marks=pytest.mark.validation) for name in NETWORK_JOBS),
    ],
)
def test_a_killed_sweep_of_a_network_equals_an_unbroken_one(tier, experiment, kills, start, cli):
    chance, seeds, hit, resumed, ranks = random.Random(tier + experiment), 0, False, 0, 0
    # A layer that moves at its own pace, and a reaction that keeps the bulk alive.
    job = ["species.R.D=0.3 * D", "reactions.R -> S=waning * R", *NETWORK_JOBS[experiment]]
    job += ["habitat.waning=0.1 * random", "measure.mixed=I * R"]
    for k in range(1, 10):  # so many that every checkpoint is near one
        keys = f"time={k} * gap", "change=I -> R", "share=0.1"
        job += [f"interventions.{k}.{key}" for key in keys]
    run = ("run", epidemic_file(), *sets(f"experiment={experiment}", *job), "-o")
    moments = ["checkpointing", "any time", "writing"][: 1 if tier == "quick" else None]
    for moment in kills(tier, 0.06, moments):
        seeds += 2 * (not hit or count("s.zarr", "done") == seeds)
        ranks = chance.choice([n for n in (1, 2, 3) if n != ranks])
        options = ("s.zarr", f"--set=seeds={seeds}", "--checkpoint-every=0.1")
        running = start(*(mpiexec(ranks) if ranks > 1 else ()), *FRONTSWEEP, *run, *options)
        hit = strike(moment, chance.choice(["master", "rank"]), running, chance, 5, kills.made)
        resumed += len(checkpoints("s.zarr"))
    start(*mpiexec(3 if ranks == 2 else 2), *FRONTSWEEP, *run, *options).finish().succeeded()
    cli(*run, "whole.zarr", f"--set=seeds={seeds}").succeeded()
    assert contents("s.zarr") == contents("whole.zarr") and not checkpoints("s.zarr")
    assert resumed or tier == "quick", "no task was resumed from a checkpoint"


@pytest.mark.parametrize("tier", TIERS)
@pytest.mark.slow
def test_a_killed_merge_loses_nothing_and_can_be_repeated(tier, kills, start, cli):
    chance = random.Random(tier)
    for store, x in {"a": [1, 4], "b": [0, 2], "c": [3, 4], "whole": [0, 1, 2, 3, 4]}.items():
        run_own(store, "bulky", seeds=8, x=x)
    whole = contents("whole")
    for moment in kills(tier, 0.25, ["laying out", "swapping", "any time"]):
        shutil.rmtree("s.zarr", ignore_errors=True)
        if had := chance.choice([0, 16, 16]):
            shutil.copytree("a", "s.zarr")
        merge = ("merge", "b", "c", *([] if had else ["a"]), "-o", "s.zarr")
        strike(moment, "master", start(*FRONTSWEEP, *merge), chance, 0.6, kills.made)
        assert count("s.zarr", "done") in (had, 40)
        cli(*merge).succeeded()
        assert contents("s.zarr") == whole

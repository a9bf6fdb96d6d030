"""Tiny calls of a user's function: what supervising and storing them costs."""

import shutil
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.figure import Figure
from benchmarks.programs import FRONTSWEEP, best_of, output, seconds

_MODEL = "def f(*, rng, a):\n    return {'x': a + rng.random()}\n"
_JOB = """
experiment = "tiny:f"
parameters.a = { start = 1, stop = 200, step = 1 }
run.seeds = 100
"""
_JOBLIB = """
import sys, joblib, numpy as np
sys.path.insert(0, sys.argv[1])
from tiny import f
def call(a, seed):
    return f(rng=np.random.default_rng([a, seed]), a=a)["x"]
calls = (joblib.delayed(call)(a, seed) for a in range(1, 201) for seed in range(100))
np.save(sys.argv[1] + "/x.npy", joblib.Parallel(2)(calls))
"""


def tiny_calls(folder: Path) -> Iterator[Figure]:
    (folder / "tiny.py").write_text(_MODEL)
    (folder / "tiny.toml").write_text(_JOB)

    def sweep_seconds() -> float:
        shutil.rmtree(store := folder / "tiny.zarr", ignore_errors=True)
        command = (*FRONTSWEEP, "run", folder / "tiny.toml", "-o", store, "--workers=2")
        return seconds(output, *command)

    ours, joblib = best_of(
        9,
        sweep_seconds,
        partial(seconds, output, sys.executable, "-c", _JOBLIB, folder),
    )
    yield Figure("20,000 tiny calls on two cores, supervised and stored", ours, "s")
    yield Figure("  time over that of joblib.Parallel and one np.save", ours / joblib, "×", 3)

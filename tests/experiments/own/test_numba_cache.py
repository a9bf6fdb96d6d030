"""A damaged cache of a function's compiled code is made again."""

from pathlib import Path

import pytest
from support.processes import on
from support.stores import model_job

import sweep

SOURCE = """
import numba
@numba.njit(SIGNATURE cache=True)
def twice(x): return 2 * x
def f(*, rng): return {"y": twice(1.5), "hits": sum(twice.stats.cache_hits.values())}
"""


def overwritten(data):
    return data[:500] + bytes(200) + data[700:]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signature", "pattern", "damage"),
    [
        ("", "cache/**/*.nbi", lambda data: b""),
        pytest.param("", "cache/**/*.nbc", overwritten, marks=pytest.mark.validation),
        pytest.param("'f8(f8)',", "**/*.nbi", lambda data: data[:30], marks=pytest.mark.validation),
    ],
    ids=["empty index", "overwritten code", "compiled on import"],
)
def test_a_damaged_cache_is_compiled_again(signature, pattern, damage, start):
    job = model_job(SOURCE.replace("SIGNATURE", signature))

    def run(store):
        env = {"XDG_CACHE_HOME": str(Path("cache").absolute())}
        start(*on("local", 1), job, "-o", store, env=env).finish().succeeded()
        return sweep.open(store).y.item(), sweep.open(store).hits.item()

    run("a")
    damaged = list(Path().glob(pattern))
    assert damaged
    for file in damaged:
        file.write_bytes(damage(file.read_bytes()))
    assert run("b") == (3, 0)

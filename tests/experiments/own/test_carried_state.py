"""No call sees what an earlier one did, caches stay filled, and the rest is warned of by name."""

import os
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from support.processes import on
from support.stores import model_job

import sweep
from sweep.experiments.own import restoring

TOP = """
import collections, dataclasses, functools, itertools, os, types
import networkx as nx, numpy as np, pandas as pd, scipy.sparse, scipy.stats
def slow(n):
    print(n, file=open("computed", "a"), flush=True)
    return np.full(2, n)
"""
# The rest of a module, and a body that gives y = x if it starts afresh.
RESTORED = {
    "array by another name": ("START = np.zeros(3)", "u = START; u += x; y = u"),
    "view": ("START = np.zeros((3, 3)).T[1:]", "START[0] += x; y = START.max()"),
    "large array": ("START = np.zeros(10**6)", "START[-1] += x; y = START[-1]"),
    "global": ("t = 0", "global t; t += x; y = t"),
    "list": ("seen = []", "seen.append(x); y = sum(seen)"),
    "set": ("seen = set()", "seen.add(x); y = sum(seen)"),
    "deque": ("seen = collections.deque([0], 5)", "seen.append(x); y = sum(seen)"),
    "counter": ("n = collections.Counter()", "n['a'] += x; y = n['a']"),
    "tally": ("n = {}", "n['a'] = n.get('a', 0) + x; y = n['a']"),
    "visits": ("n = {}", "if x: n[0] = n.get(0, 0) + 1\n    y = x * n[0]"),
    "last guess": ("last = {}", "g = last.get(0, 0) + 1; last[0] = g; y = x * g"),
    "array of objects": (
        "G = np.array([types.SimpleNamespace(n=0), None])",
        "G[0].n += x; y = G[0].n + (G[1] or 0); G[1] = 1",
    ),
    "list with attributes": ("class L(list): t = 0\ns = L()", "s.t += x; y = s.t"),
    "inherited slots": (
        "class A: __slots__ = 't'\nclass B(A): __slots__ = 'u'\ns = B(); s.t = 0",
        "s.t += x; y = s.t",
    ),
    "nested": ("cfg = {'a': [np.zeros(1)]}", "cfg['a'][0] += x; y = cfg['a'][0][0]"),
    "option": ("cfg = {}", "x == 1 and cfg.update(k=1); y = cfg.get('k', x)"),
    "sites": ("grid = {}", "if x not in grid: grid[x] = True\n    y = sum(grid)"),
    "object": ("s = types.SimpleNamespace(t=0)", "s.t += x; y = s.t"),
    "slots": ("@dataclasses.dataclass(slots=True)\nclass S: t: int\ns = S(0)", "s.t += x; y = s.t"),
    "class": ("class S: t = 0", "S.t += x; y = S.t"),
    "default": ("def g(x, seen=[]): seen.append(x); return sum(seen)", "y = g(x)"),
    "closure": (
        "def make(t):\n def g(x): nonlocal t; t += x; return t\n return g\ng = make(0)",
        "y = g(x)",
    ),
    "set from an argument": ("K = None", "global K\n    if K is None: K = x\n    y = K"),
    "key that leaves x out": ("memo = {}", "if 0 not in memo: memo[0] = x\n    y = memo[0]"),
    "flag": ("up = False", "global up; y = x + up\n    if not up and x: up = True"),
    "flag set by way of an array": (
        "up = False",
        "global up; y = x + up; u = [0]; u[0] = x\n    if not up and u[0]: up = True",
    ),
    "flag set by a helper": (
        "up = False\ndef g(): global up; up = True",
        "y = x + up\n    if not up and x: g()",
    ),
    "end of a loop": (
        "t, going = 0, True",
        "global t, going\n    while going:\n        t += 1\n        if t == 2: going = False\n"
        "    y = x * t / 2",
    ),
    "lists by site": ("cells = {}", "cells.setdefault(x, []).append(1); y = sum(cells)"),
    "attribute": ("s = types.SimpleNamespace(a=[])", "s.a.append(x); y = vars(s)['a'][0]"),
    "folder": (
        "",
        "y = x + os.getcwd().count('below'); os.mkdir(f'below{x}'); os.chdir(f'below{x}')",
    ),
    "environment": ("", "y = x + int(os.environ.get('K', 0)); os.environ['K'] = '1'"),
    "open file": ("file = open(__file__)", "y = x * len(file.readline())"),
}
# Each computes slow(1) once, and gives y = x.
KEPT = {
    "lru_cache": ("g = functools.lru_cache(slow)", "y = x * g(1)[0]"),
    "dict": ("T = {}", "n = 1\n    if n not in T: T[n] = slow(n)\n    y = x * T[n][0]"),
    "key of several": (
        "T = {}\ndef g(a, b):\n key = (a, round(b))\n found = T.get(key)\n if found is None:\n"
        "  c = a * b\n  found = T[key] = slow(c)\n return found",
        "y = x * g(1, 1)[0]",
    ),
    "decorator": (
        "def memo(h):\n known = {}\n def g(*a):\n  try: return known[a]\n"
        "  except KeyError: known[a] = h(*a)\n  return known[a]\n return g\ng = memo(slow)",
        "y = x * g(1)[0]",
    ),
    "first use": (
        "T, N = None, 0",
        "global T, N\n    if T is None: T = slow(1); N = len(T)\n    y = x * T[0] * N / 2",
    ),
    "flag": ("ready = False", "global ready\n    if not ready: slow(1); ready = True\n    y = x"),
    "first call": (
        "first = True",
        "global first, T\n    if first: T = slow(1); first = False\n    y = x * T[0]",
    ),
    "helper": (
        "T = None\ndef load(): global T; T = slow(1)",
        "if T is None: load()\n    y = x * T[0]",
    ),
    "flag and helper": (
        "ready = False\ndef load(): global T; T = slow(1)",
        "global ready\n    if not ready: load(); ready = True\n    y = x * T[0]",
    ),
    "method": (
        "class M:\n t = None\n def load(s): s.t = slow(1)\n def get(s):\n"
        "  if s.t is None: s.load()\n  return s.t\nm = M()",
        "y = x * m.get()[0]",
    ),
    "hasattr": ("", "if not hasattr(f, 't'): f.t = slow(1)\n    y = x * f.t[0]"),
    "empty dict": ("T = {}", "if not T: T['a'] = slow(1)\n    y = x * T['a'][0]"),
    "beside a setting": (
        "P = {'n': 1, 'x': 0}\n@functools.cache\ndef g(): return slow(P['n'])",
        "P['x'] = x; y = P['x'] * g()[0]",
    ),
    "property": (
        "class M:\n @functools.cached_property\n def t(self): return slow(1)\nm = M()",
        "y = x * m.t[0]",
    ),
    "attribute": (
        "class M:\n def __init__(s, k): s._t, s.k = None, k\n def t(s):\n"
        "  if s._t is None: s._t = slow(s.k)\n  return s._t\nm = M(1)",
        "y = x * m.t()[0]",
    ),
    "beside a buffer": ("g, B = functools.cache(slow), np.zeros(2)", "B[:] += x * g(1); y = B[0]"),
    "libraries' own": (
        "G, A, D = nx.path_graph(3), scipy.sparse.eye(2).tocsr(), pd.DataFrame({'a': [1]})\n"
        "noise, g = scipy.stats.norm(), functools.cache(slow)",
        "noise.rvs(random_state=rng); y = x * g(1)[0] * G.degree[0] * A.max() * D.a.sum()",
    ),
}
# These look like caches, until the second call.
NOT_CACHES = {
    "bounded": ("g = functools.lru_cache(lambda: np.zeros(1))", "u = g(); u += x; y = u[0]"),
    "unbounded": ("g = functools.cache(lambda: [])", "g().append(x); y = sum(g())"),
    "first use": (
        "g = None",
        "global g\n    if g is None: g = np.zeros(1)\n    u = g; u += x; y = u",
    ),
    "set up and then written": (
        "ready, B = False, np.zeros(2)",
        "global ready\n    if not ready: B[:] = 1; ready = True\n    B[1] = x; y = B.prod()",
    ),
    "made from a global": (
        "K = 1\n@functools.cache\ndef g(): return h()\ndef h(): return K",
        "global K; K = x; y = g()",
    ),
    "made from an attribute": (
        "class M:\n @functools.cached_property\n def t(self): return self.k\nm = M()",
        "m.k = x; y = m.t",
    ),
    "filled with more": (
        "B = np.zeros(1)\n@functools.cache\ndef g(): B[0] = 1",
        "g(); y = x * B[0]",
    ),
}
WARNED_OF = {
    "graph": ("thing = nx.path_graph(9)", "thing.remove_node(x); y = len(thing)"),
    "table": ("thing = pd.DataFrame({'a': [0]})", "thing['a'] += x; y = thing.a[0]"),
    "count": ("thing = itertools.count()", "y = next(thing)"),
    "iterator": ("thing = (k for k in range(9))", "y = next(thing)"),
    "cached generator": (
        "@functools.cache\ndef thing(): return np.random.default_rng(1)",
        "y = thing().random()",
    ),
}


@pytest.fixture
def run():
    """Gives the results of four calls by one worker, and its warnings. No store is written."""

    def call(top, body):
        source = f"{TOP}{top}\ndef f(*, rng, x):\n    {body}\n    return {{'y': y}}"
        experiment = sweep.load_job(model_job(source, x=1)).experiment
        experiment.prepare_worker(is_new=False)
        calls = [experiment.start({"x": x, "seed": 0}, {}) for x in (1, 2, 3, 4)]
        results = [one.result() for one in calls if one.advance()]
        told = "".join(result.warning for result in results)
        return [np.ravel(result.values["y"])[0] for result in results], told

    with mock.patch.dict(os.environ):
        yield call


@pytest.mark.parametrize("case", RESTORED)
def test_each_call_starts_afresh(case, run):
    assert run(*RESTORED[case]) == ([1, 2, 3, 4], "")


@pytest.mark.parametrize("case", KEPT)
def test_a_cache_is_filled_once_and_draws_no_warning(case, run):
    assert run(*KEPT[case]) == ([1, 2, 3, 4], "")
    assert Path("computed").read_text() == "1\n"


@pytest.mark.parametrize("case", NOT_CACHES)
def test_a_cache_that_carries_state_is_filled_anew_with_a_warning(case, run):
    results, told = run(*NOT_CACHES[case])
    assert results == [1, 2, 3, 4] and "is not a plain cache" in told


@pytest.mark.parametrize("case", WARNED_OF)
def test_a_change_that_cannot_be_undone_is_warned_of_by_name(case, run):
    assert "a call changed thing, and later calls" in run(*WARNED_OF[case])[1]


def test_a_change_that_was_noticed_late_is_warned_of(run, monkeypatch):
    monkeypatch.setattr(restoring, "_FIRST_SECONDS", -0.3)
    monkeypatch.setattr(restoring, "_SHARE_OF_TIME", 1)
    top = "import time\nSTART = np.zeros(10**6)"
    results, told = run(top, "time.sleep(0.4 * (x == 3)); START[0] += x; y = START[0]")
    assert results[-1] == 4 and "a call changed START" in told


def test_a_list_that_is_only_appended_to_is_kept_for_the_debugger():
    trace = []

    def function(*, rng):
        trace.append(1)
        return rng.random()

    sweep.run({"run": {"seeds": 3}}, "s.zarr", experiment=function, debug=True, progress=False)
    assert trace == [1, 1, 1]


@pytest.mark.parametrize("how", ["--workers=1", "--debug"])
def test_the_store_is_where_the_command_was_typed_and_calls_are_where_the_import_went(how, cli):
    source = "import os\nos.chdir('data')\ndef f(*, rng): return {'y': len(os.listdir())}"
    Path("data/one").mkdir(parents=True)
    here = Path.cwd()
    cli("run", model_job(source), "-o", "s.zarr", how).succeeded()
    assert Path.cwd() == here and sweep.open("s.zarr").y.item() == 1


def test_a_module_that_was_imported_for_an_earlier_job_keeps_its_folder(monkeypatch, tmp_path):
    Path("data/one").mkdir(parents=True)
    Path("path").mkdir()
    source = "import os\nos.chdir('data')\ndef f(*, rng): return len(os.listdir())"
    Path("path/installed.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path / "path")
    try:
        sweep.load_job({"experiment": "installed:f"})
        ds = sweep.run({"experiment": "installed:f", "run": {"seeds": 1}}, "s.zarr", workers=1)
    finally:
        del sys.modules["installed"]
    assert ds.value.item() == 1 and os.path.samefile(".", tmp_path)  # noqa: PTH121


@pytest.mark.slow
def test_ranks_start_each_call_afresh(start):
    source = "import numpy as np\nS = np.zeros(1)\ndef f(*, rng):\n    S[:] += 1\n    return S"
    start(*on("mpich"), model_job(source, seeds=9), "-o", "s.zarr").finish().succeeded()
    assert (sweep.open("s.zarr").value == 1).all()

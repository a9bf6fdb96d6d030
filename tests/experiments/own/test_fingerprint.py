"""The same code has one fingerprint in every process, folder and Python; other code has another."""

import subprocess
import sys
from pathlib import Path

import pytest
from scipy.stats import norm
from support.stores import model_job

import sweep
from sweep.experiments.own.fingerprint import Fingerprint

PREAMBLE = """\
import enum, functools, numba, numpy as np
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from numba.experimental import jitclass
from numpy.random import normal
from scipy.stats import norm
"""
# Definitions in which KK stands for a number, and an expression that uses them.
CASES = {
    "classmethod": ("class M:\n @classmethod\n def k(cls): return KK", "M.k()"),
    "setter": ("class M:\n k = property(None, lambda self, v: KK)", "M()"),
    "inherited": ("class B:\n def k(self): return KK\nclass M(B): pass", "M().k()"),
    "set later": ("class M: pass\nM.k = KK", "M.k"),
    "dataclass": ("@dataclass\nclass M:\n k: list = field(default_factory=lambda: [KK])", "M()"),
    "instance": ("@dataclass\nclass M:\n k: float\nm = M(KK)", "m.k"),
    "named tuple": ("class M(NamedTuple):\n k: float = KK", "M().k"),
    "enum": ("class M(enum.Enum):\n k = KK\nchoice = M.k", "choice.value"),
    "lambda": ("g = lambda: KK", "g()"),
    "closure": ("def make(k):\n return lambda: k\ng = make(KK)", "g()"),
    "partial": ("g = functools.partial(max, KK)", "g(0)"),
    "dispatch": ("g = functools.singledispatch(abs)\ng.register(int, lambda x: KK)", "g(0)"),
    "njit": ("@numba.njit\ndef g(): return KK", "g()"),
    "jitclass": ("@jitclass([])\nclass M:\n def __init__(s): pass\n def k(s): return KK", "M()"),
    "library's generator": ("K = KK", "norm.rvs(K, random_state=rng) + normal()"),
    "frozen distribution": ("d = norm(KK)", "d.rvs(random_state=rng)"),
    "array": ("table = np.arange(3) * KK", "table[1]"),
    "buffer": ("K = KK\nbuffer = np.empty(int(50 * K))", "len(buffer)"),
    "changed table": ("def make(): return [KK]\ntable = make()", "table.pop()"),
    "own folder": ("data = Path(__file__).parent / 'KK'", "data.name"),
}
OF_LIBRARIES = {
    "type hints": (
        "from numpy.typing import ArrayLike, NDArray\nfrom typing import Literal, Optional, Union\n"
        "Hints = NDArray, NDArray[np.float64], ArrayLike, Optional[int], Union, Literal[KK]",
        "len(Hints)",
    ),
    "functions": (
        "from numpy import exp, mean\nfrom scipy.special import comb, erf\ng = (exp, erf)[KK > 1]",
        "g(mean(comb(2, 1)))",
    ),
    "table": ("import pandas as pd\nt = pd.DataFrame({'a': [KK], 'b': ['text']})", "t.a[0]"),
    "labels": ("import pandas as pd\nt = pd.Series([1], index=[KK])", "t.index[0]"),
    "sparse": ("import scipy.sparse\nA = scipy.sparse.csr_array([[0, KK]])", "A.sum()"),
    "spline": ("from scipy.interpolate import PPoly\ng = PPoly([[KK]], [0, 1])", "g(0)"),
    "namedtuple": (
        "import collections\nM = collections.namedtuple('M', 'k', defaults=[KK])",
        "M().k",
    ),
}
PRINT_ALL = """
import sweep, sys
for job in sys.argv[1:]:
    print(sweep.load_job(job).experiment.code)
"""


def job_in(folder, case, number):
    definitions, expression = (CASES | OF_LIBRARIES)[case]
    text = f"{PREAMBLE}{definitions}\ndef f(*, rng):\n return {{'y': {expression}}}\n"
    folder = Path(folder, case)
    folder.mkdir(parents=True)
    (folder / "model.py").write_text(text.replace("KK", number))
    (folder / "job.toml").write_text('experiment = "model:f"')
    return folder / "job.toml"


def code(job):
    return sweep.load_job(job).experiment.code


@pytest.mark.parametrize("case", CASES | OF_LIBRARIES)
def test_a_changed_number_changes_the_fingerprints(case):
    one, two = (sweep.load_job(job_in(k, case, f"{k}.0")).experiment for k in "12")
    assert one.code != two.code and one.portable != two.portable


def test_a_function_that_holds_libraries_objects_is_the_same_under_every_version():
    """CI runs this with two versions of Python, NumPy and SciPy."""
    cases = [*OF_LIBRARIES, "frozen distribution"]
    found = tuple(sweep.load_job(job_in("a", case, "1.0")).experiment.portable for case in cases)
    assert Fingerprint(found).digest == "6ed2fbec5774b57a"


def test_a_store_extends_when_only_a_librarys_insides_have_changed(cli, monkeypatch):
    job = job_in("a", "frozen distribution", "1.0")
    cli("run", job, "-o", "s.zarr", "--debug", "--set=seeds=1").succeeded()
    monkeypatch.setattr(type(norm), "__doc__", "The text of a later SciPy.")
    assert code(job) != sweep.open("s.zarr").attrs["code"]
    assert "1 reused" in cli("run", job, "-o", "s.zarr", "--debug", "--set=seeds=2").succeeded()


@pytest.mark.slow
def test_an_annotation_may_name_what_only_type_checkers_import():
    # Python 3.14 leaves annotations unevaluated by itself.
    future = "from __future__ import annotations\n" * (sys.version_info < (3, 14))
    source = f"{future}def f(*, rng: Generator, n: int, v: NDArray[Real]): return n * v.sum()"
    job = model_job(source, n=2.0, v=[1, 2])
    assert sweep.run(job, "s.zarr", workers=1).value.item() == 6
    function = sweep.load_job(job).experiment._function
    del sys.modules["model"]  # so that it travels by value, as from a notebook
    job = {"parameters": {"n": 2, "v": [1, 2]}, "run": {"seeds": 1}}
    assert sweep.run(job, "t.zarr", experiment=function, workers=2).value.item() == 6


def test_the_same_code_is_the_same_in_another_process_and_folder():
    jobs = [job_in("a", case, "1.0") for case in CASES]
    there = subprocess.check_output([sys.executable, "-c", PRINT_ALL, *jobs], text=True).split()
    here = {case: code(job_in("b", case, "1.0")) for case in CASES}
    assert here == dict(zip(CASES, there, strict=True))


def test_the_same_code_is_the_same_on_every_python():
    cases = [case for case in CASES if case != "frozen distribution"]  # that holds SciPy's text
    codes = tuple(code(job_in("a", case, "1.0")) for case in cases)
    assert Fingerprint((code("branching"), *codes)).digest == "a86f539fbb404a6d"


def test_a_cache_that_the_function_fills_is_no_change():
    Path("model.py").write_text(
        "memo, calls = {}, 0\n"
        "def f(*, rng):\n"
        "    global calls\n"
        "    calls += 1\n"
        "    return {'y': memo.setdefault(calls, 1)}\n"
    )
    function = sweep.load_job({"experiment": "model:f"}).experiment._function
    before = Fingerprint(function).digest
    function(rng=None)
    assert Fingerprint(function).digest == before


def test_a_global_that_is_declared_but_only_read_counts_by_its_value():
    Path("model.py").write_text("K = 1\ndef f(*, rng):\n    global K\n    return {'y': K}\n")
    function = sweep.load_job({"experiment": "model:f"}).experiment._function
    before = Fingerprint(function).digest
    function.__globals__["K"] = 2
    assert Fingerprint(function).digest != before

"""The ready jobs, cut down to a moment's work, give the figures that their comments name."""

import re
import tomllib
from pathlib import Path

import pytest

import sweep
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.catalogue import summarize
from sweep.analysis.plots.catalogue import suitable_figures

JOBS = sorted((Path(__file__).parents[2] / "jobs").glob("*.toml"))
PROMISES = {path: re.findall(r"(\w+)\.png", path.read_text(encoding="utf-8")) for path in JOBS}


def ends(values):
    if isinstance(values, dict):
        return [values["start"], values["stop"]]
    return [values[0], values[-1]] if isinstance(values, list) else values


def case(path):
    is_compiled = "species" in tomllib.loads(path.read_text(encoding="utf-8"))
    return pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * is_compiled)


@pytest.mark.parametrize("path", [case(path) for path in JOBS if PROMISES[path]])
@pytest.mark.slow
def test_a_ready_job_gets_the_figures_it_names(path, tmp_path):
    job = tomllib.loads(path.read_text(encoding="utf-8"))
    job["parameters"] = {name: ends(values) for name, values in job["parameters"].items()}
    if "search" in job:
        job["search"] |= {"error": 0.2, "most_seeds": 4}
    job["run"] |= {"seeds": 2, "transient": 2, "duration": 8, "samples": 10}
    ensemble = Ensemble(sweep.run(job, tmp_path / "cut.zarr", workers=1))
    figures = suitable_figures(ensemble, summarize(ensemble).columns)
    assert [plot.name for plot in figures if plot.name in PROMISES[path]] == PROMISES[path]

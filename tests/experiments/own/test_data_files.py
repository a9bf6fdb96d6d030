"""The files that a function reads are a part of it. Those that it writes are not."""

import json
import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support.processes import PLACES, on
from support.stores import files, model_job

import sweep
from sweep.tasks import data_files

TOP = """
import functools, os, pathlib, runpy, subprocess, tempfile, numpy as np, pandas as pd
from concurrent.futures import ThreadPoolExecutor
HERE = pathlib.Path(__file__).parent
"""
# What the module does on import, and how a call gets the number that is in the file "rates".
READERS = {
    "on import": ("rates = np.loadtxt('rates').repeat(2)", "rates[1:] = x; y = rates[0]"),
    "loadtxt": ("", "y = np.loadtxt('rates')"),
    "pandas": ("", "y = pd.read_csv('rates', header=None).iloc[0, 0]"),
    "pathlib": ("", "y = float((HERE / 'rates').read_text())"),
    "descriptor": ("", "y = float(os.read(os.open('rates', os.O_RDONLY), 9))"),
    "writable map": ("", "y = np.memmap('rates')[0] - ord('0')"),
    "thread": ("", "y = ThreadPoolExecutor().submit(np.loadtxt, 'rates').result()"),
    "cached": ("load = functools.cache(np.loadtxt)", "y = load('rates')"),
    "held open": ("file = open('rates', 'rb', 0)", "y = float(file.read())"),
    "at one point": ("", "y = np.loadtxt('rates') if x else 1"),
}
WRITERS = {
    "log": "print(x, file=open('out', 'a'), flush=True); y = len(open('out').read())",
    "cache": "os.path.exists('out') or np.savetxt('out', [1]); y = np.loadtxt('out')",
    "renamed": "np.savetxt('new', [x]); os.replace('new', 'out'); y = np.loadtxt('out')",
    "by a program": "subprocess.run(f'echo {x} > out', shell=True); y = np.loadtxt('out')",
    "scratch": "s = tempfile.NamedTemporaryFile(); y = len(open(s.name).read()); s.close()",
    "system": "y = len(open('/proc/uptime').read() + open(np.__file__ + 'i').read())",
}


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(str(text))
    time.sleep(0.02)  # a file as new as the call would count as its output


def job_with(body, top="", x=(0, 1)):
    return model_job(f"{TOP}{top}\ndef f(*, rng, x):\n    {body}\n    return {{'y': y}}", x=x)


@pytest.fixture
def run(cli):
    """Run in this process, which is quicker than starting a worker."""

    def call(*words, job="job.toml", store="s.zarr"):
        return cli("run", job, "-o", store, "--debug", *words)

    return call


def stored(store="s.zarr"):
    return sweep.open(store).y.values.ravel().tolist()


@pytest.mark.parametrize("case", READERS)
def test_an_edited_data_file_is_refused_by_name(case, run):
    top, body = READERS[case]
    job_with(body, top)
    write("rates", 1)
    run().succeeded()
    write("rates", 5)
    before = files("s.zarr")
    assert run("--set=x=3").refused("rates: ", "it has changed", "--accept-changed-function")
    assert files("s.zarr") == before


@pytest.mark.parametrize("case", ["on import", "loadtxt"])
def test_a_file_counts_by_its_contents_and_a_change_can_be_accepted(case, run):
    top, body = READERS[case]
    job_with(body, top)
    for x in (1, 2):
        write("rates", 1)
        run(f"--set=x=[0, {x}]").succeeded()
    write("rates", 5)
    run("--set=x=3", "--accept-changed-function").succeeded()
    run("--set=x=4").succeeded()
    assert stored() == [1, 1, 1, 5, 5]
    write("rates", 1)
    assert run().refused("rates: ")


@pytest.mark.parametrize("case", WRITERS)
def test_a_file_that_is_not_the_functions_input_may_change(case, run):
    job_with(WRITERS[case])
    run().succeeded()
    assert set(sweep.open("s.zarr").attrs["files"].values()) <= {"written"}
    write("out", 7)
    run().succeeded()
    Path("out").unlink()
    run().succeeded()


def test_a_file_that_only_failed_calls_have_read_can_be_mended(cli):
    job_with("y = np.loadtxt(f'rates{x}')")
    write("rates0", "faulty")
    write("rates1", 1)
    assert cli("run", "job.toml", "-o", "s.zarr", "--workers=1").code == 1
    write("rates0", 2)
    cli("run", "job.toml", "-o", "s.zarr", "--debug").succeeded()
    assert stored() == [2, 1]


def test_a_file_of_python_counts_unless_it_is_a_module(run):
    job_with("y = runpy.run_path('settings.py')['K'] * helper.ONE", "import helper")
    write("settings.py", "K = 1")
    write("helper.py", "ONE = 1")
    run().succeeded()
    write("helper.py", "ONE = 1  # a comment")
    run("--set=x=2").succeeded()
    write("settings.py", "K = 2")
    assert run().refused("settings.py")


@pytest.mark.parametrize("is_there", [True, False])
def test_an_optional_file_that_comes_or_goes_is_a_change(is_there, run):
    job_with("try: y = float(open('rates').read())\n    except OSError: y = 0")
    if is_there:
        write("rates", 1)
    run().succeeded()
    Path("rates").unlink() if is_there else write("rates", 1)
    assert run().refused("rates: ", "absent")


@pytest.mark.parametrize("place", ["model/rates", "data/rates"])
def test_a_copied_project_is_compared_with_its_own_files(place, run):
    job_with(f"y = np.loadtxt(HERE.parent / '{place}')")
    write(f"a/{place}", 1)
    Path("a/model").mkdir(exist_ok=True)
    for name in ("job.toml", "model.py"):
        shutil.move(name, "a/model")
    run(job="a/model/job.toml").succeeded()
    shutil.copytree("a", "b")
    write(f"a/{place}", 2)
    run("--set=x=2", job="b/model/job.toml").succeeded()
    write(f"b/{place}", 3)
    assert run(job="b/model/job.toml").refused("rates: ")


def test_the_same_name_in_another_working_folder_is_compared(run, monkeypatch):
    job_with("y = np.loadtxt('rates')")
    write("rates", 1)
    write("other/rates", 2)
    run().succeeded()
    monkeypatch.chdir("other")
    assert run(job="../job.toml", store="../s.zarr").refused("rates: ")


def test_data_that_each_job_copies_to_its_own_scratch_folder_is_compared(run, monkeypatch):
    job_with("y = np.loadtxt(os.environ['SCRATCH'] + '/rates')")
    Path("model").mkdir()
    for name in ("job.toml", "model.py"):
        shutil.move(name, "model")
    for x, (rate, code) in enumerate([(1, 0), (1, 0), (2, 1)]):
        write(f"scratch-{x}/rates", rate)
        monkeypatch.setenv("SCRATCH", str(Path(f"scratch-{x}").absolute()))
        finished = run(f"--set=x=[{x}]", job="model/job.toml")
        assert finished.code == code and ("no longer there" in finished.text) == (x > 0)
        shutil.rmtree(f"scratch-{x}")
    assert stored()[:2] == [1, 1] and np.isnan(stored()[2])


def test_a_large_file_counts_by_its_size_and_date(run, monkeypatch):
    monkeypatch.setattr(data_files, "_MOST_BYTES_HASHED", 2)
    job_with("y = np.loadtxt('rates')")
    write("rates", 100)
    run().succeeded()
    run("--set=x=2").succeeded()
    os.utime("rates", (0, 0))
    assert run().refused("3 bytes, modified at 0")


@pytest.mark.parametrize("case", ["loadtxt", "held open"])
def test_an_edit_in_mid_run_ends_the_run_before_its_results_are_stored(case, run):
    top, body = READERS[case]
    job_with(f"x == 2 and os.system('echo 5 > rates'); {body}", top, x=[0, 1, 2, 3])
    write("rates", 1)
    finished = run()
    assert finished.code == 1 and "rates, which the function reads, has changed" in finished.text
    np.testing.assert_equal(stored(), [1, 1, np.nan, np.nan])
    assert run().refused("rates: ")
    write("rates", 1)
    assert "from both versions" in run("--accept-changed-function").succeeded()


def test_shards_of_different_data_merge_only_once_that_is_accepted(run, cli):
    job_with("y = np.loadtxt('rates')")
    write("rates", 1)
    run("--shard=0/2").succeeded()
    write("rates", 5)
    run("--shard=1/2", store="late").succeeded()
    assert cli("merge", "s.zarr", "late", "-o", "m").refused("rates: ")
    assert run("--skip-done-in=s.zarr", store="next").refused("rates: ")
    run("--skip-done-in=s.zarr", "--accept-changed-function", store="next").succeeded()
    cli("merge", "next", "-o", "s.zarr").succeeded()
    assert "2 reused" in run().succeeded() and stored() == [1, 5]
    write("rates", 1)
    assert run().refused("rates: ")


def test_a_released_store_extends_and_begins_its_record(run):
    job_with("y = np.loadtxt('rates')")
    write("rates", 1)
    run().succeeded()
    root = json.loads(Path("s.zarr/zarr.json").read_text())
    del root["attributes"]["files"], root["attributes"]["portable"]
    del root["attributes"]["runs"][0]["portable"]
    Path("s.zarr/zarr.json").write_text(json.dumps(root))
    assert "./rates, and the store's older results have no record" in run("--set=x=2").succeeded()
    write("rates", 5)
    assert run().refused("rates: ")


def test_data_counts_for_a_module_that_a_script_has_imported_itself(monkeypatch, tmp_path):
    top, body = READERS["on import"]
    job_with(body, top)
    monkeypatch.syspath_prepend(tmp_path)
    Path("model.py").rename("by_script.py")

    def script(rate):
        write("rates", rate)
        function = __import__("by_script").f
        try:
            sweep.run({"parameters": {"x": rate}}, "s.zarr", experiment=function, workers=1)
        finally:
            del sys.modules["by_script"]

    script(1)
    with pytest.raises(sweep.FrontsweepError, match="rates: "):
        script(5)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.slow
def test_workers_report_the_files_that_they_read(place, start, cli):
    body = "y = np.load('rates.npy') if x == 5 else 1; x == 7 and os.system('cp new rates.npy')"
    job = job_with(f"{body}; y = np.load('rates.npy') if x > 6 else y", x=list(range(7)))
    np.save("rates.npy", 1)
    start(*on(place), job, "-o", "s.zarr").finish().succeeded()
    assert list(sweep.open("s.zarr").attrs["files"]) == ["./rates.npy"]
    with Path("new").open("wb") as file:
        np.save(file, 5)
    finished = start(*on(place), job, "-o", "s.zarr", "--set=x=7").finish()
    assert finished.code == 1 and "rates.npy, which the function reads" in finished.text
    assert cli("run", job, "-o", "s.zarr").refused("rates.npy: ")

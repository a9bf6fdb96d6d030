import csv

import matplotlib
import numpy as np
import pytest
from analysis.synthetic import fronts, own_model

from sweep.analysis.report import write_report
from sweep.errors import FrontsweepError


def rows(directory):
    with (directory / "summary.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def figures(directory):
    pictures = {path.stem for path in directory.glob("*.png")}
    assert pictures == {path.stem for path in directory.glob("*.pdf")}
    return pictures


@pytest.mark.slow
def test_an_unfinished_sweep_is_reported_with_its_gaps(tmp_path):
    ds = fronts(D=[0.25, 0.5, 1], diffusion=0)
    ds["status"][1] = 0
    ds["status"][2, 0, 0] = 2
    ds["survived"][2, 0, 1] = 0
    with matplotlib.rc_context({"text.usetex": True}):
        text = write_report(ds, tmp_path)
        assert matplotlib.rcParams["text.usetex"]
    assert text.endswith(str(tmp_path / "velocity.png"))
    for warning in ("4 tasks at 1 point: not run", "1 task at 1 point: failed", "point: died out"):
        assert warning in text
    assert figures(tmp_path) == {"velocity", "plateau", "profile", "widths", "zones"}
    first, waiting, last = rows(tmp_path)
    assert list(first)[:5] == ["D", "beta", "lattice", "N", "width"]
    assert float(first["velocity"]) == pytest.approx(1.5)
    assert (waiting["seeds"], waiting["velocity"], waiting["survival"]) == ("0", "", "")
    assert float(last["survival"]) == pytest.approx(2 / 3)
    assert {"velocity_err", "plateau", "plateau_err", "v_min", "v_mean_field", "D_cr"} < set(last)


@pytest.mark.parametrize("ds", [fronts(), own_model({}, k=[1, 2])], ids=["front", "own"])
def test_a_store_with_nothing_done_gets_rows_but_no_figures(tmp_path, ds):
    assert "No task has finished" in write_report(ds.assign(status=ds.status * 0), tmp_path)
    assert [row["seeds"] for row in rows(tmp_path)] == ["0", "0"]
    assert not figures(tmp_path)


@pytest.mark.slow
def test_a_sweep_of_dead_fronts_gets_a_phase_diagram(tmp_path):
    ds = fronts(beta=[0.01, 0.02])
    text = write_report(ds.assign(survived=ds.survived * 0), tmp_path)
    assert text.endswith("phase_diagram.png")
    assert {(row["survival"], row["velocity"]) for row in rows(tmp_path)} == {("0.0", "")}


def test_a_users_function_with_nothing_swept_gets_one_row(tmp_path):
    text = write_report(own_model({"mass": [1, 3, np.nan]}, seeds=3, exact=True), tmp_path)
    assert "1 task at 1 point: gave NaN for mass" in text
    (row,) = rows(tmp_path)
    assert (row["exact"], row["mass"], row["mass_err"]) == ("True", "2.0", "1.0")


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_a_users_text_is_never_run_as_a_formula_or_an_escape(tmp_path):
    labels = ["=1+1", " @SUM(A1)", "$\\frac{$", "a\x1b[2J\nb", "_漢", "-x"]
    outputs = {"../$^$": -1.0, "+\x07": 2.0}
    ds = own_model(outputs, **{"=$_$": labels, "_mode": ["$^$", "b"], "note": "\x1b]0;x\x07"})
    text = write_report(ds, tmp_path / "out")
    assert text.replace("\n", "").isprintable()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert figures(tmp_path / "out") == {"_______vs_____", "___vs_____"}
    table = rows(tmp_path / "out")
    expected = ["'=1+1", "' @SUM(A1)", "$\\frac{$", "a\\x1b[2J\\nb", "_漢", "'-x"]
    assert [row["'=$_$"] for row in table[::2]] == expected
    assert (table[0]["../$^$"], table[0]["'+\\x07"]) == ("-1.0", "2.0")


def test_outputs_that_differ_only_in_case_get_their_own_figures(tmp_path):
    write_report(own_model({"m": 1.0, "M": 2.0}, on=[False, True]), tmp_path)
    assert figures(tmp_path) == {"m_vs_on", "M_vs_on_"}


def test_a_long_table_is_cut_on_screen_but_not_on_disk(tmp_path):
    k = np.arange(25_000.0)
    text = write_report(own_model({"twice": 2 * k[:, None]}, seeds=1, k=k), tmp_path)
    assert len(text.splitlines()) < 50
    assert "24,960 more" in text
    assert [float(row["twice"]) for row in rows(tmp_path)] == list(2 * k)


def test_a_file_in_the_way_is_reported(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(FrontsweepError, match="cannot write"):
        write_report(own_model({}), tmp_path / "out")

"""Fronts against values from benchmarks/yardsticks/plain.c, which shares no code with ours."""

import csv

import pytest
from support.processes import ROOT
from support.stats import difference_score
from support.stores import run_paper

from sweep import analysis

TOLERANCE = 4  # combined standard errors
LATTICES = {"6": "triangular", "4": "square", "2": "chain"}
TABLE = (ROOT / "tests" / "data" / "front-reference.csv").read_text()
ROWS = list(csv.DictReader(TABLE.splitlines()))
QUICK = (0, 3, 8, 10, 11)

pytestmark = pytest.mark.filterwarnings("ignore::sweep.analysis.ShortTransientWarning")


def measure(row, store, *changes):
    given = [f"{key}={row[key]}" for key in ("N", "width", "D", "beta", "substeps")]
    lattice = f"lattice={LATTICES[row['neighbours']]}"
    return analysis.summary(run_paper(store, *given, lattice, *changes, workers=None)).squeeze()


def scores(one, other):
    return [
        difference_score(*(float(each[key]) for each in (one, other) for key in (n, f"{n}_err")))
        for n in ("velocity", "plateau")
    ]


def name(row):
    return "-".join(list(row.values())[:6])


@pytest.mark.parametrize("row", [ROWS[i] for i in QUICK], ids=name)
def test_a_few_rows(row):
    assert max(scores(measure(row, "s.zarr", "seeds=16"), row)) < TOLERANCE


@pytest.mark.validation
@pytest.mark.parametrize("row", ROWS, ids=name)
def test_every_row_with_many_seeds(row, record_property):
    found = scores(measure(row, "s.zarr", "seeds=48"), row)
    record_property("scores", found)
    assert max(found) < TOLERANCE


def test_a_wrong_model_is_rejected():
    assert min(scores(measure(ROWS[3], "s.zarr", "seeds=16", "beta=0.68"), ROWS[3])) > TOLERANCE


@pytest.mark.parametrize(
    ("row", "seeds"),
    [(ROWS[0], 24), *(pytest.param(ROWS[i], 400, marks=pytest.mark.validation) for i in QUICK)],
    ids=lambda value: name(value) if isinstance(value, dict) else None,
)
@pytest.mark.parametrize("other", ["frame=2", "length=2200"])
@pytest.mark.slow
def test_the_frame_agrees_with_a_doubled_one_and_with_a_fixed_strip(
    row, seeds, other, record_property
):
    short = (f"seeds={seeds}", "transient=100", "duration=700")
    usual, changed = measure(row, "a.zarr", *short), measure(row, "b.zarr", *short, other)
    record_property("scores", scores(usual, changed))
    assert changed.seeds_reached_end == 0
    assert max(scores(usual, changed)) < TOLERANCE

"""The layout of outputs, and each task's values in it, whatever the order of the tasks."""

import itertools

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sweep.experiments.own.returned import as_result
from sweep.tasks.outputs import RAGGED
from sweep.tasks.placing import Placing
from sweep.tasks.widening import widened

NAN = np.nan


def result_of(samples):
    labels, values = zip(*samples, strict=True)
    return as_result(xr.DataArray(np.array(values, float), {"t": list(labels)}), frozenset())


def stored(results, order):
    """Widen for each task in turn, and move the earlier ones as a rebuild does."""
    outputs, held = results[order[0]].outputs, {}
    for task in order:
        own = results[task]
        wider = widened(outputs, own.outputs)
        sources = {k: (outputs, rows) for k, rows in held.items()}
        sources[task] = own.outputs, {name: [value] for name, value in own.values.items()}
        held = {
            k: {name: Placing(old, wider, 1, rows.get).rows(name) for name in wider.variables}
            for k, (old, rows) in sources.items()
        }
        outputs = wider
    return outputs, {k: {name: row.tolist() for name, row in held[k].items()} for k in held}


def samples_on(labels):
    sample = st.tuples(st.sampled_from(labels), st.sampled_from([1, 2, NAN]))
    return st.lists(sample, min_size=1, max_size=3)


def ones(*tasks):
    return [[(label, 1) for label in labels] for labels in tasks]


@settings(max_examples=60)
@given(
    st.lists(
        samples_on([0, 1, 2, 3]) | samples_on([1.0, np.e, np.pi]) | samples_on(["a", "b" * 300]),
        min_size=3,
        max_size=3,
    )
)
@example(ones([0, 1], [5, 7], [0, np.pi]))
@example(ones([np.pi, 1], [np.pi], [1, np.pi]))
@example(ones([3], [3, 2, 1], [4, 2]))
@example(ones(["b" * 300, "a"], ["c" * 300], ["a", "a"]))
@example(ones([0, 0, 0], [1], ["a"]))
def test_every_order_of_tasks_gives_the_same_arrays(tasks):
    results = [result_of(samples) for samples in tasks]
    first, *others = (stored(results, order) for order in itertools.permutations(range(3)))
    for outputs, rows in others:
        assert outputs == first[0]
        np.testing.assert_equal(rows, first[1])


@pytest.mark.parametrize("last", [[0, np.pi], [1, 1]])
def test_tasks_that_were_sorted_get_their_own_order_and_samples_back(last):
    tasks = [[(5, 1), (1, 2), (3, 3)], [(6, 4), (4, NAN), (2, 6)], *ones(last)]
    outputs, rows = stored([result_of(samples) for samples in tasks], [0, 1, 2])
    assert outputs.axes["t_index"].kind == RAGGED
    np.testing.assert_equal(rows[0], {"value": [[1, 2, 3]], "t": [[5, 1, 3]]})
    np.testing.assert_equal(rows[1], {"value": [[4, NAN, 6]], "t": [[6, 4, 2]]})

import numpy as np
import pytest
from support.lattices import measured, paper_front

STRIPS = [("triangular", 4), ("triangular", 34), ("square", 3), ("square", 40), ("chain", 1)]


@pytest.mark.parametrize(("lattice", "width"), STRIPS)
@pytest.mark.parametrize("N", [2, 21])
def test_no_node_leaves_0_to_N_at_the_frames_edges(lattice, width, N):
    front = paper_front(D=0.1, beta=0.97, N=N, lattice=lattice, width=width)
    for _ in range(3000):
        front.advance(1)
        assert front.state()["counts"].max() <= N  # unsigned, so below 0 is far above N


@pytest.mark.parametrize(("lattice", "width"), STRIPS)
def test_no_particle_is_dropped_ahead(lattice, width):
    # With no time for reactions and nothing near the rear, only the head could lose mass.
    front = paper_front(D=1e9, beta=1, lattice=lattice, width=width, length=600)
    front.state()["counts"][: 290 * width] = 0
    mass = front.state()["counts"].sum()
    for _ in range(200):
        front.advance(50)
        assert front.state()["counts"].sum() == mass
    rows, first, *_ = front.snapshot()
    assert first + np.flatnonzero(rows.any(axis=0)).max() > 15


def test_the_frame_does_not_grow_with_the_distance():
    front = paper_front(D=0.5, beta=0.667)
    front.advance(500_000)
    assert front.position > 8000 and front.snapshot().rows.shape[1] < 150


@pytest.mark.parametrize(("lattice", "width"), STRIPS)
def test_a_history_does_not_depend_on_pauses_or_restores(lattice, width):
    def new():
        steps = range(0, 6001, 150)
        return paper_front(
            D=0.2, beta=0.667, lattice=lattice, width=width, sample_steps=steps, z_max=9
        )

    whole, pieces = new(), new()
    whole.advance(6000)
    for steps in (0, 1, 149, 106, 0, 3000, 2744):
        pieces.advance(steps)
        state, pieces = pieces.state(), new()
        pieces.restore(state)
    np.testing.assert_equal(measured(pieces), measured(whole))
    assert np.isfinite(measured(whole)["position"]).all()

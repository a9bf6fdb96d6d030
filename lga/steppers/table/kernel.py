"""The compiled step, 32 nodes at a time."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from lga.compiling.code_cache import cached
from lga.compiling.generators import draw, generators, save_generators
from lga.compiling.memory import LANES
from lga.compiling.simd import (
    OPTIONS,
    any_extreme,
    bits,
    blend,
    high_product,
    lane,
    load,
    lowest_bit,
    minus_one_if_less,
    rarely,
    shorts,
    splat,
    stepped,
    store,
    with_lane,
)
from lga.steppers.gas import GHOST_SIDE, PHASE, SOURCE, WRAPPED_SOURCE, Gas, Layout
from lga.steppers.table.lookup import look_up
from lga.steppers.table.thresholds import BIRTH, EVENT, FINE, JUMP, Thresholds

# 2**16 over the golden ratio: spreads the pairs (u, GOLDEN u) evenly over the square.
GOLDEN = 40503


@register_jitable(inline="always", **OPTIONS)
def _received(jumps: Any, source: int, wrapped_source: int, wraps: Any) -> Any:
    return blend(wraps, load(jumps, wrapped_source), load(jumps, source))


@register_jitable(forceinline=True, **OPTIONS)
def _reacted(a: Any, u: Any, rule: Thresholds) -> Any:
    birth_below, event_below = look_up(rule.lookup, a, u)
    return stepped(a, u, birth_below, event_below)


@register_jitable(forceinline=True, **OPTIONS)
def _sent(a: Any, w: Any, rule: Thresholds) -> Any:
    """-1 where the draw w makes a node send a particle."""
    return minus_one_if_less(high_product(w, splat(rule.N)), a)


@register_jitable(forceinline=True, **OPTIONS)
def _update(a: Any, offset: Any, rule: Thresholds, state: Any) -> Any:
    """The occupancies after reacting, what they send, and the generators' state."""
    if not rarely(rule.substeps - 1):
        # Nearly always, one draw settles it all.
        random, after = draw(state)
        u = shorts(random)
        # The fresh offset makes this uniform and independent of u, and saves a draw.
        w = u * GOLDEN + offset
        if not rarely(any_extreme(u, rule.set_aside, w)):
            a = _reacted(a, u, rule)
            return a, _sent(a, w, rule), after
    a, u, state = _react(a, rule, state)
    sent, state = _send(a, u * GOLDEN + offset, rule, state)
    return a, sent, state


@register_jitable(forceinline=True, **OPTIONS)
def _react(a: Any, rule: Thresholds, state: Any) -> Any:
    """The occupancies after every substep, the last draw, and the generators' state."""
    substeps = rule.substeps
    while True:
        random, state = draw(state)
        u, before = shorts(random), a
        a = _reacted(a, u, rule)
        undecided = bits(u >= rule.set_aside)
        while rarely(undecided):
            k = lowest_bit(undecided)
            undecided &= undecided - 1
            random, state = draw(state)
            fine, q = lane(random, 0) & (FINE - 1), lane(before, k)
            change = 2 * (fine < rule.remainders[q, BIRTH]) - (fine < rule.remainders[q, EVENT])
            a = with_lane(a, k, q + change)
        substeps -= 1
        if not substeps:
            return a, u, state


@register_jitable(forceinline=True, **OPTIONS)
def _send(a: Any, w: Any, rule: Thresholds, state: Any) -> Any:
    sent = _sent(a, w, rule)
    undecided = bits(w < 1)
    while rarely(undecided):
        k = lowest_bit(undecided)
        undecided &= undecided - 1
        random, state = draw(state)
        fine = lane(random, 0) & (FINE - 1)
        sent = with_lane(sent, k, 0 - (fine < rule.remainders[lane(a, k), JUMP]))
    return sent, state


def _advance(
    gas: Gas, layout: Layout, rule: Thresholds, end: int, open_ended: bool, steps: int
) -> tuple[int, int]:
    """Step the nodes before `end`, a multiple of 32. Returns the steps taken and the new end.

    On an open-ended strip the end moves out ahead of the particles, and the run stops short
    when the arrays have no more room for that.
    """
    counts, jumps, stream, tally = gas
    slice_size, reach, margin, moves, wraps, ghosts, ghosts_from = layout
    state = generators(stream)
    old, new = margin, len(jumps) // 2 + margin
    turn = LANES % slice_size
    growth = (reach + LANES - 1) // LANES * LANES if open_ended else 0
    direction = taken = 0

    # One pass per step: each node first takes in what was sent to it in the step before.
    while taken < steps and end + growth <= len(counts):
        source, wrapped = old + moves[direction, SOURCE], old + moves[direction, WRAPPED_SOURCE]
        phase = moves[direction, PHASE]
        random, state = draw(state)
        direction = ((lane(random, 0) & (FINE - 1)) * len(moves)) >> 53
        tally[np.uint64(direction)] += 1
        random, state = draw(state)
        offset = shorts(random)

        # Ghosts go in as early as can be, as the next step's first load must wait for them.
        i, stop = 0, ghosts_from if ghosts_from < end else end
        ghosts_due = ghosts.shape[1]
        while i < end:
            while i < stop:
                a = load(counts, i) - _received(jumps, source + i, wrapped + i, load(wraps, phase))
                phase += turn
                phase = phase - slice_size if phase >= slice_size else phase

                a, sent, state = _update(a, offset, rule, state)
                store(counts, i, a + sent)
                store(jumps, new + i, sent)
                i += LANES

            side = np.uint64(moves[direction, GHOST_SIDE])
            for k in range(ghosts_due):
                ghost, node = new + ghosts[side, k, 0], new + ghosts[side, k, 1]
                jumps[np.uint64(ghost)] = jumps[np.uint64(node)]
            stop, ghosts_due = end, 0

        if open_ended:
            skipped = -reach % LANES
            leaving = bits(load(jumps, new + end - growth) >= 1) >> skipped
            i = end - growth + LANES
            while i < end:
                leaving |= bits(load(jumps, new + i) >= 1)
                i += LANES
            if rarely(leaving):
                end += growth
        old, new = new, old
        taken += 1

    source, wrapped = old + moves[direction, SOURCE], old + moves[direction, WRAPPED_SOURCE]
    phase = moves[direction, PHASE]
    for i in range(0, end, LANES):
        arrived = _received(jumps, source + i, wrapped + i, load(wraps, (phase + i) % slice_size))
        store(counts, i, load(counts, i) - arrived)
    for i in range(-margin, end + margin, LANES):
        store(jumps, old + i, splat(0))
        store(jumps, new + i, splat(0))
    save_generators(stream, state)
    return taken, end


advance = cached(_advance)
# The same for compiled callers, who need no wrapper for Python.
advance_within = register_jitable(**OPTIONS)(_advance)

"""The compiled loop that follows a front and measures it. Lengths here count slices."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from lga.kernel import OPTIONS, Gas, Layout, advance_within
from lga.simd import LANES, load, store
from lga.thresholds import Thresholds

RUNNING, DEAD, REACHED_END = range(3)
PROGRESS = np.dtype(
    [
        ("step", np.int64),
        ("fate", np.int64),
        ("end", np.int64),  # nodes from here on are empty
        ("origin", np.int64),  # the frame's rear edge, from the starting step
        ("sample", np.int64),
        ("position", np.float64),  # from the starting step
        ("level_sum", np.float64),  # the plateau since the start, which positions refer to
        ("level_count", np.float64),
        ("plateau_sum", np.float64),  # the plateau since the transient
        ("plateau_count", np.float64),
    ]
)


class Frame(NamedTuple):
    stride: int  # steps between moves of the frame
    lever: float
    window_near: float  # the plateau is measured between these distances behind the front
    window_far: float
    kept_mass: float  # the rear edge moves up only while this many particles stay
    last_slice: int  # of a fixed strip, from the starting step
    slices_per_column: int


class Record(NamedTuple):
    sample_steps: NDArray[np.int64]
    transient_steps: int
    position: NDArray[np.float64]
    lead: NDArray[np.float64]  # the mass ahead of the position, in slices of plateau
    profile_sum: NDArray[np.float64]  # one entry a column, centred on the position
    profile_count: NDArray[np.float64]


@register_jitable(**OPTIONS)
def _sum_from_tip(counts: NDArray, end: int, size: int, ahead: NDArray) -> int:
    """Set `ahead[j]` to the mass from slice j on. Returns the slices up to the tip."""
    while end > 0 and counts[np.uint64(end - 1)] == 0:
        end -= 1
    slices = (end + size - 1) // size
    mass, i, j = 0, end, slices
    ahead[slices] = 0
    while j > 0:
        j -= 1
        while i > j * size:
            i -= 1
            mass += counts[np.uint64(i)]
        ahead[np.uint64(j)] = mass
    return slices


@register_jitable(**OPTIONS)
def _mass_ahead(ahead: NDArray, slices: int, place: float) -> float:
    j = np.int64(place)
    if j >= slices:
        return 0.0
    here = ahead[np.uint64(j)]
    return here + (place - j) * (ahead[np.uint64(j + 1)] - here)


@njit(nogil=True, **OPTIONS)
def follow(
    gas: Gas,
    layout: Layout,
    rule: Thresholds,
    frame: Frame,
    record: Record,
    progress: NDArray,
    ahead: NDArray[np.int64],
    until: int,
) -> None:
    """Run to step `until`, to the front's fate, or until the arrays need more room.

    The frame moves only at fixed steps, so the history does not depend on when it is looked at.
    """
    now, counts, size = progress[0], gas.counts, layout.slice_size
    places = size * rule.N
    samples = len(record.sample_steps)
    stepped = False
    while True:
        slices = _sum_from_tip(counts, now.end, size, ahead)
        tick = stepped and now.step % frame.stride == 0
        sampled = now.sample < samples and record.sample_steps[now.sample] == now.step
        if slices == 0:
            now.fate = DEAD
        elif (tick or sampled) and now.origin + slices > frame.last_slice:
            now.fate = REACHED_END
        if now.fate != RUNNING:
            now.position = np.nan
            return

        # The position is where a sharp step of the same mass would stand. Only the mass within
        # `lever` is counted: the plateau further back would add nothing but its noise.
        level = now.level_sum / now.level_count * places
        wanted = frame.lever * level
        j = slices
        while j > 0 and ahead[j] < wanted:
            j -= 1
        if ahead[j] < wanted:
            place = ahead[0] / level
        else:
            place = j + (ahead[j] - wanted) / (ahead[j] - ahead[j + 1]) + frame.lever
        now.position = now.origin + place

        far, near = np.int64(place - frame.window_far), np.int64(place - frame.window_near)
        far = far if far > 0 else np.int64(0)
        in_window = near > far
        plateau = 0.0
        if in_window:
            mass = _mass_ahead(ahead, slices, far + 0.0) - _mass_ahead(ahead, slices, near + 0.0)
            plateau = mass / ((near - far) * places)

        measuring = now.step >= record.transient_steps
        while now.sample < samples and record.sample_steps[now.sample] == now.step:
            record.position[now.sample] = now.position
            record.lead[now.sample] = _mass_ahead(ahead, slices, place) / level
            now.sample += 1
        if measuring and sampled:
            for k in range(len(record.profile_sum)):
                rear = place + (k - len(record.profile_sum) // 2) * frame.slices_per_column - 0.5
                if rear >= 0:
                    record.profile_count[k] += 1
                if 0 <= rear < slices:
                    mass = _mass_ahead(ahead, slices, rear) - _mass_ahead(ahead, slices, rear + 1)
                    record.profile_sum[k] += mass / places
        if measuring and in_window and (tick or sampled):
            now.plateau_sum += plateau
            now.plateau_count += 1

        if tick:
            if in_window:
                now.level_sum += plateau
                now.level_count += 1
            # Going by mass, the frame lengthens on a thin plateau and drops none of a dying one.
            dropped = 0
            while ahead[dropped + 1] >= frame.kept_mass:
                dropped += 1
            if dropped:
                # The arrays are empty past the end, so this also clears what it leaves.
                for i in range(0, now.end, LANES):
                    source = i + dropped * size
                    store(counts, i, load(counts, source if source < now.end else now.end))
                now.origin += dropped
            needed = (slices - dropped) * size
            needed = needed if needed > layout.margin else layout.margin
            now.end = (needed + LANES - 1) // LANES * LANES

        if now.step >= until:
            return
        stop = (now.step // frame.stride + 1) * frame.stride
        stop = stop if stop < until else until
        if now.sample < samples and record.sample_steps[now.sample] < stop:
            stop = record.sample_steps[now.sample]
        usable = Gas(counts[: len(counts) - layout.margin], gas.jumps, gas.stream)
        taken, now.end = advance_within(usable, layout, rule, now.end, True, stop - now.step)
        now.step += taken
        if now.step < stop:
            return
        stepped = True

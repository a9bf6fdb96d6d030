"""The compiled loop that follows a front. Lengths here count slices.

Stepping, moving the frame and measuring are fused: a thin front's frame moves every ten
microseconds, which is too often to return to Python. `observers/front.py` reads what is gathered.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lga.compiling.code_cache import cached
from lga.compiling.memory import LANES
from lga.compiling.simd import OPTIONS, load, store
from lga.domains.frame_records import COLLAPSING, DEAD, REACHED_END, RUNNING, Record
from lga.domains.frame_size import Geometry
from lga.steppers.gas import Gas, Layout
from lga.steppers.table.kernel import advance_within
from lga.steppers.table.thresholds import Thresholds

_SLACK = 0.93  # the frame grows backward once it is this share of its length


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


@register_jitable(forceinline=True, **OPTIONS)
def _locate(ahead: NDArray, slices: int, length: float, level: float) -> float:
    """Where a sharp step of the same mass would stand, if a slice of it holds `level`.

    Only the mass within `length` is counted: the plateau further back would add nothing but noise.
    """
    wanted, j = length * level, slices
    while j > 0 and ahead[j] < wanted:
        j -= 1
    if ahead[j] < wanted:
        return ahead[0] / level
    return j + (ahead[j] - wanted) / (ahead[j] - ahead[j + 1]) + length


@register_jitable(forceinline=True, **OPTIONS)
def _plateau(ahead: NDArray, slices: int, place: float, frame: Geometry, places: int) -> float:
    """a/N in the window behind the front; -1 if that is off the frame."""
    far, near = np.int64(place - frame.window_far), np.int64(place - frame.window_near)
    far = far if far > 0 else np.int64(0)
    if near <= far:
        return -1.0
    mass = _mass_ahead(ahead, slices, far + 0.0) - _mass_ahead(ahead, slices, near + 0.0)
    return float(mass / ((near - far) * places))


@register_jitable(forceinline=True, **OPTIONS)
def _add_profile(
    record: Record, ahead: NDArray, slices: int, place: float, frame: Geometry, places: int
) -> None:
    for k in range(len(record.profile_sum)):
        rear = place + (k - len(record.profile_sum) // 2) * frame.slices_per_column - 0.5
        if rear >= 0:
            record.profile_count[k] += 1
        if 0 <= rear < slices:
            mass = _mass_ahead(ahead, slices, rear) - _mass_ahead(ahead, slices, rear + 1)
            record.profile_sum[k] += mass / places


@register_jitable(forceinline=True, **OPTIONS)
def _is_whole(ahead: NDArray, place: float, frame: Geometry) -> bool:
    """Whether the plateau reaches from the rear edge to the front with no hole in it."""
    span = np.int64(frame.front_length)
    j = last = np.int64(place) - 2 * span
    while j >= 0 and ahead[np.uint64(j)] - ahead[np.uint64(j + span)] >= frame.hole_mass:
        j -= 1
    return bool(last >= 0 and j < 0)


@register_jitable(forceinline=True, **OPTIONS)
def _slices_to_drop(ahead: NDArray, slices: int, place: float, frame: Geometry, now: Any) -> int:
    """The slices to drop at the rear; negative to add slices behind a front that retreats."""
    if place < _SLACK * frame.length:
        # Copying a plateau that is breaking up would keep it alive for ever.
        if now.fate == RUNNING and _is_whole(ahead, place, frame):
            wanted = np.int64(frame.length - place) + 1
            most = np.int64(place / 2) if place < slices else np.int64(slices // 2)
            return int(-wanted if wanted < most else -most)
        now.fate = COLLAPSING
        return 0
    # Going by mass, the frame lengthens on a thin plateau and drops none of a dying one.
    dropped = 0
    while ahead[dropped + 1] >= frame.kept_mass:
        if frame.length and place - dropped - 1 < frame.length:
            break
        dropped += 1
    if dropped:
        now.fate = RUNNING
    return dropped


@register_jitable(forceinline=True, **OPTIONS)
def _move(counts: NDArray, layout: Layout, slices: int, dropped: int, now: Any) -> None:
    """The arrays are empty past the end. Slices added at the rear are copies of the rearmost."""
    shift = dropped * layout.slice_size
    if shift > 0:
        for i in range(0, now.end, LANES):
            store(counts, i, load(counts, i + shift if i + shift < now.end else now.end))
    i = now.end if shift < 0 else 0
    while i > 0:
        i -= 1
        counts[np.uint64(i - shift)] = counts[np.uint64(i)]
    now.origin += dropped
    needed = (slices - dropped) * layout.slice_size
    needed = needed if needed > layout.margin else layout.margin
    now.end = (needed + LANES - 1) // LANES * LANES


@cached
def follow(
    gas: Gas,
    layout: Layout,
    rule: Thresholds,
    frame: Geometry,
    record: Record,
    progress: NDArray,
    ahead: NDArray[np.int64],
    until: int,
) -> None:
    """Run to step `until`, to the front's fate, or until the arrays need more room.

    The frame moves only at fixed steps, so the history does not depend on when it is looked at.
    """
    now, counts, places = progress[0], gas.counts, layout.slice_size * rule.N
    usable = Gas(counts[: len(counts) - frame.reserve], gas.jumps, gas.stream, gas.tally)
    samples, stepped = len(record.sample_steps), False
    while True:
        slices = _sum_from_tip(counts, now.end, layout.slice_size, ahead)
        tick = stepped and now.step % frame.stride == 0
        sampled = now.sample < samples and record.sample_steps[now.sample] == now.step
        if slices == 0 or ((tick or sampled) and now.origin + slices > frame.last_slice):
            now.fate, now.position = REACHED_END if slices else DEAD, np.nan
            return

        level = now.level_sum / now.level_count * places
        place = _locate(ahead, slices, frame.front_length, level)
        now.position = now.origin + place
        while now.sample < samples and record.sample_steps[now.sample] == now.step:
            record.position[now.sample] = now.position
            record.lead[now.sample] = _mass_ahead(ahead, slices, place) / level
            now.sample += 1
        plateau = _plateau(ahead, slices, place, frame, places)
        if now.step >= record.transient_steps:
            if sampled:
                _add_profile(record, ahead, slices, place, frame, places)
            if plateau >= 0 and (tick or sampled):
                now.plateau_sum += plateau
                now.plateau_count += 1
        if tick:
            if plateau >= 0:
                now.level_sum += plateau
                now.level_count += 1
            _move(counts, layout, slices, _slices_to_drop(ahead, slices, place, frame, now), now)

        if now.step >= until:
            return
        stop = (now.step // frame.stride + 1) * frame.stride
        stop = stop if stop < until else until
        if now.sample < samples and record.sample_steps[now.sample] < stop:
            stop = record.sample_steps[now.sample]
        taken, now.end = advance_within(usable, layout, rule, now.end, True, stop - now.step)
        now.step += taken
        if now.step < stop:
            return
        stepped = True

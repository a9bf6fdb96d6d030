"""The rates and densities that tell how much ground a network's front needs around it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lga.domains.network.well_mixed import Moment, course, drift
from lga.models.model import Floats
from lga.models.network_model import NetworkModel
from lga.models.network_rates import Rates
from lga.models.patchy_rates import PatchyRates

_ACROSS = np.linspace(0, 1, 34)[1:-1]
_SETTLED = 1e-3  # what is left of a change, after ln(1/this) = 7 relaxation times
_HORIZON = 60  # in front times. Slower changes in the wake do not lengthen the frame.
_LONGEST = 1e6  # in the fastest reaction's times
_POOREST = 0.04  # a mean ground's rate that still sizes the frame, as a share of the best's
_FEW = 4  # particles on a node
_NO_RATE = 1e-9  # of the fastest
Densities = tuple[float, ...]


class Scales(NamedTuple):
    """Rates are per unit time, and densities are those of the followed total."""

    front_rate: float  # r, for a front like that of r u (1 − u)
    fastest: float  # of growth or loss per particle, which bounds the speed either way
    relaxation: float  # of the wake
    plateau: float
    peak: float
    advances: bool = False  # it grows on the whole where its wake and the ground ahead are mixed
    takes_hold: bool = False  # an inoculum grows
    remembers_start: bool = False  # the ground that it starts on never becomes like its wake
    keeps_traces: bool = False  # something is conserved, so what the start disturbs only spreads
    in_wake: tuple[int, ...] = ()  # the species

    @property
    def is_pulse(self) -> bool:
        return self.plateau < self.peak / 2


def quick_scales(model: NetworkModel, followed: tuple[int, ...]) -> Scales:
    """As if the start were the wake. It takes a hundredth of the time, and does for a cost."""
    return _between(model.checked_rates, model.start, model.ahead, list(followed))


def front_scales(model: NetworkModel, followed: tuple[int, ...]) -> Scales:
    """In a habitat, those of the mean ground; or of the best, where the mean is far too poor."""
    given = tuple(model.start), tuple(model.ahead), followed
    usual = _front_scales(rates := model.checked_rates, *given)
    if not isinstance(rates, PatchyRates):
        return usual
    mixtures = _mixtures(model.start, model.ahead)
    nets = np.array([drift(kind, mixtures)[list(followed)].sum(axis=0) for kind in rates.kinds])
    rich = _front_scales(rates.kinds[int(nets.max(axis=1).argmax())], *given)
    is_too_poor = not usual.takes_hold or usual.front_rate < _POOREST * rich.front_rate
    per_particle = abs(nets) / np.maximum(mixtures[list(followed)].sum(axis=0), 1e-9)
    fastest = max(rich.fastest, min(float(per_particle.max()), rich.fastest / _POOREST))
    return (rich if rich.takes_hold and is_too_poor else usual)._replace(fastest=fastest)


def _mixtures(wake: Floats, ahead: Floats) -> Floats:
    return np.outer(wake, _ACROSS) + np.outer(ahead, 1 - _ACROSS)


def _between(rates: Rates, wake: Floats, ahead: Floats, followed: list[int]) -> Scales:
    """From the mixtures of the two. With no net reaction there, events at all set the rate."""
    plateau = float(wake[followed].sum())
    net = drift(rates, _mixtures(wake, ahead))[followed].sum(axis=0)
    if not plateau or abs(net).max() <= _NO_RATE * rates.peak / rates.N:
        rate = rates.peak / rates.N or 1
        return Scales(rate, 0, rate, plateau, plateau)
    rate = 4 * float(abs(net).max()) / plateau
    fastest = float(abs(net / np.minimum(_ACROSS, 1 - _ACROSS)).max()) / plateau
    return Scales(rate, fastest, rate, plateau, plateau, bool(net.sum() > 0))


@lru_cache(maxsize=1024)
def _front_scales(
    rates: Rates, start_: Densities, ahead_: Densities, followed_: tuple[int, ...]
) -> Scales:
    """The wake is where the least inoculum that takes hold ends up, or else the start itself."""
    start, ahead, followed = np.array(start_), np.array(ahead_), list(followed_)
    if not rates.peak or not start.any():
        return _between(rates, start, ahead, followed)
    from_start = _invasion(rates, start, followed)
    takeover = _takeover(rates, start, ahead, followed)
    scales = _along(takeover or from_start, bool(takeover), rates, ahead, followed)

    wake = (takeover or from_start)[-1].densities
    thinned = _invasion(rates, 0.9 * wake, followed)[-1].densities if wake.any() else wake
    return scales._replace(
        takes_hold=bool(takeover),
        remembers_start=bool(abs(from_start[-1].densities - wake).max() > 0.01 * scales.peak),
        keeps_traces=bool(abs(thinned - wake).max() > 0.01 * scales.peak),
        in_wake=tuple(np.flatnonzero(wake > _SETTLED * scales.peak).tolist()),
    )


def _takeover(rates: Rates, start: Floats, ahead: Floats, followed: list[int]) -> list[Moment]:
    """The course of a trace of the start in the ground ahead, or of an even mix, if it grows."""
    for share, least_gain in ((1e-3, 3), (0.5, 1.05)):
        path = _invasion(rates, ahead + share * (start - ahead), followed, gives_up=True)
        if max(totals := _totals(path, followed)) > least_gain * totals[0]:
            return path
    return []


def _along(
    path: list[Moment], is_takeover: bool, rates: Rates, ahead: Floats, followed: list[int]
) -> Scales:
    """A front's rate shows in the course of a takeover, or in mixtures of its two sides."""
    totals = _totals(path, followed)
    net = abs(np.array([moment.drift[followed].sum() for moment in path]))
    mixed, peak = _between(rates, path[-1].densities, ahead, followed), float(totals.max())
    rate = 4 * float(net.max()) / (peak or 1)
    if not is_takeover and mixed.plateau > 0.01 * peak:  # a start above its plateau is no pulse
        peak = mixed.plateau
    if mixed.fastest and mixed.plateau >= peak / 2:
        rate = max(rate * is_takeover, mixed.front_rate)
    if rate <= _NO_RATE * rates.peak / rates.N:
        rate = mixed.front_rate
    fastest = max(rate, mixed.fastest, float((net / np.maximum(totals, 1e-12)).max()))

    # How the followed species share their total does not shape the front, but the ground does.
    shaping = np.column_stack([totals, [moment.densities[ahead > 0] for moment in path]])
    settling = _settled_at(path, shaping) - path[int(net.argmax())].time
    relaxation = 7 / min(max(settling, 7 / rate), _HORIZON / rate)
    return mixed._replace(front_rate=rate, fastest=fastest, relaxation=relaxation, peak=peak)


def _totals(path: list[Moment], followed: list[int]) -> Floats:
    return np.array([moment.densities[followed].sum() for moment in path])


def _invasion(
    rates: Rates, densities: Floats, followed: list[int], gives_up: bool = False
) -> list[Moment]:
    """The course up to the horizon. It may give up on an inoculum that is failing."""
    path, steepest, when, peak = [], 0.0, 0.0, 0.0
    invaders = [s for s in range(len(densities)) if s not in rates.network.residents]
    for moment in course(rates, densities, _LONGEST * rates.N / rates.peak):
        path.append(moment)
        peak = max(peak, moment.densities[followed].sum())
        if (net := abs(moment.drift[followed].sum())) > steepest:
            steepest, when = net, moment.time
        if 4 * steepest * (moment.time - when) > _HORIZON * peak:
            break
        is_failing = moment.densities[invaders].sum() < densities[invaders].sum() / 10
        if gives_up and is_failing and peak <= densities[followed].sum():
            break
    return path


def _settled_at(path: list[Moment], values: Floats) -> float:
    """The time from which these values, a row for each moment, stay near their last."""
    far = np.flatnonzero(abs(values - values[-1]).max(axis=1) > _SETTLED * values.max())
    return path[far[-1] + 1].time if len(far) else 0.0


def ground_never_settles(model: NetworkModel) -> bool:
    """Whether its age may matter all through a run, for a reason that no mean field shows."""
    if any(model.species_diffusion[s] for s in model.varies("ahead")):
        return True  # its pattern keeps blurring
    network, happen = model.network, model.checked_rates.happen_among(model.ground)
    rates = [network.reactions[j].rate for j in np.flatnonzero(happen)]
    if any(name in rate.names for rate in rates for name in network.habitat.names):
        return True  # it takes on the habitat's pattern, and follows its changes
    # Noise wipes a species out for good on a node that no neighbour reseeds, or where it is sparse.
    can_die = (network.changes[happen] < 0).any(axis=0)
    is_frail = (model.species_diffusion == 0) | (model.N * model.ahead < _FEW)
    return bool((can_die & is_frail & (model.ahead > 0)).any())


def ground_settling_time(model: NetworkModel, end: float) -> float:
    """How long fresh ground takes to become like ground that has lain there since the start."""
    if ground_never_settles(model):
        return end
    return _ground_settling_time(model.checked_rates, tuple(model.ahead), end)


@lru_cache(maxsize=1024)
def _ground_settling_time(rates: Rates, ahead: Densities, end: float) -> float:
    if not rates.happen_among(np.flatnonzero(ahead).tolist()).any():
        return 0.0
    # Noise shifts a stable state by about 1/N of itself, which the rough drift does not show.
    starts = (np.array(ahead) * share for share in (1, 1 - min(0.1, 2 / rates.N)))
    paths = [list(course(rates, start, end)) for start in starts]
    times = [_settled_at(path, np.array([m.densities for m in path])) for path in paths]
    return min(end, max(times))

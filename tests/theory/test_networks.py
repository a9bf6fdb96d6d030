"""`theory.Network`: its means against plain sums, and its fronts against exact results."""

import itertools
import math

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

import theory

pytestmark = pytest.mark.filterwarnings("error")
SPEED = 2e-3  # the tolerance of a speed, as a share of it


def equations(*rates, **given):
    """∂u/∂t for each species, as a function of all the densities."""
    return theory.Network([lambda u, f=f: f(*u) for f in rates], np.eye(len(rates)), **given)


def one(rate, start=1, **given):
    return equations(rate, start=start, **given)


def autocatalysis(order, fuel_D):
    rates = [lambda u: u[0] * u[1] ** order]
    return theory.Network(rates, [[-1, 1]], start=[0, 1], ahead=[1, 0], D=[fuel_D, 1])


def sir(contact, recovery=1.0, start=(0, 0.3, 0.6), **given):
    rates = [lambda u: contact * u[0] * u[1], lambda u: recovery * u[1]]
    changes = [[-1, 1, 0], [0, -1, 1]]
    return theory.Network(rates, changes, start=start, ahead=[1, 0, 0], **{"followed": [1]} | given)


def competition(**given):
    rates = (lambda u, v: u * (1 - u - 1.5 * v), lambda u, v: 4.5 * v * (1 - v - 16 * u / 9))
    return equations(*rates, start=[1, 0], ahead=[0, 1], **given)


def summed(rate, change, layers, N, densities):
    """The mean over every state of a node."""
    states = np.array([*itertools.product(range(N + 1), repeat=len(change))]).T
    for layer in layers:
        states = states[:, states[layer].sum(axis=0) <= N]
    weights = np.ones(states.shape[1])
    for layer in layers:
        held, p = states[layer].sum(axis=0), np.array(densities)[layer]
        counts = np.vstack([states[layer], N - held]).T
        weights *= scipy.stats.multinomial.pmf(counts, N, [*p, max(0, 1 - p.sum())])
        weights *= held + np.array(change)[layer].sum() <= N
    return np.array(change) * (weights @ rate(states)) / N


RATES = {
    "polynomial": (lambda n: n[0] * n[1] * (n[1] - 1) * n[2] / 100, [-1, 1, 0], 1e-10),
    "overfills": (lambda n: 1.0 * n[0], [1, 0, 0], 1e-5),
    "overfills two layers": (lambda n: 1.0 * n[0], [0, 2, 1], 1e-3),
    "saturates": (lambda n: n[0] * n[2] / (n[2] + 2), [-1, 0, -1], 1e-5),
    "steps": (lambda n: n[1] * (n[0] + n[1] > 4.0), [1, -1, 0], 1e-5),
    "kinks": (lambda n: 1.0 * np.minimum(n[0], n[1]), [-1, -1, 0], 1e-5),
}


@pytest.mark.parametrize("N", [2, 12])
@pytest.mark.parametrize(("rate", "change", "tolerance"), RATES.values(), ids=RATES)
def test_a_mean_rate_is_the_sum_over_all_states(rate, change, tolerance, N):
    layers = [[0, 1], [2]]
    network = theory.Network([rate], [change], start=0, N=N, layers=layers)
    for state in ([0.3, 0.2, 0.6], [0.01, 0.97, 0.99], [0.5, 0.5, 0.02], [0, 0.4, 1]):
        assert_allclose(network.rate(state), summed(rate, change, layers, N, state), atol=tolerance)


@pytest.mark.parametrize(
    "rate", [lambda a: a * (a > 3000), lambda a: 1e4 * a / (a + 4), lambda a: np.minimum(a, 50)]
)
def test_a_mean_rate_at_large_n_resolves_steps_and_small_counts(rate):
    N, a = 10_000, np.arange(10_001)
    u = np.array([1e-5, 3e-4, 5e-3, 0.29, 0.3, 0.305, 0.9])
    found = theory.Network([lambda n: rate(n[0])], [[-1]], start=0, N=N).rate([u])[0]
    exact = -scipy.stats.binom.pmf(a, N, u[:, None]) @ rate(a) / N
    assert_allclose(found, exact, atol=0.01 * abs(exact).max())  # a step may move by two counts
    assert found[0] == pytest.approx(exact[0], rel=1e-4, abs=1e-12)


def test_a_polynomial_needs_no_table_at_any_n():
    N = 10**15
    rates = [lambda n, i=i: (1 + i) * n[i] * (1 - n.sum(axis=0) / N) for i in range(8)]
    network = theory.Network(rates, np.eye(8), start=0.1, N=N)
    assert_allclose(network.rate(network.start), 0.02 * np.arange(1, 9), rtol=1e-9)


def test_a_rate_that_reads_too_many_species_apart_is_refused():
    rates = [lambda n: n[0] / (1 + np.tensordot(np.arange(1, 7), n, 1))]
    with pytest.raises(ValueError, match="reads 6 species"):
        theory.Network(rates, [[-1, 0, 0, 0, 0, 0]], start=0.1, N=50)


FRONTS = {
    "Fisher": (lambda: one(lambda u: u * (1 - u)), 2, "pulled"),
    "pushed": (lambda: one(lambda u: u * (1 - u) * (1 + 10 * u), D=4), 2 * 2.68328, "pushed"),
    "semi-pushed": (lambda: one(lambda u: u * (1 - u) * (1 + 3 * u)), 5 / 6**0.5, "semi-pushed"),
    "competition": (lambda: competition(D=9), 3 * 0.288675, "pushed"),
    "cubic": (lambda: autocatalysis(2, 1), 0.5**0.5, "pushed"),
    # This is the speed on a lattice with D = 4, which at equal D is 0.1% below the continuum's.
    "cubic on a fast fuel": (lambda: autocatalysis(2, 2), 0.61160, "pushed"),
    "quadratic on a very fast fuel": (lambda: autocatalysis(1, 20), 2, "pulled"),
    "SIR": (lambda: sir(2.5, 0.5, D=0.5), 2, "pulled"),
    "a weak epidemic, beside the many that start recovered": (
        lambda: sir(1.25, followed=[1, 2]),
        1,
        "pulled",
    ),
    "retreat": (lambda: one(lambda u: u * (1 - u) * (u - 0.8)), -0.6 / 2**0.5, "pushed"),
    "standing": (lambda: one(lambda u: u * (1 - u) * (u - 0.5)), 0, "pushed"),
    "pulled back": (lambda: one(lambda u: -u * (1 - u)), -2, "pulled"),
    "other units": (lambda: one(lambda u: 1e-6 * u * (1 - 1e4 * u), 1e-5, D=1e6), 2, "pulled"),
    "stiff, and half immobile": (
        lambda: equations(
            lambda a, b: a * (1 - a - b) + 1e5 * (b - a),
            lambda a, b: 1e5 * (a - b),
            start=[0.5, 0],
            D=[0, 1],
        ),
        1,
        "pulled",
    ),
    # The two curves λ/5 + 1/λ and λ + 1/(5 λ) cross at 1.2, above either species' own speed.
    "mutation between a grower and a disperser": (
        lambda: equations(
            lambda a, b: a * (1 - a - b) + 1e-3 * (b - a),
            lambda a, b: b * (1 - a - b) / 5 + 1e-3 * (a - b),
            start=[1, 0],
            D=[0.2, 1],
        ),
        1.2,
        "pulled",
    ),
    "a slower species is left behind": (
        lambda: equations(
            lambda a, b: a * (1 - a), lambda a, b: b * (1 - b) / 2, start=1, followed=[0]
        ),
        2,
        "pulled",
    ),
}


@pytest.mark.parametrize(("make", "speed", "kind"), FRONTS.values(), ids=FRONTS)
def test_fronts_have_their_known_speeds(make, speed, kind):
    network = make()
    assert (network.reason, network.front_class) == ("", kind)
    assert network.selected_speed == pytest.approx(speed, rel=SPEED)
    if kind == "pulled":
        assert network.linear_speed == pytest.approx(speed, rel=SPEED)


def test_an_epidemic_infects_its_final_share_where_the_hosts_do_not_mix_along_the_front():
    assert sir(2, start=[1 - 1e-7, 1e-7, 0]).uniform_state[2] == pytest.approx(0.7968, abs=1e-4)
    assert_allclose(sir(2, D=[0, 1, 0]).plateau, [0.2032, 0, 0.7968], atol=1e-4)


def test_profiles_are_the_exact_wave_of_cubic_autocatalysis():
    z = np.linspace(-30, 30, 61)
    exact = scipy.special.expit(z / 2**0.5)
    assert_allclose(autocatalysis(2, 1).wave_profile(z), [exact, 1 - exact], atol=1e-3)


def test_a_pulse_is_centred_where_it_first_reaches_half_its_height():
    z = np.linspace(-40, 40, 801)
    infected = sir(2).wave_profile(z)[1]
    assert z[infected >= infected.max() / 2].max() == pytest.approx(0, abs=0.11)
    assert infected[0] < 0.01 * infected.max()


@pytest.mark.parametrize(
    ("birth", "death"),
    [
        (lambda a: a * (1 - a / 21), lambda a: a * (a - 1) / 2),
        (lambda a: a * (1 - a / 21) * (1 + 10 * a / 21), lambda a: 0.0 * a),
        (lambda a: a * (a - 1) * (1 - a / 21) / 21, lambda a: 0.21 * a),
        (lambda a: (21.0 - a) * (a > 6), lambda a: 0.1 * a),
        (lambda a: -a * np.log(np.maximum(a, 1) / 21), lambda a: 0.0 * a),
    ],
)
def test_one_species_agrees_with_kinetics(birth, death):
    kinetics = theory.mean_field(birth(np.arange(22)), death(np.arange(22)), 0.9)
    rates = [lambda n: birth(n[0]), lambda n: death(n[0])]
    network = theory.Network(rates, [[1], [-1]], start=0.9, N=21)
    assert network.front_class == kinetics.front_class
    for name in ("linear_speed", "selected_speed", "plateau", "uniform_state"):
        assert_allclose(getattr(network, name), getattr(kinetics, name), rtol=5e-4)
    assert_allclose(network.fixed_points[:, 0], kinetics.fixed_points, atol=1e-6)
    z = np.linspace(-6, 6, 25)
    assert_allclose(network.wave_profile(z)[0], kinetics.wave_profile(z), atol=3e-3)


def test_a_species_that_is_fed_inherits_only_shallower_tails():
    # Alone, each has the speed 2. Their curves 4λ + 1/(4λ) and λ/4 + 4/λ cross at λ = 1.
    def speed(wide_feeds, keen_feeds):
        return equations(
            lambda wide, keen: wide * (0.25 - wide) + keen_feeds * keen,
            lambda wide, keen: keen * (4 - keen) + wide_feeds * wide,
            start=0.1,
            D=[4, 0.25],
        ).linear_speed

    assert_allclose([speed(0, 0), speed(0.01, 0), speed(0, 0.01)], [2, 4.25, 2], rtol=1e-4)


def test_a_species_that_is_never_present_does_not_invade():
    network = equations(
        lambda a, b: a * (1 - a - b), lambda a, b: 9 * b * (1 - a - b), start=[1, 0]
    )
    assert network.selected_speed == network.linear_speed == pytest.approx(2)


def predation(**given):
    return equations(
        lambda prey, hunter: prey * (1 - prey) - prey * hunter / (prey + 0.2),
        lambda prey, hunter: hunter * (prey / (prey + 0.2) - 0.5),
        **given,
    )


def rivals(**given):
    return equations(lambda a, b: a * (1 - a), lambda a, b: b * (1 - b) / 2, start=1, **given)


NO_FRONTS = {
    "die out": lambda: sir(0.8),
    "does not come to rest": lambda: predation(start=0.5, ahead=[1, 0]),
    "different speeds": lambda: rivals(followed=[1]),
    "diffusion limits": lambda: theory.Network(
        [lambda u: u[0] * u[1]], [[-1, -1]], start=[0, 1], ahead=[0.5, 0]
    ),
    "cannot move": lambda: equations(
        lambda a, b: -a * b, lambda a, b: a * b, start=[0, 1], ahead=[1, 0], D=[1, 0]
    ),
    "nothing reacts": lambda: one(lambda u: 0 * u),
    "not near a state of rest": lambda: predation(start=0.5, ahead=[0.5, 0]),
    "unstable by itself": lambda: one(lambda u: u * (1 - u) * (u - 0.3), ahead=0.3, followed=[0]),
}


@pytest.mark.parametrize(("reason", "make"), NO_FRONTS.items(), ids=NO_FRONTS)
def test_without_a_steady_front_there_is_a_reason_and_no_number(reason, make):
    network = make()
    assert reason in network.reason
    assert network.front_class == "none"
    assert np.isnan([network.selected_speed, *network.plateau, *network.wave_profile(0)]).all()


@pytest.mark.slow
def test_a_terrace_and_a_pulsating_front_have_no_speed():
    burning = [lambda u: 10 * u[0] * u[1] ** 2 * np.exp(10 * (np.minimum(u[1], 1.5) - 1))]
    flame = theory.Network(burning, [[-1, 1]], start=[0, 1], ahead=[1, 0], D=[0, 1])
    assert math.isnan(flame.selected_speed)
    assert math.isnan(rivals().selected_speed)


def test_ground_near_a_stable_state_settles_before_the_front_comes():
    network = predation(start=0.5, ahead=[0.93, 0])
    assert_allclose(network.state_ahead, [1, 0])
    assert network.linear_speed == pytest.approx(2 * math.sqrt(1 / 1.2 - 0.5))


def test_decaying_ground_is_kept_until_a_tenth_has_gone():
    network = equations(lambda a, b: -a / 100, lambda a, b: a * b, start=[0, 1], ahead=[0.02, 0])
    assert network.keeps_ahead(10)
    assert not network.keeps_ahead(11)


def test_uniform_states_and_their_stability():
    network = competition()
    assert_allclose(network.fixed_points, [[0, 0], [0, 1], [0.3, 7 / 15], [1, 0]], atol=1e-9)
    assert_allclose(network.stable_points, [[0, 1], [1, 0]], atol=1e-9)
    assert_allclose(network.growth_rates([1, 0]), [-1, -3.5], rtol=1e-6)
    assert_allclose(sir(2).growth_rates([1, 0, 0]), [1, 0, 0])


def test_a_turing_mode_needs_a_fast_inhibitor():
    def brusselator(D):
        rates = (lambda x, y: 2 - 5 * x + x * x * y, lambda x, y: 4 * x - x * x * y)
        return equations(*rates, start=[2, 2], D=[1, D]).amplifies_noise([2, 2])

    assert brusselator(4.2)  # the threshold is 4
    assert not brusselator(3.8)


def test_a_trajectory_is_the_logistic_curve():
    times, network = np.array([0, 1, 5, 1e12]), one(lambda u: u * (1 - u), 0.1)
    assert_allclose(network.trajectory(times[:3])[0], 1 / (1 + 9 * np.exp(-times[:3])), rtol=1e-5)
    assert_allclose(network.trajectory(times, 0.5)[0], scipy.special.expit(times), rtol=1e-5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"start": [1, 2, 3]}, "start must be"),
        ({"D": -1}, "D must be"),
        ({"followed": [2]}, "followed must"),
        ({"N": 2.5}, "N must be"),
        ({"N": 9, "layers": [[0]]}, "each species once"),
        ({"N": 9, "start": 0.6}, "at most 1"),
    ],
)
def test_bad_arguments_are_named(given, message):
    with pytest.raises(ValueError, match=message):
        theory.Network([lambda u: u[0]], [[-1, 1]], **{"start": 0.1} | given)

"""exp, log and their kin, from the operations that IEEE 754 defines to the last bit.

A maths library's functions differ between CPUs, and one bit can change a history. These are good
to a few parts in 10¹⁶. They take NumPy's arrays, and the values of `lga.compiling.tracing`.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

# Each in two parts. The first is short, so that its product with a whole number is exact.
_LN_2 = 0.693145751953125, 1.4286068203094173e-06
_PI = 3.1415926218032837, 3.178650954705639e-08
_EXP = [1 / math.factorial(n) for n in range(14)]
_SIN = [(-1) ** n / math.factorial(2 * n + 1) for n in range(12)]
_ARTANH = [1 / (2 * n + 1) for n in range(11)]


def _polynomial(coefficients: Sequence[float], x: Any) -> Any:
    total: Any = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def exp(x: Any) -> Any:
    bounded = np.where(x > -750.0, np.minimum(x, 750.0), -750.0)
    doublings = np.floor(bounded * 1.4426950408889634 + 0.5)
    rest = bounded - doublings * _LN_2[0] - doublings * _LN_2[1]
    half = np.floor(doublings * 0.5)  # as the whole power of 2 may not be a float
    value = _polynomial(_EXP, rest) * _power_of_two(half) * _power_of_two(doublings - half)
    return np.where(x == x, value, x)


def _power_of_two(exponent: Any) -> Any:
    return np.ldexp(1.0, exponent.astype(np.int32))


def log(x: Any) -> Any:
    is_tiny = x < 1e-300
    fraction, exponent = np.frexp(np.where(is_tiny, x * 2.0**100, x))
    is_low = fraction < math.sqrt(0.5)
    fraction = np.where(is_low, fraction * 2.0, fraction)
    exponent = exponent - np.where(is_low, 1.0, 0.0) - np.where(is_tiny, 100.0, 0.0)
    ratio = (fraction - 1.0) / (fraction + 1.0)
    rest = 2.0 * ratio * _polynomial(_ARTANH, ratio * ratio)
    value = np.where(x < math.inf, exponent * _LN_2[0] + (exponent * _LN_2[1] + rest), x)
    return np.where(x > 0.0, value, np.where(x == 0.0, -math.inf, math.nan))


def power(base: Any, exponent: Any) -> Any:
    size = exp(exponent * log(abs(base)))
    odd = exponent - 2.0 * np.floor(exponent * 0.5)
    sign = np.where(odd == 0.0, 1.0, np.where(odd == 1.0, -1.0, math.nan))
    return np.where(exponent == 0.0, 1.0, np.where(base < 0.0, sign * size, size))


def tanh(x: Any) -> Any:
    decay, square = exp(-2.0 * abs(x)), x * x
    size = (1.0 - decay) / (1.0 + decay)
    near_zero = x * _polynomial([1.0, -1 / 3, 2 / 15, -17 / 315, 62 / 2835], square)
    return np.where(square < 1e-3, near_zero, np.where(x < 0.0, -size, size))


def sin(x: Any) -> Any:
    return _sine_past(x, 0.0)


def cos(x: Any) -> Any:
    return _sine_past(x, 0.5)


def _sine_past(x: Any, half_turns: float) -> Any:
    """sin(x + π half_turns)."""
    whole = np.floor(x * (1 / math.pi) + (half_turns + 0.5))
    rest = x - (whole - half_turns) * _PI[0] - (whole - half_turns) * _PI[1]
    sign = 1.0 - 2.0 * (whole - 2.0 * np.floor(whole * 0.5))
    return sign * rest * _polynomial(_SIN, rest * rest)

"""Seed the generators behind `random` and `np.random`."""

import hashlib
import random
from typing import Any

import numpy as np

_WORDS = 624  # the 32-bit words in a Mersenne Twister's state


def shared_generator(name: str) -> Any:
    """Return the hidden object behind the functions of `random` or of `np.random`."""
    function: Any = {"random": random.random, "numpy": np.random.random_sample}[name]
    return function.__self__


class GlobalGenerators:
    """Stored results depend on how a key becomes the two states, so that must never change."""

    def __init__(self) -> None:
        self._numpy_bits = np.random.mtrand.get_bit_generator()
        self._stretcher = np.random.SFC64(0)  # turns a short key into enough words for both

    def seed(self, key: bytes) -> None:
        state = self._stretcher.state
        state["state"]["state"] = np.frombuffer(hashlib.sha256(key).digest(), np.uint64)
        self._stretcher.state = state
        words = self._stretcher.random_raw(_WORDS).view(np.uint32).tolist()
        for_python, for_numpy = words[:_WORDS], words[_WORDS:]

        random.setstate((random.Random.VERSION, (*for_python, _WORDS), None))
        # The last task may have replaced NumPy's generator.
        np.random.mtrand.set_bit_generator(self._numpy_bits)
        if type(self._numpy_bits) is np.random.MT19937:
            np.random.set_state(("MT19937", for_numpy, _WORDS, 0, 0.0))
        else:
            np.random.seed(for_numpy[:4])

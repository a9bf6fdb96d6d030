"""The kernels' random draws, without the kernels."""

import numpy as np

from lga.compiling.streams import kernel_stream


class Generators:
    """NumPy's own SFC64, eight abreast."""

    def __init__(self, seed):
        self._each = [np.random.SFC64() for _ in range(8)]
        for generator, words in zip(self._each, kernel_stream(seed).reshape(4, 8).T, strict=True):
            generator.state = generator.state | {"state": {"state": words.copy()}}

    def shorts(self):
        return self._words().view("<u2").astype(np.int64)

    def fine(self):
        return int(self._words()[0]) % 2**53

    def _words(self):
        return np.array([generator.random_raw() for generator in self._each], "<u8")

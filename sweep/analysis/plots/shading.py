"""Show a field of the habitat under a replayed population, by darkening each node's colour."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from sweep.analysis.plots import style

UNKNOWN = "#FFF3C4"  # for what was not simulated, as grey now means ground
_DARKEST = 0.7  # of a colour's brightness, at which its hue can still be told


@dataclass(frozen=True)
class Shading:
    """The field's least value leaves a colour as it is, and its greatest is darkest."""

    name: str
    values: NDArray  # (time, y, x)
    low: float
    high: float

    @classmethod
    def of(cls, ds: xr.Dataset) -> "Shading | None":
        """Of the fields that vary: one that a rate uses, and one that varies in space, if any."""
        found = []
        for name in ds["field"].values if "habitat" in ds else ():
            field = ds["habitat"].sel(field=name)
            finite = field.where(np.isfinite(field))
            lows, highs = finite.min(["y", "x"]), finite.max(["y", "x"])
            if (low := float(lows.min())) < (high := float(highs.max())):
                rank = bool(field["in_rates"]), bool((lows < highs).any())
                found.append((rank, cls(str(name), field.values, low, high)))
        return max(found, key=lambda each: each[0])[1] if found else None

    def __call__(self, sample: int) -> NDArray:
        """What to multiply the nodes' colours by, shaped (y, x, 1)."""
        share = np.nan_to_num((self.values[sample] - self.low) / (self.high - self.low)).clip(0, 1)
        return np.asarray(1 - (1 - _DARKEST) * share[..., None])

    def draw_behind(self, ax: Axes, sample: int, extent: tuple[float, float, float, float]) -> None:
        """Under curves along a strip, its mean across the strip."""
        means = self(sample).mean(axis=0)
        pixels = np.concatenate([means.repeat(2, axis=0), means[-1:]])  # as the nodes' own are laid
        ax.imshow(pixels[None].repeat(3, axis=-1), extent=extent, aspect="auto")

    def keys(self) -> list[Patch]:
        """The legend's entries: empty ground, at each end of the field's range."""
        return [
            Patch(facecolor=grey, edgecolor="0.5", label=f"{style.plain(self.name)} = {value:.3g}")
            for grey, value in (("1", self.low), (str(_DARKEST), self.high))
        ]

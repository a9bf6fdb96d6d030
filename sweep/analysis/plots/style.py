"""The look that the figures share."""

import unicodedata
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike, NDArray

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.models import theory_for
from sweep.analysis.formatting import MOST_CHARACTERS, shortened
from sweep.text import counted

# Okabe and Ito's colours, then four of Tol's; with a marker each, none is told by colour alone.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#999933", "#117733"),
)
MARKERS = "os^Dvp<>hX"
SIZE = (6.4, 4.4)
MOST_BARS = 300
MOST_OUTPUTS = 6  # of a user's function, that `analyze` draws
DASHES = ("-", "--", ":", "-.")

AXIS_LABELS = {
    "D": "diffusion coefficient $D$ (spacings² · $k_1$)",
    "N": "node capacity $N$ (particles)",
    "width": "strip width (nodes)",
    "length": "strip length (nodes)",
    "initial_density": "initial density $a/N$",
}
TIME_LABEL = "time $t$ ($1/k_1$)"
VELOCITY_LABEL = r"front velocity $(dx/dt)/\sqrt{D}$ (paper units)"


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    # Only here, as importing pyplot commits a program to a back end.
    from matplotlib import pyplot

    return pyplot.subplots(figsize=SIZE, layout="constrained")[1]


def plain(text: Hashable, most: int = MOST_CHARACTERS) -> str:
    """A user's text as matplotlib will show it: no mathtext, and not hidden from a legend."""
    escaped = shortened(str(text), most).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def axis_label(ensemble: Ensemble, name: str) -> str:
    labels = {**AXIS_LABELS, **theory_for(ensemble).axis_labels} if ensemble.is_automaton else {}
    return labels.get(name) or symbol(ensemble, name)


def described(array: xr.DataArray, name: str, more: str = "") -> str:
    """An axis's label, from a variable's own long name and units."""
    text, units = str(array.attrs.get("long_name", name)), array.attrs.get("units", "1")
    return plain(text, 60) + more + ("" if units == "1" else f" ({plain(units)})")


def symbol(ensemble: Ensemble, name: Hashable) -> str:
    """The automaton's parameters may be Greek letters, spelt out."""
    with suppress(KeyError):
        if ensemble.is_automaton:
            case = "SMALL" if str(name).islower() else "CAPITAL"
            return unicodedata.lookup(f"GREEK {case} LETTER {name}".replace("ambda", "amda"))
    return plain(name)


def draw_band(ax: Axes, x: ArrayLike, y: NDArray, error: NDArray, **line: Any) -> None:
    ax.plot(x, y, linewidth=1.2, **line)
    ax.fill_between(x, y - error, y + error, color=line["color"], alpha=0.2, linewidth=0)


def draw_points(
    ax: Axes, index: int, label: str, x: ArrayLike, y: ArrayLike, error: ArrayLike
) -> Line2D:
    """Draw the series with this index, and return its entry for the legend."""
    style: dict[str, Any] = {"color": COLOURS[index], "linestyle": "none", "zorder": 3}
    if np.isfinite(y).sum() > MOST_BARS:
        ax.plot(x, y, marker=".", markersize=2, rasterized=True, **style)
        return key(label or "simulation", marker=".", **style)
    style |= {"marker": MARKERS[index], "markersize": 5, "markerfacecolor": "none"}
    ax.errorbar(x, y, error, elinewidth=1, capsize=2, **style)
    return key(label or "simulation", **style)


def key(label: str, **style: Any) -> Line2D:
    """A legend's entry for a style that several curves share."""
    style = {"color": "black", "linewidth": 1.2, **style}
    return Line2D([], [], label=label, **style)


def band_keys(labels: Sequence[str]) -> list:
    """A legend's entries for bands in the first few colours."""
    return [key(text, color=COLOURS[i], linewidth=5) for i, text in enumerate(labels) if text]


def caption(parts: Sequence[Ensemble], marks: str = "") -> str:
    """The seeds, the run's time, and what the bars or bands mean."""
    counts = np.concatenate([part.done.sum("seed").values.ravel() for part in parts])
    low, high = int(counts[counts > 0].min()), int(counts.max())
    text = f"{low:,} to " * (low < high) + f"{counted(high, 'seed')} a point"
    ds, transient = parts[0].ds, parts[0].transient
    if "time" in ds.indexes and ds["time"].dtype.kind in "fiu":
        text += f", run to t = {float(ds['time'].max()):g}"
        text += f" with a transient of {transient:g}" * (transient > 0)
    return text + (f"; {marks} are ± 1 standard error" if marks else "")


def finish(ax: Axes, title: str, keys: list, caption: str = "", **legend: Any) -> Axes:
    ax.set_title(title, fontsize="small", wrap=True)
    has_words = bool(ax.texts)  # which a legend would not keep clear of
    if caption:
        under: dict[str, Any] = {"xycoords": ax.xaxis.label, "textcoords": "offset points"}
        ax.annotate(caption, (0.5, 0), (0, -4), ha="center", va="top", size="x-small", **under)
    if (len(keys) > 5 or has_words) and not legend:
        legend = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    if keys:
        # In a frame, or its marker passes for a data point.
        ax.legend(handles=keys, fontsize="small", framealpha=0.9, **legend)
    return ax


def is_logarithmic(values: NDArray) -> bool:
    """Whether these values are spread more evenly on a logarithmic axis."""
    if (
        values.dtype.kind not in "fiu"
        or values.size < 3
        or not 0 < values.min() < values.max() < np.inf
    ):
        return False
    ordered = np.sort(values).astype(float)
    linear, logarithmic = (np.diff(v).max() / np.ptp(v) for v in (ordered, np.log(ordered)))
    return bool(ordered[-1] >= 8 * ordered[0] and logarithmic < linear)


def tick_on(ax: Axes, values: NDArray) -> None:
    """Put the x axis's ticks on the swept values, if they are few, and far enough apart."""
    ticks = np.unique(values[np.isfinite(values)])
    places = np.log(ticks) if ax.get_xscale() == "log" else ticks
    labels = [f"{tick:.3g}" if abs(tick) < 100 else f"{tick:g}" for tick in ticks]
    if 1 < len(ticks) <= 11 and np.diff(places).min() > 0.016 * np.ptp(places) * max(
        map(len, labels)
    ):
        is_clear = len(set(labels)) == len(labels)
        ax.set_xticks(ticks, labels if is_clear else [f"{tick:g}" for tick in ticks])
        ax.set_xticks([], minor=True)


def set_logarithmic(ax: Axes, which: str, values: NDArray) -> None:
    """A logarithmic axis, labelled in plain numbers."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    if values.max() <= 1000 * values.min():
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())

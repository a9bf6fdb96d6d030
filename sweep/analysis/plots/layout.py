"""Keep a figure's words clear of its data, of each other and of its edges.

The axes get their final size only when the figure is drawn, so everything here is made to fit
axes that are somewhat smaller than they are now.
"""

import math
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.path import Path
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox, ScaledTranslation

_SHRINKAGE = 0.88
_PLACES: dict[Any, Any] = {
    "upper right": "NE",
    "upper left": "NW",
    "lower right": "SE",
    "lower left": "SW",
    "center right": "E",
    "center left": "W",
    "upper center": "N",
    "lower center": "S",
}
_UNBROKEN = re.compile(r"(?<!\\)\$.*?(?<!\\)\$| [=→] ")  # mathtext, and both sides of a sign


def wrap(text: Text, ax: Axes) -> None:
    """Break a text into lines that are no longer than the side of the axes that it runs along."""
    side = int(text.get_rotation() == 90)
    room = ax.bbox.size[side] * (1 if side else 1.05)
    lines = _UNBROKEN.sub(lambda found: found[0].replace(" ", "\0"), text.get_text()).split("\n")
    most = max(map(len, lines))
    while most > 20 and (length := text.get_window_extent().size[side]) > room:
        most = int(most * min(0.95, room / length))
        filled = (
            textwrap.fill(line, most, break_long_words="$" not in line, break_on_hyphens=False)
            for line in lines
        )
        text.set_text("\n".join(filled).replace("\0", " "))


def thin_ticks(ax: Axes) -> None:
    """Where the x axis's labels would touch, keep only every second or third, and so on."""
    low, high = sorted(ax.get_xlim())
    labels = [each for each in ax.get_xticklabels() if low <= each.get_position()[0] <= high]
    if len(labels) < 2 or labels[0].get_rotation():
        return
    boxes = np.array([label.get_window_extent().intervalx for label in labels])
    centres, widths = _SHRINKAGE * boxes.mean(axis=1), np.ptp(boxes, axis=1) + ax.figure.dpi / 20
    for step in range(1, len(labels) + 1):
        if (np.diff(centres[::step]) > (widths[::step][1:] + widths[::step][:-1]) / 2).all():
            break
    if step > 1:
        kept = labels[::step]
        if ax.get_xscale() == "log":  # where whole decades read best
            decades = [each for each in labels if math.log10(each.get_position()[0]) % 1 == 0]
            kept = decades if 1 < len(decades) <= len(kept) else kept
        ax.set_xticks([each.get_position()[0] for each in kept], [each.get_text() for each in kept])


def place_legend(ax: Axes, keys: list, caption: Text | None) -> None:
    """Put the legend where the axes are empty, or else under them and their caption."""
    # In a frame, or its marker passes for a data point.
    legend = ax.legend(handles=keys, fontsize="small", framealpha=1, loc="upper right")
    for text in legend.get_texts():
        wrap(text, ax)
    ax.get_xlim(), ax.get_ylim()  # which settles them
    em = legend.prop.get_size_in_points() * ax.figure.dpi / 72
    size = np.array(legend.get_window_extent().size)
    box = Bbox.from_bounds(0, 0, *(size + em) / _SHRINKAGE)
    if (box.size < 0.8 * np.array(ax.bbox.size)).all():
        drawn = list(_drawn(ax))
        for name, compass in _PLACES.items():
            place = box.anchored(compass, ax.bbox)
            if not any(path.intersects_bbox(place, filled) for path, filled in drawn):
                legend.set_loc(name)
                return
    bottom = (ax.xaxis.get_tightbbox() or ax.bbox).y0  # this places the label, and so the caption
    if caption:
        bottom = caption.get_window_extent().y0
    drop = ScaledTranslation(0, (bottom - ax.bbox.y0) / ax.figure.dpi, ax.figure.dpi_scale_trans)
    widths = [text.get_window_extent().width + 4 * em for text in legend.get_texts()]
    ax.legend(
        keys,
        [text.get_text() for text in legend.get_texts()],
        fontsize="small",
        loc="upper center",
        ncols=_columns(widths, 1.05 * ax.bbox.width),
        columnspacing=1.2,
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + drop,
    )


def _columns(widths: list[float], room: float) -> int:
    """The number of columns that holds entries of these widths in the fewest rows."""
    for rows in range(1, len(widths)):
        columns = np.array_split(widths, math.ceil(len(widths) / rows))
        if sum(column.max() for column in columns) <= room:
            return len(columns)
    return 1


def _drawn(ax: Axes) -> Iterator[tuple[Path, bool]]:
    """The outlines of points, curves, bars, bands and words, in pixels, and whether each is filled.

    Patches are left out, as they only shade the background.
    """
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        if line.get_linestyle() == "None":  # each point is a stroke with no length
            codes = np.tile([Path.MOVETO, Path.LINETO], len(path))
            path = Path(np.repeat(path.vertices, 2, axis=0), codes)
        yield path, False
    for collection in ax.collections:
        if isinstance(collection, QuadMesh):
            yield ax.transAxes.transform_path(Path.unit_rectangle()), True
        else:
            for path in collection.get_paths():
                yield collection.get_transform().transform_path(path), len(path) > 2
    for text in ax.texts:
        if not isinstance(text, Annotation):  # the caption, which is outside
            yield Path(text.get_window_extent().corners()[[0, 1, 3, 2, 0]]), True

"""What `frontsweep analyze` writes and prints."""

from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.columns import Summary, summarize
from sweep.analysis.ensemble import Ensemble, joined
from sweep.analysis.gallery import suitable_figures, write_figures
from sweep.analysis.table import as_text, format_table, shortened, write_csv
from sweep.errors import FrontsweepError
from sweep.text import printable

__all__ = ["write_report"]

MOST_COLUMNS = 11


def write_report(ds: xr.Dataset, directory: Path) -> str:
    """Write summary.csv and the figures. Return the table, the warnings and the files' names."""
    ensemble = Ensemble(ds)
    summary = summarize(ensemble)
    parameters = {name: ensemble.status[name] for name in ensemble.parameters}
    if ensemble.is_automaton and {"lattice", "width"} <= parameters.keys():
        # Where lattices are swept, the coordinate is the width of the others.
        parameters["width"] = xr.where(parameters["lattice"] == "chain", 1, parameters["width"])
    points = ensemble.done.isel(seed=0, drop=True).variable
    columns = {
        name: array.variable.set_dims(dict(points.sizes)).values.ravel()
        for name, array in joined(parameters, summary.columns).items()
    }
    table = directory / "summary.csv"
    try:
        directory.mkdir(parents=True, exist_ok=True)
        write_csv(columns, table)
        figures = write_figures(suitable_figures(ensemble, summary), directory)
    except OSError as error:
        raise FrontsweepError(printable(f"cannot write the report: {error}")) from error

    warnings = [*summary.omissions, *filter(None, [summary.advice])]
    paragraphs = [
        _overview(ensemble, summary, columns),
        "\n".join(printable(f"warning: {warning}") for warning in warnings),
        f"Wrote{', with a PDF beside each PNG' if figures else ''}:\n"
        + "\n".join(f"  {printable(str(path))}" for path in (table, *reversed(figures))),
    ]
    return "\n\n".join(filter(None, paragraphs))


def _overview(ensemble: Ensemble, summary: Summary, columns: dict[str, NDArray]) -> str:
    """The fixed parameters on one line, then the main columns at the points that have results."""
    rows = np.flatnonzero(ensemble.done.any("seed"))
    if not rows.size:
        return "No task has finished yet."
    swept = [name for name in ensemble.parameters if (columns[name] != columns[name][0]).any()]
    fixed = ", ".join(
        f"{shortened(name)} = {shortened(as_text(columns[name][0]))}"
        for name in ensemble.parameters
        if name not in swept
    )
    # By place, because a clash with a parameter may have changed a column's name.
    names = dict(zip(summary.columns, list(columns)[len(ensemble.parameters) :], strict=True))
    wanted = swept + [names[name] for name in summary.headline[:MOST_COLUMNS]]
    shown = {name: columns[name] for name in wanted}
    return "\n".join(filter(None, [fixed, format_table(shown, rows)]))

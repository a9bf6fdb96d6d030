"""A job's listed points: a file, a list of mappings, or a DataFrame."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sweep.errors import InputError
from sweep.job.keys import match_keys, meant_by
from sweep.job.table_file import read_table
from sweep.job.values import checked_column, key_of, plain
from sweep.tasks import limits
from sweep.tasks.experiment import Experiment
from sweep.tasks.grid import Row, rows_of
from sweep.tasks.values import Value
from sweep.text import counted

_FORMS = "give a CSV file, [[points]] tables, a list of mappings or a DataFrame"


class Listed(NamedTuple):
    """Checked points. A job that lists none has the defaults."""

    columns: Mapping[str, tuple[Value, ...]] = {}
    rows: Sequence[Row] = ()  # as they were given
    points: tuple[Row, ...] = ()  # the same, without repeats
    headings: Sequence[str] = ()  # as they were written
    warnings: Sequence[str] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.columns)


def is_a_table(given: Any) -> bool:
    return isinstance(given, list | tuple) or hasattr(given, "columns")


def listed_points(given: Any, folder: Path, experiment: Experiment) -> Listed:
    lines, takes_any = None, experiment.takes_any_parameter
    given, names = _file_and_names(given) if isinstance(given, Mapping) else (given, [])
    if isinstance(given, str | os.PathLike):
        where = str(path := folder / Path(given).expanduser())
        written, lines = read_table(path, experiment.parameters, takes_any, names)
    else:
        where, written = "points", _columns(given)
    if not any(written.values()):
        raise InputError(f"{where} lists no point: {_FORMS}")

    def place(row: int) -> str:
        return f"line {lines[row]}" if lines else f"point {row}"

    columns = {}
    matched = match_keys(
        written, experiment.parameters, where, takes_any=takes_any, reasons=experiment.not_taken
    )
    for name, cells in matched.items():
        values: list[Value] = []
        try:
            values += checked_column(name, key_of(name, experiment), cells)
        except InputError as error:  # the list has those before the one that failed
            raise InputError(f"{where}, {place(len(values))}: {error}") from None
        columns[name] = tuple(values)
    rows = rows_of(columns, columns.values())
    points, warnings = tuple(dict.fromkeys(rows)), []
    if len(points) < len(rows):
        # The two agree up to the first repeat.
        repeat = next((i for i, point in enumerate(points) if point is not rows[i]), len(points))
        warnings.append(
            f"in {where}, {place(repeat)} repeats {place(rows.index(rows[repeat]))}. A point is "
            f"run once, so these {len(rows):,} rows give {counted(len(points), 'point')}. To get "
            "one result for each row, use sweep.load_job(JOB).by_row(ds)."
        )
    return Listed(columns, rows, points, [*map(str, written)], warnings)


def _file_and_names(table: Mapping[str, Any]) -> tuple[Any, list[str]]:
    example = 'as in points = { file = "points.txt", columns = ["D", "beta"] }'
    if not any(meant_by(str(key), ("file", "columns")) for key in table):
        raise InputError(f"points = {table!r:.60} is not a list of points: {_FORMS}")
    parts = match_keys(table, ("file", "columns"), "points")
    file, names = parts.get("file"), plain(parts.get("columns", []))
    are_names = isinstance(names, list) and all(isinstance(name, str) for name in names)
    if not (isinstance(file, str | os.PathLike) and are_names):
        raise InputError(f"points needs a file and a list of its columns' names, {example}")
    if len(set(names)) < len(names):
        raise InputError("points has two columns of one name: rename one")
    return file, names


def _columns(given: Any) -> dict[str, list[Any]]:
    if is_a_table(given):
        limits.check_limit(len(given), limits.POINTS, "points lists {} rows", "use several stores")
    if hasattr(given, "columns"):
        if len(set(given.columns)) < len(given.columns):
            raise InputError("points has two columns of one name: rename one")
        table = given.reset_index() if hasattr(given, "index") and all(given.index.names) else given
        names = [name for name in table.columns if not str(name).startswith("Unnamed: ")]
        return {name: table[name].to_list() for name in names}
    if not is_a_table(given) or not all(isinstance(point, Mapping) for point in given):
        raise InputError(f"points = {given!r:.60} is not a list of points: {_FORMS}")
    for number, point in enumerate(given):
        if point.keys() != given[0].keys():
            raise InputError(
                f"point {number} has {', '.join(map(str, point))}, but point 0 has "
                f"{', '.join(map(str, given[0]))}: give each the same parameters"
            )
    return {name: [point[name] for point in given] for name in (given[0] if given else ())}

"""Read a table of points from a CSV file, as people and spreadsheets save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sweep.errors import InputError
from sweep.job.keys import meant_by
from sweep.job.reading import UNDECODED, read_text
from sweep.tasks import limits
from sweep.tasks.experiment import Key

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[+-]?inf(?:inity)?", re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+(?:e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DIGITS = re.compile(r"[+-]?\d[\d.,' ]*%?")
_UNNAMED = re.compile(r"|unnamed: \d+", re.IGNORECASE)
_COMMENT = re.compile(r"#(\s|#|$)")  # and not #DIV/0!
_MISSING = ("", "nan", "na", "n/a", "#n/a")


class Line(NamedTuple):
    number: int
    cells: list[str]


Refusal = Callable[[int, str], InputError]


def read_table(path: Path, keys: Mapping[str, Key]) -> tuple[dict[str, list[Any]], list[int]]:
    """Return the columns by heading, and each row's line. `keys` are the known parameters."""

    def refusal(line: int, fault: str) -> InputError:
        return InputError(f"{path}, line {line}: {fault}")

    text = read_text(path, limits.POINTS_FILE_BYTES, "use several jobs")
    declared = re.match(r'"?sep=(.)"?\n', text)
    text = "\n" + text[declared.end() :] if declared else text
    try:
        splits = {mark: [*_lines(text, mark)] for mark in _separators(text, declared)}
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}): save it as CSV") from None
    found = {mark: _header(lines, keys) for mark, lines in splits.items()}
    mark = max(found, key=lambda mark: found[mark][0])
    if found[mark][1] is None:
        raise InputError(f"{path} has no header and rows: give a line of names, then the points")
    header, *rows = splits[mark][found[mark][1] :]
    for number, cells in rows:
        if len(cells) > len(header.cells):
            fix = "with decimal commas, separate the columns by semicolons" * (mark == ",")
            fault = f"{len(cells)} values stand under {len(header.cells)} names"
            raise refusal(number, f"{fault}: {fix or 'name every column'}")
    columns: dict[str, list[str]] = {}
    for place, name in enumerate(header.cells):
        cells = [row.cells[place] if place < len(row.cells) else "" for row in rows]
        if _UNNAMED.fullmatch(name) and (not columns or not any(cells)):
            continue  # pandas' index, or a margin
        if name in columns or not name:
            raise refusal(header.number, f"column {place + 1} needs a name of its own")
        columns[name] = cells
    numbers, mark = [row.number for row in rows], mark if mark in text else ","
    return _values(columns, numbers, keys, mark, refusal), numbers


def _separators(text: str, declared: re.Match[str] | None) -> str:
    """List those to try. The first wins a tie, so a lone column of decimal commas stays whole."""
    return declared[1] if declared else ";" + "".join(mark for mark in "\t|," if mark in text)


def _lines(text: str, mark: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip().strip("\u200b\ufeff") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not _COMMENT.match(cells[0]):
            yield Line(reader.line_num, cells)


def _header(lines: list[Line], keys: Mapping[str, Key]) -> tuple[tuple[int, int], int | None]:
    """Return the score and the place of the best header line. A title may stand above it."""
    best: tuple[tuple[int, int], int | None] = (-1, 0), None
    for place, (_, cells) in enumerate(lines[: min(20, len(lines) - 1)]):
        names = [cell for cell in cells if not _UNNAMED.fullmatch(cell)]
        if any(_NUMBER.fullmatch(name.replace(",", ".")) for name in names):
            if best[1] is not None and len(names) >= best[0][1]:
                break
            continue
        known = sum(meant_by(name, keys) is not None for name in names)
        score = known, sum(name.isidentifier() for name in names)
        if names and score > best[0]:
            best = score, place
    return best


def _values(
    columns: Mapping[str, list[str]],
    lines: list[int],
    keys: Mapping[str, Key],
    mark: str,
    refusal: Refusal,
) -> dict[str, list[Any]]:
    is_text = {name: keys.get(meant_by(name, keys) or "", Key("")).kind is str for name in columns}
    cleaned = {
        name: cells if is_text[name] else [*map(_plain, cells)] for name, cells in columns.items()
    }
    numeric = [cell for name, cells in cleaned.items() if not is_text[name] for cell in cells]
    # 1.234 and 1,234 are whole numbers in some countries. Another cell, such as 0,5, must tell.
    marked = [c for c in numeric if "," in c or (mark != "," and "." in c)]
    sure = {
        "," if "," in c else "." for c in marked if _is_fraction(c) and not _GROUPED.fullmatch(c)
    }
    found = {}
    for name, cells in cleaned.items():
        values: list[Any] = []
        for line, cell, written in zip(lines, cells, columns[name], strict=True):
            if UNDECODED.search(name + cell):
                raise refusal(line, "it is not UTF-8: save the file as CSV UTF-8")
            if not cell or (cell.lower() in _MISSING and not is_text[name]):
                raise refusal(line, f"{name} has no value: give one, or remove the line")
            if marked and not is_text[name] and _is_doubtful(cell, mark, sure):
                fix = "write it with no thousands separator, and fractions as 0.5 or 1.2340"
                raise refusal(line, f"{name} = {written} could be read in two ways: {fix}")
            values.append(written if is_text[name] else _value(cell, written))
        words = [i for i, value in enumerate(values) if isinstance(value, str)]
        for i in words if not is_text[name] else ():
            if len(words) < len(values) or _DIGITS.fullmatch(cells[i]):
                raise refusal(lines[i], f"{name} = {values[i]!r} is not a number: write it as 0.5")
        found[name] = values
    return found


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-").strip()


def _is_fraction(cell: str) -> bool:
    return bool(_COMMA_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(cell))


def _is_doubtful(cell: str, mark: str, sure: set[str]) -> bool:
    if not _GROUPED.fullmatch(cell):
        return False
    if "," in cell:
        return sure != {","}
    return "," in sure or (mark == ";" and not sure)


def _value(cell: str, written: str) -> Any:
    if _is_fraction(cell):
        return int(cell) if cell.lstrip("+-").isdigit() else float(cell.replace(",", "."))
    return {"true": True, "false": False}.get(cell.lower(), written)

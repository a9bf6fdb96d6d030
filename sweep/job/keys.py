"""Match the keys that people write to the ones that are meant."""

from collections.abc import Collection, Mapping
from typing import Any

from lga.models.formula import spelt
from sweep.errors import InputError
from sweep.text import suggestion


def _folded(key: str) -> str:
    """Lower case, with Greek letters spelt out."""
    return spelt(key).strip().casefold()


def meant_by(key: str, known: Collection[str]) -> str | None:
    if key in known:
        return key
    if spelt(key) in known:
        return spelt(key)
    matches = [name for name in known if _folded(name) == _folded(key)]
    if len(matches) > 1:
        raise InputError(f"{key!r} could be {' or '.join(matches)}: write it as one of them")
    return matches[0] if matches else None


def match_keys(
    table: object,
    known: Collection[str],
    where: str,
    *,
    takes_any: bool = False,
    elsewhere: Mapping[str, Collection[str]] | None = None,
) -> dict[str, Any]:
    """Return the table with its keys spelt as known. `elsewhere` has the other tables' keys."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of keys and values, not {table!r:.60}")
    matched: dict[str, Any] = {}
    for written, value in table.items():
        key = str(written)
        # Where any name is taken, `n` beside `N` is a parameter of its own.
        name = meant_by(
            key, [n for n in known if n == key or n not in table] if takes_any else known
        )
        if name is None and not takes_any:
            homes = [home for home, keys in (elsewhere or {}).items() if meant_by(key, keys)]
            fix = f"move it under {homes[0]}" if homes else suggestion(key, known)
            raise InputError(f"{key!r} is not a key of {where}: {fix}")
        if (name or key) in matched:
            raise InputError(f"{name} is given twice in {where}, once as {key!r}: keep one")
        matched[name or key] = value
    return matched

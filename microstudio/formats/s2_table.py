"""A target from a text table with two columns: the distance, and S2."""

import math
import re
import unicodedata
from functools import partial
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import SET_THE_SCALE
from microstudio.core.target import Target
from microstudio.formats.cells import Row, rows_of
from microstudio.formats.text import microns_in, text_of

EXTENSIONS = (".csv", ".tsv", ".txt")
_LARGEST_FILE = 2**24
_PIXELS = ("px", "pixel", "pixels", "voxel", "voxels")


def read(path: Path) -> Target:
    if path.stat().st_size > _LARGEST_FILE:
        raise MicroStudioError(f"{path.name} is too large for a table of r and S2; keep only those two columns.")
    rows = _without_remarks(rows_of(unicodedata.normalize("NFKC", text_of(path))))
    first = next((k for k, (_, cells) in enumerate(rows) if sum(_number(c) is not None for c in cells) > 1), None)
    if first is None:
        raise MicroStudioError(f"{path.name} holds no row of numbers; a table needs two columns, r and S2.")
    if first and any(_number(cell) is not None for cell in rows[first - 1][1][:2]):  # a faulty row, not a heading
        first -= 1
    headings = _headings([cells for _, cells in rows[:first]])
    table = np.array([_pair(cells, f"Line {line} of {path.name}") for line, cells in rows[first:]])
    if len(headings) == 2 and headings[0].lower().replace("_", "").startswith("s2"):
        table, headings = table[:, ::-1], headings[::-1]
    r, s2 = table[np.argsort(table[:, 0])].T
    _check(r, s2, path.name)
    curve = partial(np.interp, xp=r, fp=s2)
    if (unit := _unit(headings[0] if headings else "", path.name)) is None:
        if r[-1] < 2:
            raise MicroStudioError(
                f"The distances in {path.name} end at {r[-1]:g} pixels; give them in pixels, "
                "or name their unit in the heading, as in r (µm)."
            )
        return Target.of(path.stem, curve, farthest=r[-1])
    side = float(r[1] * unit)
    note = f"A pixel is taken to be the table's first step, {side:.4g} µm. {SET_THE_SCALE}"
    return Target.of(path.stem, curve, farthest=r[-1], unit_length=unit, spacing=(side, side), warnings=(note,))


def _without_remarks(rows: list[Row]) -> list[Row]:
    """And without empty cells. A remark above all numbers stays, since it may be the heading."""
    kept, has_numbers = list[Row](), False
    for number, cells in rows:
        first, *others = (cell for cell in cells if cell)
        cells = [cell for cell in (first.lstrip("#% "), *others) if cell]
        is_remark, is_numeric = first.startswith(("#", "%")), any(_number(cell) is not None for cell in cells)
        if cells and not (is_remark and (has_numbers or is_numeric)):
            kept.append((number, cells))
            has_numbers |= is_numeric
    return kept


def _headings(above: list[list[str]]) -> list[str]:
    """The line over the numbers. Where that holds units alone, they join the names over it."""
    if not above:
        return []
    last = above[-1]
    unit = last[0].strip("()[] ").lower()
    if _is_unit(unit) or (len(above) > 1 and last[0][0] in "(["):
        names = above[-2] if len(above) > 1 and len(above[-2]) == 2 else ["r", "S2"]
        return [f"{name} ({unit})" for name in names]
    return last


def _is_unit(word: str) -> bool:
    return word in _PIXELS or bool(microns_in(word))


def _number(cell: str) -> float | None:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _pair(cells: list[str], place: str) -> list[float]:
    numbers = [value for value in map(_number, cells) if value is not None]
    if len(cells) != 2 or len(numbers) != 2:
        raise MicroStudioError(f"{place} holds {' | '.join(cells)[:60]!r}; each row needs two numbers, r and S2.")
    return numbers


def _check(r: np.ndarray, s2: np.ndarray, name: str) -> None:
    if len(r) < 3:
        raise MicroStudioError(f"{name} has only {len(r)} of the 3 or more rows that a curve needs; add rows.")
    if r[0] != 0:
        raise MicroStudioError(f"{name} starts at r = {r[0]:g}; its first column must start at 0, with the fraction.")
    if (repeated := r[1:][np.diff(r) == 0]).size:
        raise MicroStudioError(f"{name} gives r = {repeated[0]:g} twice; keep one row for each distance.")
    if not 0 < s2[0] < 1:
        raise MicroStudioError(
            f"{name} has S2(0) = {s2[0]:g}, but that is the fraction and must lie between 0 and 1; "
            "give probabilities, neither normalised nor in per cent."
        )


def _unit(heading: str, name: str) -> float | None:
    """In µm; None for pixels."""
    bracketed = re.search(r"[(\[]\s*(?:in\s+)?(.*?)\s*[)\]]", heading.lower())
    last_word = re.search(r"[\s_/,]([^\s_/,]+)$", heading.lower())
    if bracketed and not _is_unit(bracketed[1]):
        raise MicroStudioError(f"{name} gives r in {bracketed[1][:20]!r}, an unknown unit; use px, nm, µm or mm.")
    found = bracketed or last_word
    return (microns_in(found[1]) or None) if found else None

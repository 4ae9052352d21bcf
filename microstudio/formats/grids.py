"""Pictures and volumes as tables, as spreadsheets save them."""

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.formats.cells import Row, is_number, rows_of
from microstudio.formats.recognise import Stored, Wanted, narrowed, unitless
from microstudio.formats.text import decoded, microns_in, plain, text_of

_is_remark = re.compile("#(?!DIV/|N/A|VALUE!|REF!|NAME\\?|NUM!|NULL!|#+$)").match  # and no spreadsheet's error
_AXIS = re.compile(r"^([xyz])(?:[\s_/(\[]+([^\s)\]]+)[)\]]?)?$")  # perhaps with a unit


def is_a_grid(path: Path) -> bool:
    """Rather than a table of r and S2."""
    with path.open("rb") as file:
        rows = rows_of(plain(decoded(file.read(1 << 20))))
    numbers = [[float(cell.replace(",", ".")) for cell in cells[:9] if is_number(cell)] for _, cells in rows]
    return bool(rows) and (width := np.median([*map(len, numbers[-200:])])) > 2 and not (width < 9 and _is_s2(numbers))


def _is_s2(rows: list[list[float]]) -> bool:
    """Whether the first columns are distances from 0 and a curve that falls from a fraction, whatever follows them."""
    r, s2 = np.array([row[:2] for row in rows if len(row) > 2]).T
    return bool(r[0] == 0 and (r[1:] > r[:-1]).all() and 0 < s2[-1] < s2[0] == s2.max() < 1)


def read_table(path: Path, wanted: Wanted) -> Stored:
    """A row of values for each row of the picture; or under the headings x, y and perhaps z, a row for each cell."""
    every = rows_of(text_of(path))
    rows = [row for row in every if not _is_remark(row[1][0])]
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    first = next((k for k, (_, cells) in enumerate(rows) if len(cells) > width / 2 and _is_mostly_numbers(cells)), 0)
    rows, warnings = rows[first:], list[str]()
    above = [
        (line, [cell.lower().lstrip("# ") for cell in cells if cell != "#"])
        for line, cells in every[: every.index(rows[0])]
    ]
    for place, (_, headings) in reversed(list(enumerate(above))):
        if {"x", "y"} < {_AXIS.sub(r"\1", one) for one in headings} and len(headings) <= 20:
            return _from_points(
                headings,
                [row for row in above[place + 1 :] if len(row[1]) == width and any(map(is_number, row[1]))] + rows,
                path.name,
                wanted,
            )
    headings = above[-1][1] if above else []
    if width in (3, 4) and len(rows) > 8:
        with suppress(MicroStudioError):
            found = _from_points([*"xyz"[: width - 1], "value"], rows, path.name, Wanted())
            if min(found.array.shape) > 2 or found.array.size > 30:
                return replace(found, warnings=("Its first columns were taken for x, y and any z.", *found.warnings))
    margin = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in rows)
    corner, *others = rows[0][1][margin:]
    if not is_number(corner) and _counts(others, 2):  # as pandas writes it
        rows, margin = rows[1:], margin + 1
    elif _counts([corner, *others], 9) and not any(_counts(cells[margin:], 9) for _, cells in rows[1:2]):
        rows = rows[1:]
        warnings.append("The first row counts the columns, and was taken for their headings.")
    elif (
        headings
        and (len(headings) == width - 1 or not headings[0])
        and _counts([cells[margin] for _, cells in rows], 2)
    ):
        margin += 1
    table = np.array([_numbers(cells[margin:], width - margin, f"Line {line} of {path.name}") for line, cells in rows])
    return Stored(narrowed(table), False, warnings=tuple(warnings))


def _is_mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(bool, map(is_number, cells))) > sum(map(bool, cells))


def _counts(cells: list[str], fewest: int) -> bool:
    return len(cells) >= fewest and any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))


def _numbers(cells: list[str], count: int, place: str) -> np.ndarray:
    if len(cells) != count:
        raise MicroStudioError(f"{place} has {len(cells)} values, and the others have {count}; complete or remove it.")
    try:
        return np.array([cell.replace(",", ".") for cell in cells], float)
    except ValueError:
        odd = next(cell for cell in cells if not is_number(cell))
        cause = f"holds {odd[:30]!r}, which is no number" if odd else "has an empty cell"
        raise MicroStudioError(f"{place} {cause}; correct it.") from None


def _from_points(headings: list[str], rows: list[Row], file_name: str, wanted: Wanted) -> Stored:
    units = {found[1]: microns_in(found[2] or "") for found in map(_AXIS.match, headings) if found}
    headings = [_AXIS.sub(r"\1", heading) for heading in headings]

    def column(heading: str) -> np.ndarray:
        place = headings.index(heading)
        cells = ["".join(own[place : place + 1]) for _, own in rows]
        for (line, _), cell in zip(rows, cells, strict=True):
            if not is_number(cell):
                _numbers([cell], 1, f"Line {line} of {file_name}, under {heading},")
        return _numbers(cells, len(cells), file_name)

    axes = {axis: np.unique(column(axis), return_inverse=True) for axis in "zyx" if axis in headings}
    if not all(np.isfinite(places).all() for places, _ in axes.values()):
        raise MicroStudioError(f"{file_name} has a coordinate that is NaN or infinite; correct it.")
    # A column of remarks is no array.
    names = [one for one, cell in zip(headings, rows[len(rows) // 2][1], strict=False) if is_number(cell)]
    name = wanted.array_among([one for one in names if one not in ("", "x", "y", "z")], file_name)
    values, shape = column(name), [len(places) for places, _ in axes.values()]
    steps = {axis: np.diff(places) for axis, (places, _) in axes.items() if len(places) > 1}
    is_even = all(np.allclose(one, one[0], 0.02, 0) for one in steps.values()) and math.prod(shape) == len(values)
    indices = [own for _, own in axes.values()]
    if not is_even or np.bincount(flat := np.ravel_multi_index(indices, shape)).max() > 1:
        raise MicroStudioError(f"The points of {file_name} do not fill an even grid; give each cell once.")
    array = narrowed(values[np.argsort(flat)]).reshape(shape)
    spacing = tuple(float(one.mean()) * units[axis] for axis, one in steps.items())
    if len(spacing) > 1 and all(spacing):
        return Stored(array, False, spacing=spacing, array_name=name)
    return Stored(array, False, warnings=unitless([one.mean() for one in steps.values()][::-1]), array_name=name)

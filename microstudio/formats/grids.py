"""Pictures and volumes as text: GSLIB, and tables as spreadsheets save them."""

import csv
import math
import re
from collections import Counter
from pathlib import Path

import numpy as np

from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.limits import require_room
from microstudio.formats import raw
from microstudio.formats.recognise import Stored, Wanted, narrowed, unitless
from microstudio.formats.text import check_count, decoded, numbers_in, plain, text_of

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_is_number = re.compile(rf"{_NUMBER}|nan|[-+]?inf", re.I).fullmatch
_LONGEST_HEADER = 1 << 16


def read_gslib(path: Path, wanted: Wanted) -> Stored:
    """A title, the number of variables, a name for each, and a row of values for each cell with x running fastest."""
    text = text_of(path)
    lines = list(re.finditer(r"[^\s;,][^\n]*", text[:_LONGEST_HEADER]))
    words = [re.split(r"[\s;]+|,(?!\d)", line[0].strip(" \t;,")) for line in lines]
    for place, own in enumerate(words[:50]):
        count = int(own[0]) if re.fullmatch("[0-9]{1,3}", own[0]) else 0
        after = [bool(_is_number(one[0].split(",")[0])) for one in words[place + 1 : place + count + 2]]
        if count and after == [False] * count + [True]:
            break
    else:
        raise MicroStudioError(
            f"{path.name} lacks GSLIB's header: a title, a count of variables and their names; add it."
        )
    names = [line[0].strip(" \t;,") for line in lines[place + 1 : place + count + 1]]
    values = numbers_in(text[lines[place + count].end() :], path.name)
    titles = [" ".join(own[1:]), *(line[0] for line in lines[:place][::-1])]
    if wanted.raw_shape:
        sides, spacing = raw.sides_of(wanted.raw_shape), list[float]()
    else:
        sides, spacing = _grid_in(titles, len(values) // count, path.name)
    check_count(len(values), count * require_room(sides, 8, path.name), path.name)
    data = [name for name in names if name.lower() not in ("x", "y", "z")]
    name = wanted.array_among(data or names, path.name)
    array = narrowed(values[names.index(name) :: count]).reshape(sides[::-1])
    return Stored(array, False, warnings=unitless(spacing), array_name=name)


def _grid_in(titles: list[str], cells: int, name: str) -> tuple[list[int], list[float]]:
    """The size along x, y and z, and the spacing that may follow it."""
    rows = [
        [float(one.replace(",", ".")) for one in re.findall(r"\d{1,12}(?:[.,]\d+(?![,\d]))?", title)]
        for title in titles
    ]
    for numbers, count in ((row, count) for count in (3, 2) for row in rows):
        for start in range(len(numbers) - count + 1):
            sides = numbers[start : start + count]
            if math.prod(sides) == cells and all(side == int(side) for side in sides):
                return [int(side) for side in sides], numbers[3:6] if len(numbers) == 9 else []
    raise ChoiceNeeded(
        f"{name} has {cells:,} cells, and its title gives no size that fits; if it is whole, give --raw-shape WxH[xD].",
        f"{name} has {cells:,} cells. What is its size, as WxH or WxHxD?",
        "raw_shape",
    )


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """The cells of each line that has any, with its number. A comma parts cells only where nothing else does."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if re.search(r"\w", line)]
    samples = [line for _, line in lines[len(lines) // 2 :: len(lines) // 8 + 1]]
    marks = Counter(next((mark for mark in ";\t|" if mark in line), "") for line in samples)
    mark = marks.most_common(1)[0][0] if marks else ""
    if not mark and any("," in line and not re.search(r"[^,\s] +[^,\s]", line) for line in samples):
        mark = ","
    rows = []
    for number, line in lines:
        if not mark:
            cells = line.split()
        else:
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True)) if '"' in line else line.split(mark)
        cells = [cell.strip() for cell in cells] if " " in line and mark else cells
        while cells and not cells[-1]:
            cells.pop()
        rows.append((number, cells))
    return rows


def is_a_grid(path: Path) -> bool:
    """Rather than a table of two columns."""
    with path.open("rb") as file:
        rows = _rows(plain(decoded(file.read(1 << 20))))
    return bool(rows) and np.median([sum(map(bool, map(_is_number, cells[:9]))) for _, cells in rows[-200:]]) > 2


def read_table(path: Path, wanted: Wanted) -> Stored:
    """A row of values for each row of the picture; or under the headings x, y and perhaps z, a row for each cell."""
    rows = [row for row in _rows(text_of(path)) if row[1] and not row[1][0].startswith("#")]
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    first = next((k for k, (_, cells) in enumerate(rows) if len(cells) > width / 2 and _is_mostly_numbers(cells)), 0)
    headings, rows = [cell.lower() for cell in rows[first - 1][1]] if first else [], rows[first:]
    margin = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in rows)
    warnings: tuple[str, ...] = ()
    if not rows[0][1][margin] or (
        len(rows[0][1]) == width and not _is_number(rows[0][1][margin]) and _counts(rows[0][1][margin + 1 :])
    ):
        rows, margin = rows[1:], margin + 1  # as pandas writes it
    elif _counts(rows[0][1][margin:]) and not any(_counts(cells[margin:]) for _, cells in rows[1:2]):
        rows, warnings = rows[1:], ("The first row counts the columns, and was taken for their headings.",)
    elif headings and len(headings) == width and not headings[margin] and _counts([cells[margin] for _, cells in rows]):
        margin += 1
    table = np.array([_numbers(cells[margin:], width - margin, f"Line {line} of {path.name}") for line, cells in rows])
    headings = [re.sub(r"\s*[(\[].*", "", heading) for heading in headings[margin:]]
    if len(headings) == table.shape[1] <= 20 and {"x", "y"} < set(headings):
        return _from_points(dict(zip(headings, table.T, strict=True)), path.name, wanted)
    return Stored(narrowed(table), False, warnings=warnings)


def _is_mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(bool, map(_is_number, cells))) > sum(map(bool, cells))


def _counts(cells: list[str]) -> bool:
    return len(cells) > 8 and any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))


def _numbers(cells: list[str], count: int, place: str) -> np.ndarray:
    if len(cells) != count:
        raise MicroStudioError(f"{place} has {len(cells)} values, and the others have {count}; complete or remove it.")
    try:
        return np.array([cell.replace(",", ".") for cell in cells], float)
    except ValueError:
        odd = next(cell for cell in cells if not _is_number(cell))
        raise MicroStudioError(f"{place} holds {odd[:30]!r}, which is no number; correct it.") from None


def _from_points(columns: dict[str, np.ndarray], file_name: str, wanted: Wanted) -> Stored:
    axes = [np.unique(columns.pop(axis), return_inverse=True) for axis in "zyx" if axis in columns]
    name, shape = wanted.array_among(list(columns), file_name), [len(places) for places, _ in axes]
    steps = [np.diff(places) for places, _ in axes if len(places) > 1]
    is_even = all(np.allclose(one, one[0], 0.02, 0) for one in steps) and math.prod(shape) == len(columns[name])
    if not is_even or len(np.unique(flat := np.ravel_multi_index([own for _, own in axes], shape))) < len(flat):
        raise MicroStudioError(f"The points of {file_name} do not fill an even grid; give each cell once.")
    array = narrowed(columns[name][np.argsort(flat)]).reshape(shape)
    return Stored(array, False, warnings=unitless([one.mean() for one in steps[::-1]]), array_name=name)

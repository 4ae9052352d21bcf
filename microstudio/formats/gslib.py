"""GSLIB's text format, which geostatistics programs use."""

import math
import re
from pathlib import Path

import numpy as np

from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.limits import require_room
from microstudio.formats import raw
from microstudio.formats.cells import is_number
from microstudio.formats.recognise import Stored, Wanted, narrowed, unitless
from microstudio.formats.text import check_count, numbers_in, text_of

_LONGEST_HEADER = 1 << 16


def read(path: Path, wanted: Wanted) -> Stored:
    """A title, the number of variables, a name for each, and a row of values for each cell with x running fastest."""
    text = text_of(path)
    lines = list(re.finditer(r"[^\s;,][^\n]*", text[:_LONGEST_HEADER]))
    words = [re.split(r"[\s;]+|,(?!\d)", line[0].strip(" \t;,")) for line in lines]
    for place, own in enumerate(words[:50]):
        count = int(own[0]) if re.fullmatch("[0-9]{1,3}", own[0]) else 0
        after = [bool(is_number(one[0].split(",")[0])) for one in words[place + 1 : place + count + 2]]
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
    rows = values.reshape(-1, count)
    places = [rows[:, k] for axis in "xyz" for k, one in enumerate(names) if one.lower() == axis]
    if len(places) > 1:
        rows = rows[_in_order(places, sides, path.name)]
    array = narrowed(rows[:, names.index(name)]).reshape(sides[::-1])
    return Stored(array, False, warnings=unitless(spacing), array_name=name)


def _in_order(places: list[np.ndarray], sides: list[int], name: str) -> np.ndarray:
    """Rows that give their x, y and z may come in any order."""
    order = np.lexsort(places)
    for axis, (own, length) in enumerate(zip(places, sides, strict=False)):
        grid = own[order].reshape(-1, length, math.prod(sides[:axis]))
        if len(np.unique(own)) != length or (grid != grid[:1, :, :1]).any():
            raise MicroStudioError(
                f"The {'xyz'[axis]} column of {name} does not fill the {length} cells that its size gives; "
                "check the title, or give `raw_shape=WxH[xD]`."
            )
    return order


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
        f"{name} has {cells:,} cells, and its title gives no size that fits; if it is whole, give `raw_shape=WxH[xD]`.",
        f"{name} has {cells:,} cells. What is its size, as WxH or WxHxD?",
        "raw_shape",
    )

"""A target from a text table with two columns: the distance, and S2."""

import csv
import math
import re
import unicodedata
from functools import partial
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import SET_THE_SCALE
from microstudio.core.target import Target
from microstudio.formats.text import decoded

EXTENSIONS = (".csv", ".tsv", ".txt")
_LARGEST_FILE = 2**24
_MICROMETRES = {"nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6, "å": 1e-4}
_MICROMETRES |= dict.fromkeys(("µm", "μm", "um", "micron", "microns"), 1.0)
_PIXELS = ("px", "pixel", "pixels", "voxel", "voxels")


def read(path: Path) -> Target:
    rows = _rows(unicodedata.normalize("NFKC", _text(path)))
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


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except FileNotFoundError:
        raise MicroStudioError(f"{path} does not exist; check its name and folder.") from None
    except OSError as error:
        raise MicroStudioError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > _LARGEST_FILE:
        raise MicroStudioError(f"{path.name} is too large for a table of r and S2; keep only those two columns.")
    return decoded(content)


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """The filled cells of each line, with its number. A comma parts cells only where nothing else does."""
    lines = [(number, line.strip()) for number, line in enumerate(text.replace("\0", "").splitlines(), 1)]
    numeric = next((line for _, line in reversed(lines) if re.match(r'"?[-+.\d]', line)), "")
    marks = [mark for mark in ";\t|," if mark in numeric]
    mark = marks[0] if marks and not re.fullmatch(r"\S*[^,\s] +[^,\s]\S*", numeric) else None
    rows: list[tuple[int, list[str]]] = []
    for number, line in lines:
        plain = line.lstrip("#% ")
        cells = next(csv.reader([plain], delimiter=mark, skipinitialspace=True)) if mark else _words(plain)
        cells = [cell.strip() for cell in cells if cell.strip()]
        # A remark can only be a heading.
        is_remark = plain != line and any(
            _number(cell) is not None for _, above in [*rows, (0, cells)] for cell in above
        )
        if cells and not is_remark:
            rows.append((number, cells))
    return rows


def _headings(above: list[list[str]]) -> list[str]:
    """The line over the numbers. Where that holds units alone, they join the names over it."""
    if not above:
        return []
    last = above[-1]
    unit = last[0].strip("()[] ").lower()
    if unit in (*_MICROMETRES, *_PIXELS) or (len(above) > 1 and last[0][0] in "(["):
        names = above[-2] if len(above) > 1 and len(above[-2]) == 2 else ["r", "S2"]
        return [f"{name} ({unit})" for name in names]
    return last


def _words(line: str) -> list[str]:
    return re.split(r"\s+(?![\s(\[])", line)


def _number(cell: str) -> float | None:
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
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
    if bracketed and bracketed[1] not in (*_MICROMETRES, *_PIXELS):
        raise MicroStudioError(f"{name} gives r in {bracketed[1][:20]!r}, an unknown unit; use px, nm, µm or mm.")
    found = bracketed or last_word
    return _MICROMETRES.get(found[1]) if found else None

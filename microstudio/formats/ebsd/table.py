"""The lines and the rows of numbers that .ang and .ctf files are made of."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import check_stop
from microstudio.formats.text import text_of

KEYWORD = "MicroStudio"
_ROW = re.compile(r'"?(?:[-+]?[.,]?\d|nan)', re.I)


def lines_of(path: Path) -> list[str]:
    """Only CR and LF end a line: `splitlines` would also break a name at some of its letters."""
    return [line.strip("\0 \t") for line in text_of(path).split("\n")]


def number(text: str | None) -> float:
    """0 for what is none."""
    found = re.match(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?", (text or "").strip('" \t'))
    return float(found[0].replace(",", ".")) if found else 0.0


def metadata_in(lines: Sequence[str]) -> str | None:
    return next((found[1] for line in lines if (found := re.search(KEYWORD + r':? (\{"microstudio".*\})', line))), None)


def rows_in(lines: list[str], start: int, widths: range, file_name: str) -> tuple[np.ndarray, list[str]]:
    """The first columns of the rows of numbers from line `start` on, as many as `widths` allows, and any warning."""
    places = [place for place in range(start, len(lines)) if _ROW.match(lines[place])]
    probe = lines[places[len(places) // 2]] if places else ""
    is_comma_separated = probe.count(",") >= widths[0] - 1 and ("." in probe or len(probe.split()) == 1)
    marks = {",": " " if is_comma_separated and ";" not in probe else ".", ";": " ", '"': " ", "|": " "}
    rows = "\n".join(lines[place] for place in places).translate(str.maketrans(marks)).split("\n")
    sampled = [len(_numbers(row)) for row in rows[:: len(rows) // 50 + 1]]
    full = max(sampled, key=lambda count: (sampled.count(count), count))
    if full < widths[0]:
        raise MicroStudioError(f"{file_name} holds no table of points; copy or export the scan again.")
    first = next(index for index, row in enumerate(rows) if len(_numbers(row)) >= widths[0])  # after any title
    last = len(rows) - (len(_numbers(rows[-1])) < full)  # a truncated file ends in mid-row
    width = min(full, widths[-1])
    try:
        table = np.loadtxt(rows[first:last], usecols=range(width), ndmin=2, comments=None)
    except ValueError:
        faulty = next(
            place for place, row in zip(places[first:], rows[first:], strict=True) if len(_numbers(row)) < width
        )
        raise MicroStudioError(
            f"Line {faulty + 1} of {file_name} is not a row of {full} numbers ({lines[faulty][:40]!r}); "
            "correct or remove it."
        ) from None
    return table, ["The file's last line is cut short, and was left out."] * (last < len(rows))


def _numbers(row: str) -> list[float]:
    found = []
    for word in row.split():
        try:
            found.append(float(word.replace("_", "x")))
        except ValueError:
            break
    return found


def whole_numbers(column: np.ndarray, file_name: str) -> np.ndarray:
    if not np.array_equal(column, np.rint(column)) or np.abs(column).max() > 1e6:
        raise MicroStudioError(
            f"The phase column of {file_name} holds other than phase numbers; export the scan again."
        )
    return column.astype(np.int32)


def checked_places(places: np.ndarray, file_name: str) -> np.ndarray:
    if not np.isfinite(places).all():
        raise MicroStudioError(f"Some points of {file_name} have no x or y; remove their lines.")
    return places


def plain(name: str) -> str:
    """A phase's name, as one field of one line."""
    return " ".join(name.split()) or "Unnamed"


def coordinates(picture: Microstructure) -> np.ndarray:
    """[x or y, row, column]."""
    return (np.indices(picture.shape) * np.reshape(picture.spacing or (1.0, 1.0), (2, 1, 1)))[::-1]


def write_rows(file: BinaryIO, header: list[str], columns: Sequence[np.ndarray | float], layout: str, end: str) -> None:
    file.write("".join(line + end for line in header).encode("utf-8", "replace"))
    table = np.stack(np.broadcast_arrays(*columns), -1).reshape(-1, len(columns))
    for start in range(0, len(table), 20_000):
        check_stop()
        part = table[start : start + 20_000]
        file.write((((layout + end) * len(part)) % tuple(part.ravel().tolist())).encode())

"""Split the lines of a table into cells, whatever parts them."""

import csv
import re
from collections import Counter
from typing import TypeAlias

# A line's number, and its cells.
Row: TypeAlias = tuple[int, list[str]]

is_number = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?|nan|[-+]?inf", re.I).fullmatch


def rows_of(text: str) -> list[Row]:
    """Of each line that holds anything, without the empty cells at its end."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if re.search(r"\w", line)]
    separator = _separator([line for _, line in lines])
    return [(number, cells) for number, line in lines if (cells := _cells(line, separator))]


def _separator(lines: list[str]) -> str:
    """Empty for white space. A comma parts cells only where nothing else does, since it may be a decimal mark."""
    lines = [line for line in lines if re.match(r'[\s;,|"]*[-+.\d]', line)] or lines  # titles have their own commas
    samples = [line.strip() for line in lines[len(lines) // 2 :: len(lines) // 8 + 1]]
    marks = Counter(next((mark for mark in ";\t|" if mark in line), "") for line in samples)
    if marks and (mark := marks.most_common(1)[0][0]):
        return mark
    return "," if any("," in line and not re.search(r"[^,\s] +[^,\s]", line) for line in samples) else ""


def _cells(line: str, separator: str) -> list[str]:
    if not separator:
        line = line.replace('"', "")
        # A unit belongs to the heading before it, as in r (µm).
        return re.split(r"\s+(?![\s(\[])", line.strip()) if "(" in line or "[" in line else line.split()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells] if " " in line or "\t" in line else cells
    while cells and not cells[-1]:
        cells.pop()
    return cells

"""VTK's legacy files of structured points. VTK's own reader would allocate whatever a header claims."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import check_shape
from microstudio.core.memory import require_memory
from microstudio.formats.recognise import Stored, Wanted, unitless
from microstudio.formats.text import check_count, numbers_in, text_of, typed

_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8", "float": "f4", "double": "f8", "vtkidtype": "i4"}
_TYPES |= {f"unsigned_{name}": code.replace("i", "u") for name, code in _TYPES.items() if code[0] == "i"}
_TYPES |= {"signed_char": "i1", "vtktypeint64": "i8", "vtktypeuint64": "u8", "vtktypeint32": "i4", "vtktypeuint8": "u1"}
_LINE, _NEXT_WORD = re.compile(rb"\s*([^\r\n]*)(?:\r?\n|\r|\Z)"), re.compile(rb"\n[ \t]*(?!nan\b|inf\b)[A-Za-z_]", re.I)


class _Reader:
    def __init__(self, path: Path) -> None:
        require_memory(4 * path.stat().st_size, path.name, "crop it first")
        content, self._name = path.read_bytes(), path.name
        self.is_binary = bool(re.search(rb"^BINARY\s*$", content[:2048], re.M | re.I))
        self._content = content if self.is_binary else text_of(path).encode()
        if (start := re.search(rb"^\s*DATASET\s", self._content[:4096], re.M | re.I)) is None:
            raise MicroStudioError(f"{path.name} names no DATASET; export it again.")
        self._place = start.start()

    def lines(self) -> Iterator[list[str]]:
        while self._place < len(self._content) and (line := _LINE.match(self._content, self._place)):
            self._place = line.end()
            if words := line[1][:1000].decode("utf-8", "replace").split():
                yield words

    def skip_table_name(self) -> None:
        if (line := _LINE.match(self._content, self._place)) and line[1].upper().startswith(b"LOOKUP_TABLE"):
            self._place = line.end()

    def values(self, count: int, components: int, kind: str) -> np.ndarray:
        if kind.lower() not in _TYPES:
            raise MicroStudioError(f"{self._name} holds values of the type {kind[:20]!r}; save it as numbers.")
        dtype, size = np.dtype(">" + _TYPES[kind.lower()]), check_shape((count, components), self._name)
        if self.is_binary:
            check_count(min((len(self._content) - self._place) // dtype.itemsize, size), size, self._name)
            values = np.frombuffer(self._content, dtype, size, self._place)
            self._place += values.nbytes
        else:
            end = found.start() if (found := _NEXT_WORD.search(self._content, self._place)) else len(self._content)
            numbers, self._place = numbers_in(self._content[self._place : end].decode(), self._name), end
            check_count(len(numbers), size, self._name)
            values = typed(numbers, dtype, self._name)
        return values.reshape(count, components)

    def colours(self, count: int, components: int) -> np.ndarray:
        if self.is_binary:
            return self.values(count, components, "unsigned_char")
        return np.rint(255 * np.nan_to_num(self.values(count, components, "float")).clip(0, 1)).astype(np.uint8)


def read(path: Path, wanted: Wanted) -> Stored:
    reader, points, shape, sides = _Reader(path), [0], [0], []
    arrays: dict[str, np.ndarray] = {}
    for words in (lines := reader.lines()):
        key, count, found = words[0].upper(), math.prod(shape), {}
        if key == "DATASET" and words[1].upper() != "STRUCTURED_POINTS":
            raise MicroStudioError(
                f"{path.name} is a mesh ({words[1][:30]}), not an image; resample it to one in ParaView."
            )
        if key == "DIMENSIONS":
            check_shape(points := [int(word) for word in words[3:0:-1]], path.name)
        elif key in ("SPACING", "ASPECT_RATIO"):
            sides = numbers_in(" ".join(words[1:]), path.name).tolist()
        elif key in ("CELL_DATA", "POINT_DATA"):
            shape = points if key == "POINT_DATA" else [max(length - 1, 1) for length in points]
            check_count(int(words[1]), math.prod(shape), path.name)
        elif key == "SCALARS":
            reader.skip_table_name()
            found[words[1]] = reader.values(count, int(words[3]) if len(words) > 3 else 1, words[2])
        elif key == "COLOR_SCALARS":
            found[words[1]] = reader.colours(count, int(words[2]))
        elif key in ("VECTORS", "NORMALS", "TENSORS"):
            found[words[1]] = reader.values(count, 9 if key == "TENSORS" else 3, words[2])
        elif key == "LOOKUP_TABLE":
            reader.colours(int(words[2]), 4)
        elif key == "FIELD":
            heads = (one for one in lines if len(one) == 4 and one[1].isdigit() and one[0].upper() != "NAME")
            for _, (name, components, tuples, kind) in zip(range(int(words[2])), heads, strict=False):
                found[name] = reader.values(int(tuples), int(components), kind)
        for name, values in found.items():
            if count and len(values) == count and (values.shape[1] == 1 or values.dtype == np.uint8 or wanted.is_field):
                arrays[name.replace("%20", " ")] = values.reshape(*shape, -1)
    array = arrays[name := wanted.array_among(list(arrays), path.name)]
    has_channels = array.shape[-1] > 1
    return Stored(array if has_channels else array[..., 0], has_channels, warnings=unitless(sides), array_name=name)

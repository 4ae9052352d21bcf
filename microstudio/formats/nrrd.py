"""NRRD, with its values after the header or in a file beside it."""

import bz2
import re
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import require_room
from microstudio.formats import raw
from microstudio.formats.recognise import TURNED, Stored, Wanted, unitless
from microstudio.formats.text import check_count, decoded, microns_in, numbers_in, plain, text_of, typed

_TYPES = {
    "char": "int8",
    "short": "int16",
    "int": "int32",
    "longlong": "int64",
    "float": "float32",
    "double": "float64",
}
_LONGEST_HEADER = 1 << 20


def read(path: Path, _: Wanted) -> Stored:
    with path.open("rb") as file:
        start = file.read(_LONGEST_HEADER)
    end = re.search(rb"\r?\n\r?\n", start)
    header = plain(decoded(start[: end.start()] if end else start))
    pairs = (line.partition(":")[::2] for line in header.split("\n") if not line.startswith("#"))
    fields = {key.replace(" ", "").lower(): value.strip() for key, value in pairs}
    for key in ("type", "sizes", "encoding"):
        if key not in fields:
            raise MicroStudioError(f"{path.name} gives no {key}; complete its header.")
    dtype = _dtype(fields["type"], path.name).newbyteorder(">" if fields.get("endian") == "big" else "<")
    sizes = [int(size) for size in fields["sizes"].split()]
    count, encoding = require_room(sizes, dtype.itemsize, path.name), fields["encoding"].lower()
    data, offset = (
        (raw.beside(path, fields["datafile"]), 0) if "datafile" in fields else (path, end.end() if end else len(start))
    )
    if int(fields.get("lineskip", 0)) or ((skip := int(fields.get("byteskip", 0))) and encoding != "raw"):
        raise MicroStudioError(f"{path.name} skips lines or packed bytes before its values; save it without that.")
    if encoding in ("raw", "gz", "gzip"):
        values = raw.values_in(data, skip if skip < 0 else offset + skip, dtype, count, encoding != "raw")
    elif encoding in ("bz2", "bzip2"):
        content = bz2.BZ2Decompressor().decompress(data.read_bytes()[offset:], (count + 1) * dtype.itemsize)
        values = np.frombuffer(content, dtype)
    elif encoding in ("txt", "text", "ascii"):
        text = text_of(data)
        values = typed(numbers_in(text.partition("\n\n")[2] if data == path else text, data.name), dtype, data.name)
    else:
        raise MicroStudioError(f"{path.name} has the encoding {encoding[:20]!r}; save it as raw or gzip.")
    check_count(len(values), count, data.name)
    kinds, array = fields.get("kinds", "").lower().split(), values.reshape(sizes[::-1])
    channels = [place for place, kind in enumerate(kinds) if "color" in kind or "vector" in kind]
    if channels:
        array = np.moveaxis(array, -1 - channels[0], -1)
    elif kinds[:1] == ["list"] and sizes[0] > 1 and len(sizes) > 3:  # as 3D Slicer saves segments that overlap
        raise MicroStudioError(f"{path.name} holds {sizes[0]} values for each voxel; save it as one label map.")
    spacing, warnings = _spacing(fields, path.name)
    return Stored(array, bool(channels) or (None if array.ndim > 3 else False), spacing=spacing, warnings=warnings)


def _dtype(name: str, file_name: str) -> np.dtype:
    word = re.sub(r"^signed|_t$|(?<=short)int|(?<=long)int", "", name.lower().replace(" ", "")).replace("unsigned", "u")
    code = _TYPES.get(word) or ("u" + _TYPES[word[1:]] if word[:1] == "u" and word[1:] in _TYPES else word)
    if not re.fullmatch("u?int(8|16|32|64)|float(32|64)", code):
        raise MicroStudioError(f"{file_name} has the type {name[:30]!r}; save it as numbers.")
    return np.dtype(code)


def _spacing(fields: dict[str, str], name: str) -> tuple[tuple[float, ...] | None, tuple[str, ...]]:
    vectors = [
        [float(one) for one in vector.split(",")]
        for vector in re.findall(r"\(([^()]*)\)", fields.get("spacedirections", ""))
    ]
    sides = np.linalg.norm(vectors, axis=1) if vectors else numbers_in(fields.get("spacings", ""), name)
    sides = np.abs(sides[~np.isnan(sides)])
    units = [microns_in(unit) for unit in re.findall(r'"([^"]+)"', fields.get("spaceunits", fields.get("units", "")))]
    is_turned = (
        bool(vectors) and not np.allclose(vectors, np.diag(sides))
        if np.ndim(vectors) == 2 and len(vectors) == len(vectors[0])
        else False
    )
    warnings = (TURNED,) * is_turned
    if len(units) == len(sides) > 1 and np.isfinite(sides).all() and (sides * units).all():
        return tuple((sides * units)[::-1].tolist()), warnings
    return None, (*warnings, *unitless(sides.tolist()))

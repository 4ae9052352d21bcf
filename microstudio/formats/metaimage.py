"""ITK's MetaImage: a text header, with the values after it (.mha) or in a file beside it (.mhd)."""

import math
import re
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing_pair
from microstudio.core.limits import require_room
from microstudio.core.microstructure import Microstructure
from microstudio.formats import metadata, raw
from microstudio.formats.coding import as_stored, recoded
from microstudio.formats.polycrystals import colour_table
from microstudio.formats.recognise import TURNED, Stored, Wanted, unitless
from microstudio.formats.text import check_count, decoded, numbers_in, plain, text_of, typed

_TYPES = {"CHAR": "i1", "UCHAR": "u1", "SHORT": "i2", "USHORT": "u2", "INT": "i4", "UINT": "u4"}
_TYPES |= {"LONG_LONG": "i8", "ULONG_LONG": "u8", "FLOAT": "f4", "DOUBLE": "f8", "LONG": "i4", "ULONG": "u4"}
_LONGEST_HEADER = 1 << 22


def _header(path: Path) -> tuple[str, int]:
    """With its length in bytes."""
    with path.open("rb") as file:
        start = file.read(_LONGEST_HEADER)
    end = re.search(rb"ElementDataFile\s*=\s*local[ \t]*(\r?\n|\r)", start, re.I)
    return plain(decoded(start[: end.end()] if end else start)), end.end() if end else 0


def _fields(header: str) -> dict[str, str]:
    pairs = (line.partition("=")[::2] for line in header.split("\n"))
    return {key.strip().lower(): value.strip() for key, value in pairs}


def header_of(data: Path) -> Path | None:
    """The .mhd file beside it that names it."""
    others = sorted(data.parent.glob("*.[mM][hH][dD]"), key=lambda one: one.stem != data.stem)[:100]
    return next(
        (one for one in others if one.is_file() and _fields(_header(one)[0]).get("elementdatafile") == data.name), None
    )


def read(path: Path, _: Wanted) -> Stored:
    header, length = _header(path)
    fields = _fields(header)
    for key in ("DimSize", "ElementType", "ElementDataFile"):
        if not fields.get(key.lower()):
            raise MicroStudioError(f"{path.name} has no {key}; complete its header.")

    def is_set(*keys: str, usual: str = "") -> bool:
        return any(fields.get(key, usual).lower() in ("true", "t", "1") for key in keys)

    if (code := _TYPES.get(fields["elementtype"].upper().removeprefix("MET_").removesuffix("_ARRAY"))) is None:
        raise MicroStudioError(f"{path.name} has the element type {fields['elementtype'][:30]!r}; save it as numbers.")
    dtype = np.dtype(("<", ">")[is_set("elementbyteordermsb", "binarydatabyteordermsb")] + code)
    channels = int(fields.get("elementnumberofchannels", 1))
    shape = [*map(int, re.split(r"[\s,;]+", fields["dimsize"])[::-1]), *[channels] * (channels > 1)]
    count, source = require_room(shape, dtype.itemsize, path.name), fields["elementdatafile"]
    if source.upper().startswith("LIST") or re.search(r"%\d*d", source):
        raise MicroStudioError(f"{path.name} lists a file for each slice; save it with one data file.")
    data = path if source.upper() == "LOCAL" else raw.beside(path, source)
    if is_set("binarydata", usual="true"):
        offset = int(fields.get("headersize", 0)) or length
        values = raw.values_in(data, offset, dtype, count, is_set("compresseddata"))
    else:
        numbers = numbers_in(re.split(r"(?i)ElementDataFile\s*=\s*local", text_of(data))[-1], data.name)
        values = typed(numbers, dtype, data.name)
        check_count(len(values), count, data.name)
    text = metadata.from_pieces(header, r"MicroStudio\d+ = ")
    sides = numbers_in(fields.get("elementspacing", fields.get("elementsize", "")), path.name)
    turn = numbers_in(fields.get("transformmatrix", ""), path.name)
    is_turned = len(turn) in (4, 9) and not np.allclose(turn, np.eye(math.isqrt(len(turn))).ravel(), atol=1e-6)
    warnings = (() if text else unitless(sides.tolist())) + (TURNED,) * is_turned
    return Stored(
        values.reshape(shape),
        channels > 1 or (None if len(shape) > 3 else False),
        spacing=metadata.scaled(text, sides[::-1].tolist()),
        metadata=text,
        warnings=warnings,
    )


def save(picture: Microstructure, path: Path) -> list[str]:
    """`path` is either of the two files. The spacing is in µm."""
    is_header = path.suffix.lower() == ".mhd"
    array, recoding = as_stored(picture), colour_table(picture)
    if array.dtype in (bool, np.float16):
        array, recoding = recoded(picture, array, np.float32)
    other = path.with_suffix(".raw" if is_header else ".mhd")
    if re.search(r"[\n\r%]|^\s|^(LIST|LOCAL)", (data_name := (other if is_header else path).name)):
        raise MicroStudioError(f"A MetaImage header cannot name the file {data_name!r}; choose a plainer name.")
    lines = [
        "ObjectType = Image",
        f"NDims = {len(picture.shape)}",
        "BinaryData = True",
        "BinaryDataByteOrderMSB = False",
        f"DimSize = {' '.join(map(str, picture.shape[::-1]))}",
        f"ElementSpacing = {' '.join(map(repr, (picture.spacing or (1,) * len(picture.shape))[::-1]))}",
        f"ElementNumberOfChannels = {array.size // np.prod(picture.shape)}",
        f"ElementType = MET_{next(name for name, code in _TYPES.items() if code == array.dtype.str[1:])}",
        *metadata.in_pieces(metadata.encode(picture, **recoding), "MicroStudio{} = "),
        f"ElementDataFile = {data_name}\n",
    ]
    with replacing_pair(path, other) as files:
        header, data = files if is_header else files[::-1]
        header.write("\n".join(lines).encode())
        data.write(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return []

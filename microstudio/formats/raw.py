"""Bare bytes, with x running fastest. Their layout is guessed from the file's name and length."""

import math
import re
import zlib
from pathlib import Path

import numpy as np

from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.limits import check_shape, require_room
from microstudio.core.microstructure import Hints
from microstudio.formats.recognise import Stored, Wanted
from microstudio.formats.text import check_count

EXTENSIONS = (".raw", ".bin", ".vol")
_BY_SIZE = {1: "uint8", 2: "uint16", 4: "float32", 8: "float64"}
_SPELLINGS = {
    "int8": r"(?<![a-z])(?:int|s|i)8",
    "int16": r"(?<![a-z])(?:(?:int|s|i)16|short)",
    "int32": r"(?<![a-z])(?:int|s|i)32",
    "uint8": r"(?<![a-z])(?:u(?:int)?8|uchar|8[-_ ]?bit)",
    "uint16": r"(?<![a-z])(?:u(?:int)?16|ushort|16[-_ ]?bit)",
    "uint32": r"(?<![a-z])u(?:int)?32",
    "float64": r"(?<![a-z])(?:f(?:loat)?64|double)",
    "float32": r"(?<![a-z])(?:f32|float(?:32)?)",
}


def sides_of(text: str) -> list[int]:
    """Along x, y and perhaps z."""
    if not re.fullmatch(r"[1-9][0-9]{0,11}([xX×, ]+[1-9][0-9]{0,11}){1,2}", text.strip()):
        raise MicroStudioError(f"The raw shape is {text!r}; give width, height and depth, such as 200x200x100.")
    return [int(side) for side in re.findall("[0-9]+", text)]


def read(path: Path, wanted: Wanted) -> Stored:
    length, stem, warnings = path.stat().st_size - wanted.raw_offset, path.stem.lower(), []
    named = _type_in(stem)
    kinds = [own] if (own := wanted.raw_type or named) else list(_BY_SIZE.values())
    shapes = [sides_of(wanted.raw_shape)] if wanted.raw_shape else _shapes_in(stem)
    for sides in shapes[:1] if wanted.raw_shape else ():
        check_shape(sides, path.name)
    fits = [(one, kind) for one in shapes for kind in kinds if math.prod(one) * np.dtype(kind).itemsize == length]
    if not fits and not wanted.raw_shape and not re.search(r"\dx\d", stem):
        cubes = (([round((max(length, 0) / np.dtype(kind).itemsize) ** (1 / 3))] * 3, kind) for kind in kinds)
        fits = [(one, kind) for one, kind in cubes if one[0] > 1 and math.prod(one) * np.dtype(kind).itemsize == length]
        warnings.append("The name gives no size, so a cube was guessed from the length. Check it, or give `raw_shape`.")
    if not fits:
        raise _no_fit(path.name, length, shapes[0] if wanted.raw_shape or re.search(r"\dx\d", stem) else None, own)
    sides, kind = fits[0]
    require_room(sides, np.dtype(kind).itemsize, path.name)
    array = np.fromfile(path, np.dtype(kind).newbyteorder("<"), offset=wanted.raw_offset).reshape(sides[::-1])
    stated = re.search(r"(?<![a-z])(?:(msb|be|big)|lsb|le|little)(?:endian)?(?![a-z])", stem)
    order = wanted.raw_order or (stated and ("big" if stated[1] else "little"))
    choices = [
        array.view(array.dtype.newbyteorder(">" if one == "big" else "<"))
        for one in ([order] if order else ["little", "big"])
    ]
    if own is None and array.dtype.kind == "f":
        choices += [one.view(one.dtype.str.replace("f", "i")) for one in choices] * (kind == "float32")
    array = min(choices, key=_oddness)
    layout = {
        "raw_shape": "x".join(map(str, sides)),
        "raw_type": array.dtype.name,
        "raw_order": "big" if array.dtype.str[0] == ">" else "little",
        "raw_offset": wanted.raw_offset,
    }
    if array.itemsize > 1 and not (own and order):
        warnings.append(
            f"The values were taken for {layout['raw_order']}-endian {array.dtype.name}. "
            "If they look wrong, give `raw_type` and `raw_order`."
        )
    return Stored(array, False, warnings=tuple(warnings), hints=Hints(raw=layout))


def _type_in(stem: str) -> str | None:
    kind = next((kind for kind, pattern in _SPELLINGS.items() if re.search(rf"{pattern}(?![0-9])", stem)), None)
    if kind and "int" in kind and (sign := re.search("(?<![a-z])(un)?signed(?![a-z])", stem)):
        return "u" * bool(sign[1]) + kind.removeprefix("u")
    return kind


def _shapes_in(stem: str) -> list[list[int]]:
    """Any run of its numbers, unless some are joined by an x."""
    found = [
        [int(side) for side in re.findall("[0-9]+", one)]
        for one in re.findall(r"[0-9]{1,12}(?:[x×][0-9]{1,12}){1,2}", stem)
    ]
    numbers = [int(number) for number in re.findall("[0-9]{1,12}", stem)]
    return found or [numbers[start : start + count] for count in (3, 2) for start in range(len(numbers) - count + 1)]


def _no_fit(name: str, length: int, sides: list[int] | None, kind: str | None) -> ChoiceNeeded:
    cause = f"{name} has no header, and its {length:,} bytes give no size"
    if sides is not None:
        needed = math.prod(sides) * np.dtype(kind or "uint8").itemsize
        cause = f"{name} has {length:,} bytes, but {'×'.join(map(str, sides))} of {kind or 'uint8'} take {needed:,}"
    return ChoiceNeeded(
        f"{cause}; give `raw_shape=WxHxD`, `raw_type` and, after a header, `raw_offset`.", cause, "raw_type"
    )


def _oddness(array: np.ndarray) -> tuple[float, float]:
    """The wrong type or byte order gives absurd numbers, or large steps between neighbours."""
    with np.errstate(all="ignore"):
        values = array.ravel()[array.size // 2 :][:200_000].astype(float)
        is_sane = (values == 0) | ((abs(values) > 1e-20) & (abs(values) < 1e20))
        return round(float(np.mean(~is_sane)), 2), float(
            np.nan_to_num(np.mean(abs(np.diff(values, prepend=values[0]))), nan=np.inf)
        )


def beside(header: Path, name: str) -> Path:
    """The data file that a header names. It may not lead out of the header's folder."""
    parts = re.split(r"[\\/]", name.strip())
    inside = parts if parts[0] and ".." not in parts and ":" not in parts[0] else parts[-1:]
    for path in (header.parent.joinpath(*inside), header.with_name(parts[-1] or "data")):
        if path.is_file():
            return path
    raise MicroStudioError(f"{header.name} names the data file {name[:80]!r}, which is not beside it; put it there.")


def values_in(path: Path, offset: int, dtype: np.dtype, count: int, is_packed: bool) -> np.ndarray:
    """An offset of -1 takes the file's last bytes. Packed ones are zlib or gzip."""
    size, length = count * dtype.itemsize, path.stat().st_size
    if not is_packed:
        offset = max(length - size, 0) if offset < 0 else offset
        spare = length - offset - size
        check_count(count if 0 <= spare <= 2 else max(length - offset, 0) // dtype.itemsize, count, path.name)
        return np.fromfile(path, dtype, count, offset=offset)
    with path.open("rb") as file:
        file.seek(max(offset, 0))
        unpacker = zlib.decompressobj(32 + zlib.MAX_WBITS)
        content = unpacker.decompress(file.read(), size + dtype.itemsize)
    check_count(len(content) // dtype.itemsize, count, path.name)
    if not unpacker.eof:
        raise ValueError("its packed data do not end")
    return np.frombuffer(content, dtype, count)

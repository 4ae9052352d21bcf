"""Text files, however they are encoded."""

import codecs
import re
import unicodedata
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import MOST_TEXT
from microstudio.core.memory import require_memory

_MICRONS = {"pm": 1e-6, "å": 1e-4, "\\u00c5": 1e-4, "angstrom": 1e-4, "nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6}
_MICRONS |= dict.fromkeys(("um", "μm", "\\u00b5m", "micron", "micrometer"), 1.0)
_MICRONS |= {"picometer": 1e-6, "nanometer": 1e-3, "millimeter": 1e3, "centimeter": 1e4, "meter": 1e6}


def decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    for encoding, high_bytes in (("utf-16-le", content[1:200:2]), ("utf-16-be", content[:200:2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return content.decode(encoding, "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")  # little but a µ matters, and the usual code pages agree on it


def text_of(path: Path) -> str:
    """With plain line feeds, spaces and minus signs."""
    if (size := path.stat().st_size) > MOST_TEXT:
        raise MicroStudioError(
            f"{path.name} is over {MOST_TEXT >> 30} GB, the limit for text; save it in a binary format."
        )
    require_memory(12 * size, path.name, "save it in a binary format")
    return plain(decoded(path.read_bytes()))


def plain(text: str) -> str:
    for odd, usual in (
        ("\r\r\n", "\n"),
        ("\r\n", "\n"),
        ("\r", "\n"),
        ("\xa0", " "),
        ("−", "-"),
        ("\x1a", ""),
        ("\ufeff", ""),
    ):
        text = text.replace(odd, usual)
    return text.rstrip("\0")


def microns_in(unit: str) -> float:
    """0 for what is no length that a microscope measures."""
    word = unicodedata.normalize("NFKC", unit).strip('" ').lower().replace("metre", "meter")
    return _MICRONS.get(re.sub("(meter|micron|angstrom)s$", r"\1", word), 0)


def numbers_in(text: str, name: str) -> np.ndarray:
    """Parted by white space or semicolons. A comma between digits is a decimal mark, and any other a separator."""
    text = text.replace(";", " ")
    if "," in text:
        has_points_or_lists = "." in text or re.search(r"\d,\d+,\d", text)
        text = text.replace(",", " ") if has_points_or_lists else re.sub(r"(?<=\d),(?=\d)", ".", text).replace(",", " ")
    parts, start = [np.zeros(0)], 0
    while start < len(text):  # in pieces, since a list of all words would take ten times the memory
        stop = found.end() if (found := re.compile(r"\s").search(text, start + (1 << 22))) else len(text)
        try:
            parts.append(np.array(text[start:stop].split(), float))
        except ValueError as error:
            word = str(error).partition(": ")[2][:40]
            raise MicroStudioError(f"{name} holds {word} among its numbers; correct or remove that.") from None
        start = stop
    return np.concatenate(parts)


def typed(numbers: np.ndarray, dtype: np.dtype, name: str) -> np.ndarray:
    """As the type that a header states. A bare cast would wrap or round what does not fit."""
    with np.errstate(all="ignore"):
        values = numbers.astype(dtype)
    if dtype.kind != "f" and (odd := numbers[values != numbers]).size:
        raise MicroStudioError(f"{name} holds {odd[0]:g}, which is no {dtype.name}; correct the type in its header.")
    return values


def check_count(found: int, wanted: int, name: str) -> None:
    if found != wanted:
        cause = "it is truncated" if found < wanted else "its size is wrong"
        raise MicroStudioError(
            f"{name} holds {found:,} values where its header gives {wanted:,}, so {cause}; export it again."
        )


def as_text(cell: object) -> object:
    """A spreadsheet would run a name such as =1+1."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@") else cell

"""PNG, JPEG and BMP."""

import struct
import warnings
import zlib
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageOps

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.formats import metadata
from microstudio.formats.coding import as_stored, palette_of
from microstudio.formats.recognise import Stored, Wanted

_KEYWORD = "MicroStudio"
# The signature and the header chunk, which every PNG starts with.
_PNG_HEAD = 33
_PNG_BIT_DEPTH = 24


def read(path: Path, wanted: Wanted) -> Stored:
    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        try:
            opened = Image.open(path)
        except Image.DecompressionBombError:
            raise MicroStudioError(f"{path.name} has too many pixels for its format; save it as TIFF.") from None
    with opened:
        if opened.format == "PNG" and getattr(opened, "n_frames", 1) > 1:
            raise MicroStudioError(f"{path.name} is an animation; save a single frame of it.")
        image = ImageOps.exif_transpose(opened)
        is_png, is_lossy, text = opened.format == "PNG", opened.format in ("JPEG", "MPO"), opened.info.get(_KEYWORD)
    if wanted.is_field and image.has_transparency_data and image.mode in ("1", "L", "P", "PA"):
        image = image.convert("RGBA")  # these name a transparent colour, and have no channel for it
    elif image.mode in ("CMYK", "YCbCr", "PA"):
        image = image.convert("RGB")
    array = np.asarray(image)
    if image.mode == "1":
        array = array.view(np.uint8) > 0  # Pillow's True is the byte 255
    if is_png and array.ndim == 3 and (content := path.read_bytes())[_PNG_BIT_DEPTH] == 16:
        import imagecodecs  # Pillow drops the low byte of 16-bit colour

        array = imagecodecs.png_decode(content)
    palette = np.array(image.getpalette("RGB"), np.uint8).reshape(-1, 3) if image.mode == "P" else None
    return Stored(array, array.ndim == 3, palette, metadata=text, is_lossy=is_lossy)


def write_png(microstructure: Microstructure, file: BinaryIO) -> list[str]:
    array, recoding, notes = _fit_png(microstructure)
    file.write(encode_png(array, palette_of(microstructure), metadata.encode(microstructure, **recoding)))
    return notes


def encode_png(array: np.ndarray, palette: np.ndarray | None, text: str | None) -> bytes:
    if array.ndim == 3 and array.dtype == np.uint16:
        import imagecodecs

        content = bytes(imagecodecs.png_encode(array))
    else:
        image = Image.fromarray(array)
        if palette is not None:
            image.putpalette(palette.tobytes())
        image.save(buffer := BytesIO(), "PNG", compress_level=3)
        content = buffer.getvalue()
    if text is None:
        return content
    chunk = b"tEXt" + f"{_KEYWORD}\0{text}".encode("ascii")
    chunk = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return content[:_PNG_HEAD] + chunk + content[_PNG_HEAD:]


def _fit_png(microstructure: Microstructure) -> tuple[np.ndarray, dict[str, Any], list[str]]:
    """PNG holds whole numbers from 0 to 65535 only. Returns those, the way back, and what to tell the user."""
    array = as_stored(microstructure)
    if array.dtype in (bool, np.uint8, np.uint16):
        return array, {}, []
    recoding: dict[str, Any] = {"dtype": array.dtype.name}
    low, high = float(array.min()), float(array.max())
    values = [phase.value for phase in microstructure.phases]
    if low >= 0 and high <= 65535 and np.array_equal(array, np.rint(array)):
        recoding["values"] = [(int(value), value) for value in values]
        return (
            array.astype(np.uint8 if high <= 255 else np.uint16),
            {} if microstructure.coding == "rgb" else recoding,
            [],
        )
    if microstructure.coding == "rgb":
        raise MicroStudioError("PNG holds whole numbers only, and these phases' colours are not; save as TIFF or NPY.")
    if values:
        recoding["values"] = list(enumerate(values))
        pairs = ", ".join(f"{value:g} as {index}" for index, value in enumerate(values))
        return (
            microstructure.indices,
            recoding,
            [f"PNG cannot hold these labels, so it stores {pairs}, with that map."],
        )
    recoding["range"] = (low, high)
    scaled = np.rint((array - np.float64(low)) * (65535 / (high - low))).astype(np.uint16)
    return (scaled, recoding, [f"PNG stores the values {low:g} to {high:g} as 0 to 65535; TIFF would keep them exact."])

"""Fields and masks: arrays that are no micrograph, and may have gaps."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import tifffile

from microstudio import formats
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import check_destination, replacing
from microstudio.core.microstructure import Microstructure
from microstudio.formats import metadata, picture, vti
from microstudio.formats.recognise import Stored, Wanted

KINDS = {"NPY": (".npy",), "TIFF": (".tif", ".tiff"), "PNG": (".png",), "VTK image": (".vti",)}
Span = tuple[float, float]

_PICTURES = ("PNG", "JPEG", "BMP")


class RangeNeeded(MicroStudioError):
    """A picture's grey levels say nothing until the user gives the values of black and white."""


def read_field(path: Path, span: Span | None, option: str) -> np.ndarray:
    """NaN where it is transparent. `span` is what black and white stand for, and `option` its name."""
    stored = _read(path)
    if stored.array.ndim == 4 and stored.array.dtype.kind == "f":
        return stored.array
    planes, opaque = _planes(stored)
    if np.any(planes[..., 1:] != planes[..., :1], where=opaque[..., None]):
        raise MicroStudioError(f"{path.name} is in colour, which gives no one value for a pixel; save it in grey.")
    levels, span = planes[..., 0], span or _stored_span(stored)
    if span is None and formats.identify(path).name in _PICTURES:
        raise RangeNeeded(
            f"{path.name} holds only grey levels; say what black and white stand for (`{option}=LOW,HIGH`)."
        )
    return np.where(opaque, levels if span is None else onto(levels, span), np.nan).astype(np.float32)


def onto(levels: np.ndarray, span: Span) -> np.ndarray:
    """Images of 1, 8 or 16 bits map from black to white, and other arrays from their least to their greatest value."""
    if levels.dtype in (bool, np.uint8, np.uint16):
        black, white = 0.0, float(1 if levels.dtype == bool else np.iinfo(levels.dtype).max)
    else:
        black, white = float(np.fmin.reduce(levels, None)), float(np.fmax.reduce(levels, None))
    return span[0] + (levels.astype(np.float64) - black) * ((span[1] - span[0]) / ((white - black) or 1))


def read_levels(path: Path) -> np.ndarray:
    """A mask's values. What is transparent is 0, and so in a picture without colour only the transparency counts."""
    planes, opaque = _planes(_read(path))
    levels = planes.max(axis=-1) if planes.dtype.kind in "bu" else planes[..., 0]
    if formats.identify(path).name == "JPEG":  # its noise is not zero either
        return levels > 127
    # A soft black brush leaves a few pixels that are not quite black.
    is_black = (
        not opaque.all()
        and np.median(levels[opaque] if opaque.any() else 0) == 0
        and levels[opaque].max(initial=0) < 32
    )
    return opaque if is_black else levels * opaque


def _read(path: Path) -> Stored:
    stored = formats.read_file(path, Wanted(is_field=True))
    if stored.array.dtype.kind not in "biuf" or not stored.array.size:
        raise MicroStudioError(f"{path.name} holds no real numbers; save it as an array of them.")
    return stored


def _planes(stored: Stored) -> tuple[np.ndarray, np.ndarray]:
    """[..., channel], and where it is not transparent."""
    array = np.asarray(stored.array, stored.array.dtype.newbyteorder("="))
    if stored.palette is not None and not stored.has_channels:
        array = stored.palette.take(array, axis=0, mode="clip")
    elif not stored.has_channels:
        array = array[..., None]
    while array.ndim > 3 and len(array) == 1:
        array = array[0]
    if array.shape[-1] in (2, 4):
        return array[..., :-1], array[..., -1] > 0
    return array, np.ones(array.shape[:-1], bool)


def _stored_span(stored: Stored) -> Span | None:
    with suppress(ValueError, TypeError, LookupError, RecursionError):
        low, high = map(float, json.loads(stored.metadata or "")["range"])
        return low, high
    return None


def write_field(array: np.ndarray, path: Path) -> None:
    """A mask is an array of truth values."""
    check_destination(path)
    kind = next((name for name, endings in KINDS.items() if path.suffix.lower() in endings), None)
    is_mask, is_vectors = array.dtype == bool, array.ndim == 4
    if kind is None or (kind == "PNG" and array.ndim > 2) or (kind == "TIFF" and is_vectors):
        usable = (
            ".npy or .vti" if is_vectors else ".npy, .tif or .vti" if array.ndim == 3 else ".npy, .tif, .png or .vti"
        )
        raise MicroStudioError(f"Cannot save this field as {path.name}; use {usable}.")
    array = np.atleast_2d(array * np.uint8(255) if is_mask else array.astype(np.float32))
    with replacing(path) as file:
        if kind == "NPY":
            np.save(file, array > 0 if is_mask else array, allow_pickle=False)
        elif kind == "TIFF":
            tifffile.imwrite(file, array, photometric="minisblack", compression="zlib")
        elif kind == "PNG":
            file.write(picture.encode_png(array, None, None) if is_mask else _as_png(array))
        else:
            vti.write(Microstructure(array, "colour" if is_vectors else "grey"), file, "field")


def _as_png(array: np.ndarray) -> bytes:
    is_set = ~np.isnan(array)
    low, high = (float(array[is_set].min()), float(array[is_set].max())) if is_set.any() else (0.0, 1.0)
    levels = np.rint(np.nan_to_num(array - np.float64(low)) * (65535 / ((high - low) or 1)))
    planes = levels if is_set.all() else np.dstack([levels, 65535 * is_set])
    text = metadata.encode(Microstructure(array, "grey"), dtype="float32", range=(low, high))
    return picture.encode_png(planes.astype(np.uint16), None, text)

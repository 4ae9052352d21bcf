"""TIFF, with the pixel size where ImageJ looks for it."""

import logging
import math
import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile

from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.formats import metadata
from microstudio.formats.coding import as_stored, palette_of
from microstudio.formats.recognise import Stored, Wanted, unknown_depth_warning

_METADATA_TAG = 65123
_COLOUR_SPACES = [tifffile.PHOTOMETRIC[name] for name in ("MINISWHITE", "MINISBLACK", "RGB", "PALETTE", "SEPARATED")]
# For each value of the Orientation tag. From 5 on, rows and columns then change places.
_FLIPPED_AXES = {2: (1,), 3: (0, 1), 4: (0,), 5: (), 6: (0,), 7: (0, 1), 8: (1,)}
_MICRONS = {"nm": 1e-3, "um": 1.0, "µm": 1.0, "μm": 1.0, "\\u00B5m": 1.0, "micron": 1.0, "microns": 1.0, "mm": 1e3}

# Its complaints about odd tags would break the rule of one line for one fault.
logging.getLogger("tifffile").setLevel(logging.CRITICAL)


def read(path: Path, wanted: Wanted) -> Stored:
    with tifffile.TiffFile(path) as file:
        if not file.pages:
            raise ValueError("it holds no picture")
        page = file.pages.first
        doubts = _check_complete(file)
        # JPEG's decoder turns its own YCbCr into RGB.
        if page.photometric not in _COLOUR_SPACES and page.compression not in (6, 7):
            space = getattr(page.photometric, "name", page.photometric)
            raise MicroStudioError(f"{path.name} is in the colour space {space}; save it as RGB or grey.")
        orientation = int(page.tags.valueof("Orientation", 1))
        array, axes, warnings = _pixels(file, path.name)
        warnings += doubts
        spacing, text = _imagej_spacing(file), page.tags.valueof(_METADATA_TAG)
        palette = page.colormap if page.photometric == tifffile.PHOTOMETRIC.PALETTE else None
        if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
            warnings.append("The file asks for 0 to be shown as white. Its stored values are used as they are.")
        inks = page.photometric == tifffile.PHOTOMETRIC.SEPARATED
    axes = _settled_axes(array.shape, axes, wanted, path.name, warnings)
    channels = next((axis for axis in "SC" if axis in axes), None)
    if spacing and len(spacing) < array.squeeze().ndim - bool(channels):
        warnings += [unknown_depth_warning(spacing)] * (text is None)
        spacing = None
    if channels:
        array = np.moveaxis(array, axes.index(channels), -1)
    if 1 < orientation <= 8:
        rows = array.ndim - 2 - bool(channels)
        array = np.flip(array, tuple(rows + axis for axis in _FLIPPED_AXES[orientation]))
        if orientation > 4:
            array, spacing = array.swapaxes(rows, rows + 1), spacing and (*spacing[:-2], spacing[-1], spacing[-2])
    if inks and array.dtype.kind == "u" and array.shape[-1] == 4:
        white = np.iinfo(array.dtype).max
        array = ((white - array[..., :3]) * (1 - array[..., 3:] / white)).round().astype(array.dtype)
    if palette is not None:
        palette = (palette.T >> (8 if palette.max() > 255 else 0)).astype(np.uint8)
    # tifffile writes an RGB array of floats without marking its channels, and calls the axes Q.
    has_channels = True if channels else None if "Q" in axes else False
    return Stored(array, has_channels, palette, spacing, text if isinstance(text, str) else None, tuple(warnings))


def _check_complete(file: tifffile.TiffFile) -> list[str]:
    """tifffile takes a stack that was cut short for a shorter one."""
    pages, handle = file.pages, file.filehandle
    for page in (pages.first, pages[len(pages) - 1]):
        if max(start + size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)) > handle.size:
            raise ValueError("it ends before its pixels do")
    handle.seek(pages.next_page_offset or 0)
    link = handle.read(file.tiff.offsetsize)
    promised = (file.imagej_metadata or {}).get("images", 1)
    is_cut = len(link) < file.tiff.offsetsize or struct.unpack(file.tiff.offsetformat, link)[0] >= handle.size - 8
    if (is_cut and (len(pages) > 1 or file.is_shaped)) or promised > sum(
        one.size for one in file.series
    ) / pages.first.size:
        raise ValueError("it ends before its last slice")
    # Some cameras write a stray link after their one picture.
    return ["The file points to a second page that is not there. If it is a stack, it is truncated."] * is_cut


def _pixels(file: tifffile.TiffFile, name: str) -> tuple[np.ndarray, str, list[str]]:
    """The first picture or stack, with its axes. Like pages are one stack, even where they were saved one by one."""
    first, *others = file.series
    require_memory(3 * sum(series.nbytes for series in file.series), name, "crop it first")
    are_alike = all(len(one.pages) == 1 and (one.shape, one.dtype) == (first.shape, first.dtype) for one in file.series)
    if len(others) > 1 and are_alike and not file.is_ome:
        return np.stack([series.asarray() for series in file.series]), "Z" + first.axes, []
    if others and len(file.pages) > 2:
        # Previews are far smaller than the picture. Pages of nearly its size were meant as slices.
        sizes = [(page.shape, page.dtype) for page in (page.aspage() for page in file.pages)]
        usual = max(sizes, key=sizes.count)
        for number, (shape, dtype) in enumerate(sizes, 1):
            if (shape, dtype) != usual and sizes.count(usual) > 1 and math.prod(shape) > 0.3 * math.prod(usual[0]):
                raise MicroStudioError(
                    f"Slice {number} of {name} has {size_text(shape)} pixels of {dtype}, but others have "
                    f"{size_text(usual[0])} of {usual[1]}; all slices must be alike."
                )
    warnings = [f"The file holds {len(file.series)} pictures; the first was read."] * bool(others)
    return first.asarray(), first.axes, warnings


def _settled_axes(shape: tuple[int, ...], axes: str, wanted: Wanted, name: str, warnings: list[str]) -> str:
    """Programs call the pages of a stack slices, frames or channels, often without asking."""
    if wanted.axes and len(shape) == 3:
        return "ZYX"
    if len(shape) - ("S" in axes) != 3:
        if "T" in axes or ("C" in axes and shape[axes.index("C")] != 3):
            raise MicroStudioError(f"{name} holds several channels or times of a volume; save one of them.")
        return axes
    if axes[0] == "C" and shape[0] > 4:
        warnings.append(f"The file calls its {shape[0]} pages channels. They were read as slices.")
    elif not wanted.axes and (axes[0] == "T" or (axes[0] == "C" and shape[0] != 3)):
        cause = f"{name} says that its {shape[0]} pages are {'times' if axes[0] == 'T' else 'channels'}"
        raise ChoiceNeeded(
            f"{cause}; save one of them, or read them as the slices of a volume with --axes zyx.",
            f"{cause}. How should they be read?",
            "axes",
            {"As the slices of a volume": "zyx"},
        )
    elif axes[0] != "T":
        return axes
    return "Z" + axes[1:]


def _imagej_spacing(file: tifffile.TiffFile) -> tuple[float, ...] | None:
    """A resolution without a length unit from ImageJ is for printing, and says nothing of the specimen."""
    given = file.imagej_metadata or {}
    units = [_MICRONS.get(given.get(key, given.get("unit", "")), 0) for key in ("yunit", "unit")]
    ratios = [file.pages.first.tags.valueof(name) for name in ("YResolution", "XResolution")]
    if not all(units) or not all(ratio and all(ratio) for ratio in ratios):
        return None
    spacing = tuple(unit * length / pixels for unit, (pixels, length) in zip(units, ratios, strict=True))
    # ImageJ leaves out a slice spacing of 1, which is also what it holds when none was set.
    depth = given.get("spacing", int(all(pixels == length for pixels, length in ratios)))
    unit = _MICRONS.get(given.get("zunit", given.get("unit", "")), 0)
    return (
        (abs(depth) * unit, *spacing)
        if isinstance(depth, int | float) and 0 < abs(depth) * unit < math.inf
        else spacing
    )


def write(microstructure: Microstructure, file: BinaryIO, text: str | None = None) -> list[str]:
    """`text` replaces the picture's own metadata."""
    array, spacing = as_stored(microstructure), microstructure.spacing
    is_rgb = array.ndim > len(microstructure.shape)
    details: dict[str, Any] = {"photometric": "rgb" if is_rgb else "minisblack"}
    if (palette := palette_of(microstructure)) is not None:
        details = {"photometric": "palette", "colormap": palette.T.astype(np.uint16) * 257}
    if spacing and array.dtype in ((np.uint8,) if is_rgb else (np.uint8, np.uint16, np.float32)):
        details |= {"imagej": True, "resolution": (1 / spacing[-1], 1 / spacing[-2]), "metadata": {"unit": "um"}}
    elif spacing and min(spacing) > 1e-5:
        details |= {"resolution": (1e4 / spacing[-1], 1e4 / spacing[-2]), "resolutionunit": "centimeter"}
    if len(microstructure.shape) == 3:
        depth = {"spacing": spacing[0]} if spacing and "imagej" in details else {}
        details["metadata"] = details.get("metadata", {}) | depth | {"axes": "ZYX" + "S" * is_rgb}
    tag = (_METADATA_TAG, "s", 0, text or metadata.encode(microstructure), True)
    tifffile.imwrite(file, array, extratags=[tag], **details)
    return []

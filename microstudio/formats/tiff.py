"""TIFF, with the pixel size where ImageJ looks for it."""

import logging
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile

from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure
from microstudio.formats import metadata
from microstudio.formats.coding import as_stored, palette_of
from microstudio.formats.recognise import Stored

_METADATA_TAG = 65123
_COLOUR_SPACES = [tifffile.PHOTOMETRIC[name] for name in ("MINISWHITE", "MINISBLACK", "RGB", "PALETTE", "SEPARATED")]
# For each value of the Orientation tag. From 5 on, rows and columns then change places.
_FLIPPED_AXES = {2: (1,), 3: (0, 1), 4: (0,), 5: (), 6: (0,), 7: (0, 1), 8: (1,)}
_MICRONS = {"nm": 1e-3, "um": 1.0, "µm": 1.0, "μm": 1.0, "\\u00B5m": 1.0, "micron": 1.0, "microns": 1.0, "mm": 1e3}

# Its complaints about odd tags would break the rule of one line for one fault.
logging.getLogger("tifffile").setLevel(logging.CRITICAL)


def read(path: Path) -> Stored:
    with tifffile.TiffFile(path) as file:
        if not file.pages:
            raise ValueError("it holds no picture")
        series, page = file.series[0], file.pages.first
        ends = [start + size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)]
        if max(ends) > file.filehandle.size:
            raise ValueError("it ends before its pixels do")
        # JPEG's decoder turns its own YCbCr into RGB.
        if page.photometric not in _COLOUR_SPACES and page.compression not in (6, 7):
            space = getattr(page.photometric, "name", page.photometric)
            raise MicroStudioError(f"{path.name} is in the colour space {space}; save it as RGB or grey.")
        orientation = int(page.tags.valueof("Orientation", 1))
        require_memory(3 * series.nbytes, path.name, "crop it first")
        array, axes = series.asarray(), series.axes
        spacing, text = _imagej_spacing(file), page.tags.valueof(_METADATA_TAG)
        warnings = [f"The file holds {len(file.series)} pictures; the first was read."] * (len(file.series) > 1)
        palette = page.colormap if page.photometric == tifffile.PHOTOMETRIC.PALETTE else None
        if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
            warnings.append("The file asks for 0 to be shown as white. Its stored values are used as they are.")
        inks = page.photometric == tifffile.PHOTOMETRIC.SEPARATED
    channels = next((axis for axis in "SC" if axis in axes), None)
    if channels:
        array = np.moveaxis(array, axes.index(channels), -1)
    if 1 < orientation <= 8:
        rows = array.ndim - 2 - bool(channels)
        array = np.flip(array, tuple(rows + axis for axis in _FLIPPED_AXES[orientation]))
        if orientation > 4:
            array, spacing = array.swapaxes(rows, rows + 1), spacing and spacing[::-1]
    if inks and array.dtype.kind == "u" and array.shape[-1] == 4:
        white = np.iinfo(array.dtype).max
        array = ((white - array[..., :3]) * (1 - array[..., 3:] / white)).round().astype(array.dtype)
    elif channels == "C" and array.shape[-1] != 3:
        channels = None  # separate signals, not a colour with its alpha
    if palette is not None:
        palette = (palette.T >> (8 if palette.max() > 255 else 0)).astype(np.uint8)
    # tifffile writes an RGB array of floats without marking its channels, and calls the axes Q.
    has_channels = True if channels else None if "Q" in axes else False
    return Stored(array, has_channels, palette, spacing, text if isinstance(text, str) else None, tuple(warnings))


def _imagej_spacing(file: tifffile.TiffFile) -> tuple[float, ...] | None:
    """A resolution without a length unit from ImageJ is for printing, and says nothing of the specimen."""
    given = file.imagej_metadata or {}
    units = [_MICRONS.get(given.get(key, given.get("unit", "")), 0) for key in ("yunit", "unit")]
    ratios = [file.pages.first.tags.valueof(name) for name in ("YResolution", "XResolution")]
    if not all(units) or not all(ratio and all(ratio) for ratio in ratios):
        return None
    return tuple(unit * length / pixels for unit, (pixels, length) in zip(units, ratios, strict=True))


def write(microstructure: Microstructure, file: BinaryIO) -> list[str]:
    array, spacing = as_stored(microstructure), microstructure.spacing
    is_rgb = array.ndim > len(microstructure.shape)
    details: dict[str, Any] = {"photometric": "rgb" if is_rgb else "minisblack"}
    if (palette := palette_of(microstructure)) is not None:
        details = {"photometric": "palette", "colormap": palette.T.astype(np.uint16) * 257}
    if spacing and array.dtype in ((np.uint8,) if is_rgb else (np.uint8, np.uint16, np.float32)):
        details |= {"imagej": True, "resolution": (1 / spacing[-1], 1 / spacing[-2]), "metadata": {"unit": "um"}}
    elif spacing and min(spacing) > 1e-5:
        details |= {"resolution": (1e4 / spacing[-1], 1e4 / spacing[-2]), "resolutionunit": "centimeter"}
    tag = (_METADATA_TAG, "s", 0, metadata.encode(microstructure), True)
    tifffile.imwrite(file, array, extratags=[tag], **details)
    return []

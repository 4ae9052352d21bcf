"""TIFF, with the pixel size where ImageJ looks for it."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Hints, Microstructure
from microstudio.formats import calibration, metadata, tiff_pages
from microstudio.formats.coding import as_stored, palette_of, recoded
from microstudio.formats.polycrystals import colour_table
from microstudio.formats.recognise import Stored, Wanted

_METADATA_TAG = 65123
_COLOUR_SPACES = [tifffile.PHOTOMETRIC[name] for name in ("MINISWHITE", "MINISBLACK", "RGB", "PALETTE", "SEPARATED")]
# For each value of the Orientation tag. From 5 on, rows and columns then change places.
_FLIPPED_AXES = {2: (1,), 3: (0, 1), 4: (0,), 5: (), 6: (0,), 7: (0, 1), 8: (1,)}

# Its complaints about odd tags would break the rule of one line for one fault.
logging.getLogger("tifffile").setLevel(logging.CRITICAL)


def read(path: Path, wanted: Wanted) -> Stored:
    with tifffile.TiffFile(path) as file:
        if not file.pages:
            raise ValueError("it holds no picture")
        page = tiff_pages.main_series(file).keyframe
        _check_colour_space(page, path.name)
        array, axes, warnings = tiff_pages.read(file, path.name, wanted)
        palette = _palette(page)
        if palette is not None and array.ndim == 3 and len(file.pages) == len(array):
            own = [_palette(one.aspage()) for one in file.pages]
            if not all(one is None or np.array_equal(one, palette) for one in own):
                coloured = [(palette if one is None else one)[indices] for one, indices in zip(own, array, strict=True)]
                array, axes, palette = np.array(coloured), axes + "S", None
        stored = _stored_as(file, page, array, axes, palette)
    return replace(stored, warnings=(*warnings, *stored.warnings))


def frames(file: tifffile.TiffFile, depth: int, name: str, warnings: list[str]) -> Iterator[Stored]:
    """Of a movie, each of `depth` pages, or flat for 0. Pages may each have a palette, so theirs become colours."""
    page = file.pages.first
    _check_colour_space(page, name)
    shared, parts = _palette(page), []
    keeps_palette = page.tags.valueof(_METADATA_TAG) is not None or file.is_imagej
    for own, array in tiff_pages.one_by_one(file, warnings):
        palette = None if keeps_palette else _palette(own)
        parts.append(array if palette is None else palette[array])
        if len(parts) >= depth:
            axes = "Z" * bool(depth) + own.axes + "S" * (palette is not None)
            yield _stored_as(
                file, page, np.stack(parts) if depth else parts[0], axes, shared if keeps_palette else None
            )
            parts = []


def _check_colour_space(page: tifffile.TiffPage, name: str) -> None:
    # JPEG's decoder turns its own YCbCr into RGB.
    if page.photometric not in _COLOUR_SPACES and page.compression not in (6, 7):
        space = getattr(page.photometric, "name", page.photometric)
        raise MicroStudioError(f"{name} is in the colour space {space}; save it as RGB or grey.")


def _stored_as(
    file: tifffile.TiffFile, page: tifffile.TiffPage, array: np.ndarray, axes: str, palette: np.ndarray | None
) -> Stored:
    """As the page's tags say."""
    spacing, databar_rows, warnings = calibration.of(file, page)
    orientation, inks = int(page.tags.valueof("Orientation", 1)), page.photometric == tifffile.PHOTOMETRIC.SEPARATED
    text, inverted = page.tags.valueof(_METADATA_TAG), page.photometric == tifffile.PHOTOMETRIC.MINISWHITE
    if inverted and text is None:
        warnings += (
            "The file shows 0 as white, and so does MicroStudio. Labels and thresholds are the stored values.",
        )
    channels = next((axis for axis in "SC" if axis in axes), None)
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
    # tifffile writes an RGB array of floats without marking its channels, and calls the axes Q.
    has_channels = True if channels else None if "Q" in axes and array.dtype not in (np.uint8, np.uint16) else False
    return Stored(
        array,
        has_channels,
        palette,
        spacing,
        text if isinstance(text, str) else None,
        warnings,
        inverted=inverted,
        is_lossy=page.compression in (6, 7),
        hints=Hints(databar_rows * (orientation == 1)),
    )


def _palette(page: tifffile.TiffPage) -> np.ndarray | None:
    if page.photometric != tifffile.PHOTOMETRIC.PALETTE or (colours := page.colormap) is None:
        return None
    return (colours.T >> (8 if colours.max() > 255 else 0)).astype(np.uint8)


def write(microstructure: Microstructure, file: BinaryIO, text: str | None = None) -> list[str]:
    """`text` replaces the picture's own metadata."""
    array, tag = (
        as_stored(microstructure),
        tag_of(text or metadata.encode(microstructure, **colour_table(microstructure))),
    )
    tifffile.imwrite(file, array, extratags=[tag], **details_of(microstructure, array))
    return []


def write_ome(microstructure: Microstructure, file: BinaryIO) -> list[str]:
    array, recoding = as_stored(microstructure), colour_table(microstructure)
    if array.dtype.name in ("bool", "float16", "int64", "uint64"):  # OME has no such types
        array, recoding = recoded(microstructure, array, np.float32 if array.dtype.kind == "f" else np.int32)
    is_rgb = array.ndim > len(microstructure.shape)
    sizes = {
        f"PhysicalSize{axis}": side for axis, side in zip("XYZ", (microstructure.spacing or ())[::-1], strict=False)
    }
    tifffile.imwrite(
        file,
        array,
        ome=True,
        photometric="rgb" if is_rgb else "minisblack",
        metadata={"axes": microstructure.axes.upper() + "S" * is_rgb, **sizes},
        extratags=[tag_of(metadata.encode(microstructure, **recoding))],
    )
    return []


def tag_of(text: str) -> tuple[int, str, int, str, bool]:
    return _METADATA_TAG, "s", 0, text, True


def suits_imagej(array: np.ndarray, is_rgb: bool) -> bool:
    return min(array.shape) > 1 and array.dtype in ((np.uint8,) if is_rgb else (np.uint8, np.uint16, np.float32))


def details_of(microstructure: Microstructure, array: np.ndarray) -> dict[str, Any]:
    """Its colours and its scale, as tifffile takes them."""
    spacing, is_rgb = microstructure.spacing, array.ndim > len(microstructure.shape)
    details: dict[str, Any] = {"photometric": "rgb" if is_rgb else "minisblack"}
    if microstructure.inverted and microstructure.kind == "grey":
        details = {"photometric": "miniswhite"}
    if (palette := palette_of(microstructure)) is not None:
        details = {"photometric": "palette", "colormap": palette.T.astype(np.uint16) * 257}
    if spacing and suits_imagej(array, is_rgb):
        details |= {"imagej": True, "resolution": (1 / spacing[-1], 1 / spacing[-2]), "metadata": {"unit": "um"}}
    elif spacing and min(spacing) > 1e-5:
        details |= {"resolution": (1e4 / spacing[-1], 1e4 / spacing[-2]), "resolutionunit": "centimeter"}
    if len(microstructure.shape) == 3:
        depth = {"spacing": spacing[0]} if spacing and "imagej" in details else {}
        details["metadata"] = details.get("metadata", {}) | depth | {"axes": "ZYX" + "S" * is_rgb}
    return details

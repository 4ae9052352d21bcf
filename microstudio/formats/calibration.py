"""The pixel size in a TIFF's tags, in µm. A resolution alone is for printing, and says nothing of the specimen."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple
from xml.etree import ElementTree

import tifffile

from microstudio.formats.text import microns_in

_GATAN_UNITS, _GATAN_SCALES = (65004, 65003), (65010, 65009)
_ZEISS_WIDTH = 1024


class Calibration(NamedTuple):
    spacing: tuple[float, ...] | None = None
    databar_rows: int = 0
    warnings: tuple[str, ...] = ()


def of(file: tifffile.TiffFile, page: tifffile.TiffPage) -> Calibration:
    """What someone has set in ImageJ or OME comes before what the microscope wrote."""
    readers: tuple[Callable[..., Calibration], ...] = (_imagej, _ome, _fei, _zeiss, _olympus, _jeol, _gatan)
    rows = 0
    for reader in readers:
        with suppress(ArithmeticError, LookupError, TypeError, ValueError, SyntaxError, AttributeError):  # not its tags
            found = reader(file, page)
            rows = rows or found.databar_rows
            if found.spacing and all(0 < side < math.inf for side in found.spacing):
                return found
    return Calibration(None, rows)


def _lengths(page: tifffile.TiffPage) -> list[float]:
    """Of a pixel along y and x, in the resolution's unit."""
    return [length / pixels for pixels, length in map(page.tags.valueof, ("YResolution", "XResolution"))]


def _imagej(file: tifffile.TiffFile, page: tifffile.TiffPage) -> Calibration:
    given, lengths = file.imagej_metadata or {}, _lengths(page)
    down, across, deep = (microns_in(str(given.get(key, given["unit"]))) for key in ("yunit", "unit", "zunit"))
    # ImageJ takes a print resolution in centimetres for a calibration, just as it does one in inches.
    if given["unit"] == "cm" and min(abs(2.54 / lengths[1] - dpi) for dpi in (72, 96, 100, 150, 200, 300, 600)) < 1.3:
        return Calibration()
    spacing = (down * lengths[0], across * lengths[1])
    # ImageJ leaves out a slice spacing of 1, which is also what it holds when none was set.
    depth = given.get("spacing", int(lengths == [1, 1]))
    is_given = isinstance(depth, int | float) and 0 < abs(depth) * deep < math.inf
    return Calibration((abs(depth) * deep, *spacing) if is_given else spacing)


def _ome(file: tifffile.TiffFile, _: tifffile.TiffPage) -> Calibration:
    pixels = ElementTree.fromstring(file.ome_metadata or "").findall(".//{*}Pixels")[0].attrib
    keys = [f"PhysicalSize{axis}" for axis in ("ZYX" if "PhysicalSizeZ" in pixels else "YX")]
    return Calibration(tuple(float(pixels[key]) * microns_in(pixels.get(f"{key}Unit", "µm")) for key in keys))


def _fei(file: tifffile.TiffFile, page: tifffile.TiffPage) -> Calibration:
    tags = file.fei_metadata or {}
    height, width = page.imagelength, page.imagewidth
    rows, columns = tags["Image"]["ResolutionY"], tags["Image"]["ResolutionX"]
    bar, shrunk = tags.get("PrivateFei", {}).get("DatabarHeight", 0), columns / width
    has_bar, lacks_bar = (abs(height * shrunk - wanted) <= max(shrunk, 1) for wanted in (rows + bar, rows))
    warnings = _resized(columns, width, has_bar or lacks_bar)
    sides = (tags["Scan"]["PixelHeight"], tags["Scan"]["PixelWidth"])
    factor = 1e6 * (shrunk if has_bar or lacks_bar else 1)
    return Calibration(tuple(side * factor for side in sides), math.ceil(bar / shrunk) * has_bar, warnings)


def _zeiss(file: tifffile.TiffFile, page: tifffile.TiffPage) -> Calibration:
    """Its pixel size is that of a picture 1024 wide, whatever was stored."""
    tags, width = file.sem_metadata or {}, page.imagewidth
    stored = re.findall(r"\d+", str(tags.get("dp_image_store", ("", ""))[1]))
    columns, rows = map(int, stored) if len(stored) == 2 else (width, page.imagelength)
    is_whole = abs(page.imagelength / width - rows / columns) < 0.005
    side = tags[""][3] * 1e6 * _ZEISS_WIDTH / (width if is_whole else columns)
    return Calibration((side, side), warnings=_resized(columns, width, is_whole))


def _resized(recorded: int, width: int, is_whole: bool) -> tuple[str, ...]:
    change = "resized, and the pixel size follows that" if is_whole else "cropped, which leaves the pixel size"
    return (f"The microscope recorded {recorded} columns. The picture seems to have been {change}.",) * (
        recorded != width
    )


def _olympus(_: tifffile.TiffFile, page: tifffile.TiffPage) -> Calibration:
    tags = page.tags.valueof("OlympusSIS")
    sides = (tags["pixelsizey"], tags["pixelsizex"])
    return Calibration(tuple(side * 1e6 for side in sides) if max(sides) < 0.01 else None)  # 1 stands for none


def _jeol(_: tifffile.TiffFile, page: tifffile.TiffPage) -> Calibration:
    """SightX gives the screen's resolution, and the magnification on it. A diffraction pattern has no length."""
    imaging = re.search(r"<ImageFormingSystem>.*?</ImageFormingSystem>", page.description, re.S)
    fields = dict(re.findall(r"<(\w+)>([^<]*)</", imaging[0]))  # type: ignore[index]
    if "JEOL" not in page.tags.valueof("Make") or fields["ModeString"] != "MAG" or ">eosTEM<" not in page.description:
        return Calibration()
    unit = 25400 if page.resolutionunit == tifffile.RESUNIT.INCH else 10000
    return Calibration(tuple(unit * length / float(fields["SelectorValue"]) for length in _lengths(page)))


def _gatan(_: tifffile.TiffFile, page: tifffile.TiffPage) -> Calibration:
    units = (microns_in(page.tags.valueof(code)) for code in _GATAN_UNITS)
    return Calibration(tuple(unit * page.tags.valueof(code) for unit, code in zip(units, _GATAN_SCALES, strict=True)))

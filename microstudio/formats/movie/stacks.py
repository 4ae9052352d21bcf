"""Movies as arrays: TIFF stacks, NPY, and ParaView's time series."""

import os
import secrets
import shutil
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np
import tifffile

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing
from microstudio.core.limits import check_shape
from microstudio.core.movie import Movie, taken
from microstudio.formats import metadata, tiff, vti
from microstudio.formats.coding import as_stored
from microstudio.formats.movie.assembly import movie_of
from microstudio.formats.recognise import Stored, Wanted


def of_array(stored: Stored, file_name: str, wanted: Wanted) -> Movie:
    """Where nothing says its axes, a last one of 3 or 4 is colour."""
    array, axes = stored.array, wanted.axes or metadata.axes_of(stored.metadata)
    has_channels = array.shape[-1] in (3, 4) and array.ndim > len(axes or "tyx")
    if axes and array.ndim - has_channels != len(axes):
        cause = "is one frame" if array.ndim - has_channels < len(axes) else "has more axes"
        raise MicroStudioError(f"{file_name} {cause}: its shape {array.shape} is not {axes}; check `axes`.")
    frames = (replace(stored, array=taken(array, index), has_channels=has_channels) for index in range(len(array)))
    return movie_of(frames, file_name)


def read_tiff(path: Path, wanted: Wanted) -> Stored | Movie:
    """A movie, if the file or the user says that it has times; and else a picture or a volume."""
    with tifffile.TiffFile(path) as file:
        series = file.series[0] if file.pages else None
        check_shape(file.pages.first.shape if series else (), path.name)
        sizes = dict(zip(series.axes, series.shape, strict=True)) if series else {}
        if series is None or not (wanted.is_movie or (wanted.axes is None and sizes.get("T", 0) > 1)):
            return tiff.read(path, wanted)
        if sizes.get("C", 1) > 1 and len(sizes) > 3:
            raise MicroStudioError(f"{path.name} holds several channels at each time; save one of them.")
        depths = [size for axis, size in sizes.items() if axis not in "YXS"][1:]
        if len(depths) > 1 or (wanted.axes and len(wanted.axes) != 3 + len(depths)) or series.is_truncated:
            return of_array(Stored(series.asarray(out="memmap")), path.name, wanted)
        warnings: list[str] = []
        movie = movie_of(tiff.frames(file, depths[0] if depths else 0, path.name, warnings), path.name)
        imagej = file.imagej_metadata or {}
    clock, interval = movie.clock, imagej.get("finterval")
    unit = {"sec": 1, "s": 1, "ms": 1e-3, "min": 60, "h": 3600, "hr": 3600}.get(imagej.get("tunit", "sec"))
    if movie.is_raw and unit and isinstance(interval, int | float) and 0 < interval < np.inf:
        clock = replace(clock, step=interval * unit, is_known=True)
    return replace(movie, clock=clock, warnings=(*movie.warnings, *warnings))


def write_tiff(movie: Movie, file: BinaryIO) -> list[str]:
    array = as_stored(movie.still)
    details = tiff.details_of(movie.still, array)
    is_rgb = array.ndim > len(movie.still.shape)
    interval = {"finterval": movie.clock.step} if movie.clock.is_known else {}
    details["metadata"] = details.get("metadata", {}) | interval | {"axes": movie.axes.upper() + "S" * is_rgb}
    size = array.nbytes * movie.count
    # ImageJ's own kind of TIFF names the axes, but holds few types and ends at 4 GB.
    details["imagej"] = size < 2**32 - 2**25 and tiff.suits_imagej(array, is_rgb)
    pages = (page for frame in movie.frames() for page in as_stored(frame).reshape(-1, *array.shape[-2 - is_rgb :]))
    tifffile.imwrite(
        file,
        pages,
        shape=(movie.count, *array.shape),
        dtype=array.dtype,
        bigtiff=size >= 2**32 - 2**25,
        extratags=[tiff.tag_of(metadata.encode(movie))],
        **details,
    )
    return []


def write_npy(movie: Movie, file: BinaryIO) -> list[str]:
    first = as_stored(movie.still)
    header = {"descr": first.dtype.str, "fortran_order": False, "shape": (movie.count, *first.shape)}
    np.lib.format.write_array_header_1_0(file, header)
    for frame in movie.frames():
        file.write(as_stored(frame).tobytes())
    return [f"NPY has no place for the axes, the scale or the times; open it with `axes='{movie.axes}'`."]


def write_series(movie: Movie, path: Path) -> list[str]:
    """A .pvd file that names a VTI file for each time. They lie in a new folder, so an older series stays whole."""
    folder = path.with_name(f"{path.stem}_frames")
    while os.path.lexists(folder):
        folder = path.with_name(f"{path.stem}_frames_{secrets.token_hex(2)}")
    collection = ElementTree.SubElement(root := ElementTree.Element("VTKFile", type="Collection"), "Collection")
    try:
        with replacing(path) as file:
            folder.mkdir()
            for index, (frame, time) in enumerate(zip(movie.frames(), movie.times, strict=True)):
                with (folder / (name := f"frame_{index:05}.vti")).open("wb") as part:
                    vti.write(frame, part)
                ElementTree.SubElement(collection, "DataSet", timestep=f"{time:.9g}", file=f"{folder.name}/{name}")
            ElementTree.indent(root)
            ElementTree.ElementTree(root).write(file, "utf-8", xml_declaration=True)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return []

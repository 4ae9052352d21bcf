"""Saving, for MicroStudio itself and for other programs. `DESTINATIONS` says what each format is for."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from microstudio import formats
from microstudio.core.crystal.colouring import Colouring
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import check_destination
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.core.target import require_pixels, require_still
from microstudio.export.options import ExportOptions
from microstudio.export.resampling import resampled
from microstudio.formats.movie import saving

_ANY = ("labels", "grey", "colour", "orientations", "grains")
_SOLID = ("labels", "orientations", "grains")


class Destination(NamedTuple):
    title: str
    extension: str
    purpose: str
    kinds: tuple[str, ...] = _ANY
    dimensions: tuple[int, ...] = (2, 3)
    # The module here that writes it, if `formats` does not, and the options that it takes.
    module: str = ""
    options: tuple[str, ...] = ()


DESTINATIONS = (
    Destination(
        "TIFF", ".tif", "For ImageJ, Fiji, TauFactor and most image programs. It keeps values, scale and names."
    ),
    Destination("OME-TIFF", ".ome.tif", "For Bio-Formats, napari and OMERO, with the scale where they look for it."),
    Destination("PNG", ".png", "For documents, and programs that read no TIFF.", dimensions=(2,)),
    Destination("VTK image", ".vti", "For ParaView, and FFT solvers that read VTK. One cell for each pixel."),
    Destination(
        "HDF5", ".h5", "For Python, Julia, MATLAB and Fiji. Compressed, with the scale and names as attributes."
    ),
    Destination("OME-Zarr", ".zarr", "For napari, Fiji and Dask: a folder of chunks, with coarser levels."),
    Destination("MATLAB", ".mat", "For MATLAB and Octave. A volume's first index is z."),
    Destination("NumPy", ".npz", "For Python, PoreSpy and PuMA. It keeps everything."),
    Destination(
        "Raw with header", ".mhd", "For ITK, 3D Slicer, Avizo and flow solvers: a .mhd header and a .raw file."
    ),
    Destination(
        "Abaqus or CalculiX",
        ".inp",
        "A mesh with one element for each pixel, sets for phases, grains and faces, and elastic materials.",
        _SOLID,
        module="abaqus",
        options=("elastic", "periodic", "step", "plane"),
    ),
    Destination(
        "DAMASK",
        ".yaml",
        "For crystal plasticity: a material file with each grain's orientation, and the .vti grid beside it.",
        _SOLID,
        module="damask",
        options=("elastic",),
    ),
    Destination("DREAM.3D", ".dream3d", "For DREAM.3D's statistics and meshing.", _SOLID, module="dream3d"),
    Destination(
        "STL",
        ".stl",
        "One phase as a watertight surface, for printing and for meshers. A picture is one pixel thick.",
        ("labels",),
        module="stl",
        options=("phase", "smooth", "unit"),
    ),
    Destination("EDAX scan", ".ang", "For MTEX and OIM.", ("orientations",), (2,)),
    Destination("Oxford scan", ".ctf", "For MTEX and AZtecCrystal.", ("orientations",), (2,)),
)
_FOR_MOVIES = {
    ".tif": "For ImageJ and Fiji. It keeps values, scale and times.",
    ".npy": "The bare array, for Python.",
    ".pvd": "For ParaView: a file that names a VTI file for each time.",
    ".mp4": "For talks: the frames as they are shown.",
    ".gif": "For web pages: the frames as they are shown.",
}


def destinations_for(picture: Microstructure) -> list[Destination]:
    dimensions = len(picture.still.shape)
    if isinstance(picture, Movie):
        return [Destination(name, ends[0], _FOR_MOVIES[ends[0]]) for name, ends in saving.writable(dimensions).items()]
    return [one for one in DESTINATIONS if picture.kind in one.kinds and dimensions in one.dimensions]


def _solver_of(path: Path) -> Destination | None:
    return next((one for one in DESTINATIONS if one.module and one.extension == path.suffix.lower()), None)


def companions_of(path: Path) -> list[Path]:
    """The further file that some formats write."""
    other = {".mhd": ".raw", ".raw": ".mhd", ".yaml": ".vti"}.get(path.suffix.lower())
    return [path.with_suffix(other)] if other else []


def check_path(path: Path, like: Microstructure, dimensions: int) -> None:
    """Before long work, for a result of this exemplar."""
    if (solver := _solver_of(path)) is None or isinstance(like, Movie):
        formats.check_path(path, like, dimensions)
        return
    check_destination(path)
    if like.kind not in solver.kinds:
        way_out = "segment it first (`phases=N`)" if like.kind not in _SOLID else "choose another format"
        raise MicroStudioError(f"{like.name} is {like.kind}, which {solver.title} cannot take; {way_out}.")


def save(
    picture: Microstructure,
    path: Path,
    colouring: Colouring | None = None,
    options: ExportOptions | None = None,
    elastic: Mapping[str, str] | None = None,
) -> list[str]:
    """In the format of the path's extension. Returns notes for the user. `elastic` is as for properties."""
    options, solver = options or ExportOptions(), _solver_of(path)
    require_pixels(picture, "save")
    check_path(path, picture, len(picture.still.shape))
    for name in (*options.changed(), *["elastic"] * (elastic is not None)):
        if name != "resample" and name not in (solver.options if solver else ()):
            endings = " and ".join(one.extension for one in DESTINATIONS if name in one.options)
            raise MicroStudioError(f"`{name}` is for {endings} files; leave it out, or save as that.")
    if options.resample:
        require_still(picture, "resample")
        picture = resampled(picture, options.resample)
    if solver is None:
        return formats.write(picture, path, colouring)
    formats.check_colouring(picture, path, colouring)
    return importlib.import_module(f"{__name__}.{solver.module}").save(picture, path, options, elastic or {})

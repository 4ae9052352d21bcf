"""Reading and writing files. A new format is one module and one line of `FORMATS`."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from microstudio.core.colours import render
from microstudio.core.crystal.colouring import Colouring
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import check_destination, replacing
from microstudio.core.microstructure import Microstructure
from microstudio.core.model import Model
from microstudio.core.movie import Movie
from microstudio.core.roads import has_roads
from microstudio.core.target import require_pixels
from microstudio.formats import (
    abaqus,
    archives,
    blemishes,
    damask,
    grids,
    gslib,
    hdf5,
    legacy_vtk,
    matlab,
    metaimage,
    npy,
    npz,
    nrrd,
    picture,
    polycrystals,
    raw,
    s2_table,
    slices,
    tiff,
    vti,
)
from microstudio.formats.ebsd import ang, ctf
from microstudio.formats.faults import naming_faults
from microstudio.formats.gcode import voxels as gcode
from microstudio.formats.movie import gif, saving, stacks, video
from microstudio.formats.movie.assembly import movie_of
from microstudio.formats.recognise import Stored, Wanted, recognise
from microstudio.formats.stores import folders, reading, writing
from microstudio.formats.text import decoded


@dataclass(frozen=True)
class Format:
    name: str
    extensions: tuple[str, ...]
    signatures: tuple[bytes, ...]
    read: Callable[[Path, Wanted], Stored | Microstructure]
    # Returns notes on whatever the format forced it to change.
    write: Callable[[Microstructure, BinaryIO], list[str]] | None = None
    holds_volumes: bool = True
    # Of a text format, which has no signature: a pattern that its first lines hold.
    heading: str = ""


_IMAGES = (
    Format("TIFF", (".tif", ".tiff"), (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), stacks.read_tiff, tiff.write),
    Format("PNG", (".png",), (b"\x89PNG",), picture.read, picture.write_png, holds_volumes=False),
    Format("JPEG", (".jpg", ".jpeg"), (b"\xff\xd8\xff",), picture.read, holds_volumes=False),
    Format("BMP", (".bmp",), (b"BM",), picture.read, holds_volumes=False),
    Format("NPY", (".npy",), (b"\x93NUMPY",), npy.read, npy.write),
    Format("NPZ", (".npz",), (), npz.read, npz.write),
    Format("VTK image", (".vti",), (b"<?xml", b"<VTKFile"), vti.read, vti.write),
)
_SCANS = (
    Format("EDAX scan", (".ang",), (), ang.read, ang.write, False, r"#\s*(TEM_PIXperUM|x-star|MaterialName|GRID:)"),
    Format("Oxford scan", (".ctf",), (), ctf.read, ctf.write, False, "Channel Text File"),
)
_ARRAYS = (
    Format("HDF5", (".h5", ".hdf5", ".h5oina", ".dream3d"), (b"\x89HDF",), hdf5.read, hdf5.write),
    Format("MATLAB", (".mat",), (b"MATLAB 5.0", b"MATLAB 7.3"), matlab.read, matlab.write),
    Format("MetaImage", (".mhd", ".mha"), (), metaimage.read, heading=r"(?im)^\s*(NDims|DimSize)\s*="),
    Format("NRRD", (".nrrd", ".nhdr"), (b"NRRD000",), nrrd.read),
    Format("legacy VTK", (".vtk",), (), legacy_vtk.read, heading=r"(?i)# vtk DataFile"),
    Format("Abaqus", (".inp",), (), abaqus.read, heading=r"(?im)^\*(heading|node\s*$|node\s*,)"),
    Format("DAMASK", (".yaml", ".yml"), (), damask.read),
    Format("GSLIB", (".gslib", ".sgems", ".gsl"), (), gslib.read),
)


def _read_zip(path: Path, wanted: Wanted) -> Stored | Microstructure:
    return npz.read(path, wanted) if npz.is_npz(path) else archives.read_zip(path, wanted, read, EXTENSIONS, _SLICES)


def _read_raw(path: Path, wanted: Wanted) -> Stored:
    header = None if wanted.raw_shape else metaimage.header_of(path)
    return raw.read(path, wanted) if header is None else metaimage.read(header, wanted)


def _read_table(path: Path, wanted: Wanted) -> Stored | Microstructure:
    return grids.read_table(path, wanted) if grids.is_a_grid(path) else s2_table.read(path)


_RAW = Format("raw", raw.EXTENSIONS, (), _read_raw)
_VIDEO = Format("video", (".mp4", ".avi", ".mov", ".mkv", ".webm"), (b"\x1aE\xdf\xa3",), video.read)
FORMATS = (
    *_IMAGES,
    *_SCANS,
    *_ARRAYS,
    _RAW,
    Format("table", s2_table.EXTENSIONS, (), _read_table),
    Format("G-code", (".gcode", ".gco", ".g", ".bgcode"), (), gcode.read, heading=r"(?m)^G[01] [XYZEF][-.\d]"),
    Format("GIF", (".gif",), (b"GIF8",), gif.read),
    _VIDEO,
    Format("ZIP", (".zip",), (b"PK\3\4", b"PK\5\6"), _read_zip),
    Format("gzip", (".gz",), (b"\x1f\x8b",), lambda path, wanted: archives.read_gzip(path, wanted, read)),
)
EXTENSIONS = tuple(extension for known in FORMATS for extension in known.extensions)
_SLICES = tuple(extension for known in _IMAGES for extension in known.extensions)
_WITH_ORIENTATIONS = ("EDAX scan", "Oxford scan", "VTK image", "NPZ", "HDF5", "MATLAB")
_WHOLE_POLYCRYSTALS = (".ang", ".ctf", ".vti", ".npz", ".h5", ".hdf5", ".mat")
_PAIRS, _OME = (".mhd", ".raw"), (".ome.tif", ".ome.tiff")


def writable(dimensions: int, kind: str) -> list[Format]:
    """Those that hold the most of it come first."""
    known = [one for one in FORMATS if one.write and (kind == "orientations" or one not in _SCANS)]
    known = [replace(one, extensions=one.extensions[:2]) for one in known]
    if kind == "orientations":
        known.sort(key=lambda one: (*_WITH_ORIENTATIONS, one.name).index(one.name))
    return [one for one in known if dimensions == 2 or one.holds_volumes]


def read(path: Path, wanted: Wanted | None = None) -> Microstructure:
    """A file, a store, or a folder of slices."""
    wanted, name = wanted or Wanted(), None
    folders.require_finished(path)
    if folders.is_store(path):
        return reading.open_store(path).load(wanted)
    if wanted.box:
        raise MicroStudioError(f"`box` is for a Zarr store, which {path.name} is not; use `crop`.")
    if folders.holds(path, folders.ENSEMBLE):
        raise MicroStudioError(f"{path.name} holds an ensemble, and no slices; open one of its files.")
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        read_one, name = partial(read_file, wanted=Wanted(array=wanted.array)), path.resolve().name
        if wanted.is_movie:
            return movie_of(slices.frames(path, _SLICES, read_one), name, name=name)
        stored: Stored | Microstructure = slices.read(path, _SLICES, read_one)
    elif not isinstance(stored := _decoded(path, wanted), Stored):
        return stored
    assert isinstance(stored, Stored)
    # A dot in a folder's name starts no extension.
    found = recognise(stored, name, wanted, name) if name else understood(stored, path.name, wanted)
    found = replace(found, name=re.sub(r"\.ome$", "", found.name))
    if stored.metadata or isinstance(found, Movie):
        return found
    return blemishes.with_hints(found, stored.is_lossy)


def understood(stored: Stored, file_name: str, wanted: Wanted) -> Microstructure:
    return (stacks.of_array if stored.is_movie(wanted) else recognise)(stored, file_name, wanted)


def read_file(path: Path, wanted: Wanted) -> Stored:
    if not isinstance(found := _decoded(path, wanted), Stored):
        what = (
            "a movie"
            if isinstance(found, Movie)
            else "an EBSD scan"
            if found.is_polycrystal
            else "a table or an archive"
        )
        raise MicroStudioError(f"{path.name} is {what}, not an array of values; choose a picture.")
    return found


def _decoded(path: Path, wanted: Wanted) -> Stored | Microstructure:
    known = identify(path, bool(wanted.raw_shape or wanted.raw_type))
    with naming_faults(path, known.name):
        return known.read(path, wanted)


def identify(path: Path, may_be_raw: bool = False) -> Format:
    """The file's first bytes choose the format, since extensions lie."""
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except FileNotFoundError:
        raise MicroStudioError(f"{path} does not exist; check its name and folder.") from None
    except OSError as error:
        raise MicroStudioError(f"Cannot read {path}: {error.strerror}.") from error
    if not start:
        raise MicroStudioError(f"{path.name} is empty (0 bytes); copy or export it again.")
    named = next((known for known in FORMATS if path.suffix.lower() in known.extensions and not known.signatures), None)
    # Bare values or a table's title may begin with any two or three bytes.
    shortest = 4 if may_be_raw or (named is not None and named.name != "NPZ") else 0
    for known in FORMATS:
        if start.removeprefix(b"\xef\xbb\xbf").startswith(
            tuple(one for one in known.signatures if len(one) >= shortest)
        ):
            return known
    if start[4:8] in (b"ftyp", b"moov", b"mdat", b"wide") or start[8:12] == b"AVI ":
        return _VIDEO
    for known in FORMATS:
        if known.heading and re.search(known.heading, decoded(start)):
            return known
    if named or may_be_raw:
        return named or _RAW
    if path.suffix.lower() == ".mat":  # Octave saves text unless it is told otherwise
        raise MicroStudioError(f"{path.name} is no MAT file of version 5 or later; write it again with save -v7.")
    names = ", ".join(known.name for known in FORMATS)
    raise MicroStudioError(f"{path.name} is not an image in a format that MicroStudio reads; use one of {names}.")


def writer_for(path: Path, dimensions: int, kind: str) -> Callable[[Microstructure], list[str]]:
    """Raises for a path that cannot be saved to, so call it before long work too."""
    if folders.names_a_store(path):
        writing.check_path(path)
        return partial(writing.save, path=path)
    if dimensions == 3 and not path.suffix:
        slices.check_folder(path)
        return lambda volume: slices.write(volume, path)
    check_destination(path)
    if path.suffix.lower() in _PAIRS:
        return partial(metaimage.save, path=path)
    choices = writable(dimensions, kind)
    encode = next((known.write for known in choices if path.suffix.lower() in known.extensions), None)
    encode = tiff.write_ome if path.name.lower().endswith(_OME) else encode
    if encode is None:
        endings = ", ".join(
            [*(known.extensions[0] for known in choices), ".mhd", ".zarr", ".inp", ".yaml", ".dream3d", ".stl"]
        )
        what, more = ("a volume ", ", or none for a folder of slices") if dimensions == 3 else ("", "")
        if path.suffix.lower() in (".ang", ".ctf") and kind != "orientations":
            what, more = "a picture without orientations ", ", or assign some with `assign_orientations`"
        raise MicroStudioError(
            f"Cannot save {path.name}: its extension is not a format to save {what}in; use one of {endings}{more}."
        )

    def save(microstructure: Microstructure) -> list[str]:
        with replacing(path) as file:
            return encode(microstructure, file)

    return save


def check_path(path: Path, like: Microstructure, dimensions: int) -> None:
    """Before long work, for a result of this exemplar."""
    if isinstance(like, Movie):
        saving.check_path(path, dimensions)
    else:
        writer_for(path, dimensions, like.kind)


def write(microstructure: Microstructure, path: Path, colouring: Colouring | None = None) -> list[str]:
    """`colouring` is for a polycrystal as PNG."""
    require_pixels(microstructure, "save")
    check_colouring(microstructure, path, colouring)
    if isinstance(microstructure, Movie):
        return saving.write(microstructure, path)
    save, notes = writer_for(path, len(microstructure.shape), microstructure.kind), []
    extension = path.suffix.lower()
    if microstructure.is_polycrystal and extension == ".png":
        colours = render(microstructure, (), (0, 255), colouring)
        microstructure = replace(microstructure, data=colours, kind="colour", phases=(), companions={})
        notes = ["PNG holds only the colours as shown; VTI and NPZ keep the grains and all that they have."]
    elif microstructure.is_polycrystal and extension not in _WHOLE_POLYCRYSTALS:
        notes = ["This format holds only the grain numbers; VTI and NPZ keep the orientations and phases too."]
        notes, microstructure = notes * (microstructure.kind == "orientations"), polycrystals.as_numbers(microstructure)
    elif has_roads(microstructure) and extension not in (".vti", ".npz"):
        microstructure = replace(microstructure, companions={})
        notes = ["This format holds only where the roads are; VTI and NPZ keep their directions too."]
    elif isinstance(microstructure, Model) and extension != ".npz":
        notes = ["This format holds only the model's exemplar; NPZ keeps its automaton."]
    return notes + save(microstructure)


def check_colouring(microstructure: Microstructure, path: Path, colouring: Colouring | None) -> None:
    if colouring is not None and colouring.changed():
        colouring.check(microstructure)
        if path.suffix.lower() != ".png":
            raise MicroStudioError(f"Colours and boundaries are drawn only in a PNG; {path.name} is to hold the data.")

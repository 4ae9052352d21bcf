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
from microstudio.core.movie import Movie
from microstudio.core.target import require_pixels
from microstudio.formats import npy, npz, picture, polycrystals, s2_table, slices, tiff, vti
from microstudio.formats.ebsd import ang, ctf, hdf
from microstudio.formats.movie import gif, saving, stacks, video
from microstudio.formats.movie.assembly import movie_of
from microstudio.formats.recognise import Stored, Wanted, recognise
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
    Format("NPZ", (".npz",), (b"PK\3\4", b"PK\5\6"), npz.read, npz.write),
    Format("VTK image", (".vti",), (b"<?xml", b"<VTKFile"), vti.read, vti.write),
)
_SCANS = (
    Format("EDAX scan", (".ang",), (), ang.read, ang.write, False, r"#\s*(TEM_PIXperUM|x-star|MaterialName|GRID:)"),
    Format("Oxford scan", (".ctf",), (), ctf.read, ctf.write, False, "Channel Text File"),
    Format("HDF5 scan", (".h5oina", ".dream3d"), (b"\x89HDF",), hdf.read),
)
_VIDEO = Format("video", (".mp4", ".avi", ".mov", ".mkv", ".webm"), (b"\x1aE\xdf\xa3",), video.read)
FORMATS = (*_IMAGES, *_SCANS, Format("GIF", (".gif",), (b"GIF8",), gif.read), _VIDEO)
EXTENSIONS = tuple(extension for known in FORMATS for extension in known.extensions)
_SLICES = tuple(extension for known in _IMAGES for extension in known.extensions)
_WITH_ORIENTATIONS = ("EDAX scan", "Oxford scan", "VTK image", "NPZ")


def writable(dimensions: int, kind: str) -> list[Format]:
    """Those that hold the most of it come first."""
    known = [one for one in _IMAGES + _SCANS * (kind == "orientations") if one.write]
    if kind == "orientations":
        known.sort(key=lambda one: (*_WITH_ORIENTATIONS, one.name).index(one.name))
    return [one for one in known if dimensions == 2 or one.holds_volumes]


def read(path: Path, wanted: Wanted | None = None) -> Microstructure:
    """A file, or a folder of slices."""
    wanted = wanted or Wanted()
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        read_one = partial(read_file, wanted=Wanted(array=wanted.array))
        if wanted.is_movie:
            return movie_of(slices.frames(path, _SLICES, read_one), path.resolve().name, name=path.resolve().name)
        stored = slices.read(path, _SLICES, read_one)
        # A dot in a folder's name starts no extension.
        return recognise(stored, path.resolve().name, wanted, name=path.resolve().name)
    if path.suffix.lower() in s2_table.EXTENSIONS and not _is_an_image(path):
        return s2_table.read(path)
    found = _decoded(path, wanted)
    return understood(found, path.name, wanted) if isinstance(found, Stored) else found


def understood(stored: Stored, file_name: str, wanted: Wanted) -> Microstructure:
    return (stacks.of_array if stored.is_movie(wanted) else recognise)(stored, file_name, wanted)


def _is_an_image(path: Path) -> bool:
    try:
        identify(path)
    except MicroStudioError:
        return False
    return True


def read_file(path: Path, wanted: Wanted) -> Stored:
    if not isinstance(found := _decoded(path, wanted), Stored):
        what = "a movie" if isinstance(found, Movie) else "an EBSD scan"
        raise MicroStudioError(f"{path.name} is {what}, not an array of values; choose a picture.")
    return found


def _decoded(path: Path, wanted: Wanted) -> Stored | Microstructure:
    known = identify(path)
    try:
        return known.read(path, wanted)
    except MicroStudioError:
        raise
    except MemoryError as error:
        raise MicroStudioError(f"{path.name} is too large for the free memory; crop it first.") from error
    except Exception as error:  # decoders raise anything at all on bad bytes
        detail = " ".join(str(error).split()) or type(error).__name__
        raise MicroStudioError(
            f"{path.name} is a truncated or damaged {known.name} file ({detail}); copy or export it again."
        ) from error


def identify(path: Path) -> Format:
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
    for known in FORMATS:
        if start.removeprefix(b"\xef\xbb\xbf").startswith(known.signatures):
            return known
    if start[4:8] in (b"ftyp", b"moov", b"mdat", b"wide") or start[8:12] == b"AVI ":
        return _VIDEO
    for known in _SCANS:
        if known.heading and re.search(known.heading, decoded(start)):
            return known
    if known_by_name := [known for known in _SCANS if known.heading and path.suffix.lower() in known.extensions]:
        return known_by_name[0]
    names = ", ".join(known.name for known in FORMATS)
    raise MicroStudioError(f"{path.name} is not an image in a format that MicroStudio reads; use one of {names}.")


def writer_for(path: Path, dimensions: int, kind: str) -> Callable[[Microstructure], list[str]]:
    """Raises for a path that cannot be saved to, so call it before long work too."""
    if dimensions == 3 and not path.suffix:
        slices.check_folder(path)
        return lambda volume: slices.write(volume, path)
    check_destination(path)
    choices = writable(dimensions, kind)
    encode = next((known.write for known in choices if path.suffix.lower() in known.extensions), None)
    if encode is None:
        endings = ", ".join(known.extensions[0] for known in choices)
        what, more = ("a volume ", ", or none for a folder of slices") if dimensions == 3 else ("", "")
        if path.suffix.lower() in (".ang", ".ctf") and kind != "orientations":
            what, more = "a picture without orientations ", ", or assign some with --assign-orientations"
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
    elif microstructure.is_polycrystal and extension not in (".ang", ".ctf", ".vti", ".npz"):
        notes = ["This format holds only the grain numbers; VTI and NPZ keep the orientations and phases too."]
        notes, microstructure = notes * (microstructure.kind == "orientations"), polycrystals.as_numbers(microstructure)
    return notes + save(microstructure)


def check_colouring(microstructure: Microstructure, path: Path, colouring: Colouring | None) -> None:
    if colouring is not None and colouring.changed():
        colouring.check(microstructure)
        if path.suffix.lower() != ".png":
            raise MicroStudioError(f"Colours and boundaries are drawn only in a PNG; {path.name} is to hold the data.")

"""Reading and writing files. A new format is one module and one line of `FORMATS`."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import check_destination, replacing
from microstudio.core.microstructure import Microstructure
from microstudio.core.target import require_pixels
from microstudio.formats import npy, npz, picture, s2_table, slices, tiff, vti
from microstudio.formats.recognise import Stored, Wanted, recognise


@dataclass(frozen=True)
class Format:
    name: str
    extensions: tuple[str, ...]
    signatures: tuple[bytes, ...]
    read: Callable[[Path, Wanted], Stored]
    # Returns notes on whatever the format forced it to change.
    write: Callable[[Microstructure, BinaryIO], list[str]] | None = None
    holds_volumes: bool = True


FORMATS = (
    Format("TIFF", (".tif", ".tiff"), (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), tiff.read, tiff.write),
    Format("PNG", (".png",), (b"\x89PNG",), picture.read, picture.write_png, holds_volumes=False),
    Format("JPEG", (".jpg", ".jpeg"), (b"\xff\xd8\xff",), picture.read, holds_volumes=False),
    Format("BMP", (".bmp",), (b"BM",), picture.read, holds_volumes=False),
    Format("NPY", (".npy",), (b"\x93NUMPY",), npy.read, npy.write),
    Format("NPZ", (".npz",), (b"PK\3\4", b"PK\5\6"), npz.read, npz.write),
    Format("VTK image", (".vti",), (b"<?xml", b"<VTKFile"), vti.read, vti.write),
)
EXTENSIONS = tuple(extension for known in FORMATS for extension in known.extensions)


def writable(dimensions: int) -> list[Format]:
    return [known for known in FORMATS if known.write and (dimensions == 2 or known.holds_volumes)]


def read(path: Path, wanted: Wanted | None = None) -> Microstructure:
    """A file, or a folder of slices."""
    wanted = wanted or Wanted()
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        stored = slices.read(path, EXTENSIONS, lambda file: read_file(file, Wanted(array=wanted.array)))
        # A dot in a folder's name starts no extension.
        return recognise(stored, path.resolve().name, wanted, name=path.resolve().name)
    if path.suffix.lower() in s2_table.EXTENSIONS and not _is_an_image(path):
        return s2_table.read(path)
    return recognise(read_file(path, wanted), path.name, wanted)


def _is_an_image(path: Path) -> bool:
    try:
        identify(path)
    except MicroStudioError:
        return False
    return True


def read_file(path: Path, wanted: Wanted) -> Stored:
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
            start = file.read(16)
    except FileNotFoundError:
        raise MicroStudioError(f"{path} does not exist; check its name and folder.") from None
    except OSError as error:
        raise MicroStudioError(f"Cannot read {path}: {error.strerror}.") from error
    if not start:
        raise MicroStudioError(f"{path.name} is empty (0 bytes); copy or export it again.")
    for known in FORMATS:
        if start.removeprefix(b"\xef\xbb\xbf").startswith(known.signatures):
            return known
    names = ", ".join(known.name for known in FORMATS)
    raise MicroStudioError(f"{path.name} is not an image in a format that MicroStudio reads; use one of {names}.")


def writer_for(path: Path, dimensions: int) -> Callable[[Microstructure], list[str]]:
    """Raises for a path that cannot be saved to, so call it before long work too."""
    if dimensions == 3 and not path.suffix:
        slices.check_folder(path)
        return lambda volume: slices.write(volume, path)
    check_destination(path)
    encode = next((known.write for known in writable(dimensions) if path.suffix.lower() in known.extensions), None)
    if encode is None:
        endings = ", ".join(known.extensions[0] for known in writable(dimensions))
        what, more = ("a volume ", ", or none for a folder of slices") if dimensions == 3 else ("", "")
        raise MicroStudioError(
            f"Cannot save {path.name}: its extension is not a format to save {what}in; use one of {endings}{more}."
        )

    def save(microstructure: Microstructure) -> list[str]:
        with replacing(path) as file:
            return encode(microstructure, file)

    return save


def write(microstructure: Microstructure, path: Path) -> list[str]:
    require_pixels(microstructure, "save")
    return writer_for(path, len(microstructure.shape))(microstructure)

"""Reading and writing files. A new format is one module and one line of `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import check_destination, replacing
from microstudio.core.microstructure import Microstructure
from microstudio.formats import npy, picture, tiff
from microstudio.formats.recognise import Stored, recognise


@dataclass(frozen=True)
class Format:
    name: str
    extensions: tuple[str, ...]
    signatures: tuple[bytes, ...]
    read: Callable[[Path], Stored]
    # Returns notes on whatever the format forced it to change.
    write: Callable[[Microstructure, BinaryIO], list[str]] | None = None


FORMATS = (
    Format("TIFF", (".tif", ".tiff"), (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), tiff.read, tiff.write),
    Format("PNG", (".png",), (b"\x89PNG",), picture.read, picture.write_png),
    Format("JPEG", (".jpg", ".jpeg"), (b"\xff\xd8\xff",), picture.read),
    Format("BMP", (".bmp",), (b"BM",), picture.read),
    Format("NPY", (".npy",), (b"\x93NUMPY",), npy.read, npy.write),
)
WRITABLE = tuple(known for known in FORMATS if known.write)


def read(path: Path) -> Microstructure:
    """The file's first bytes choose the format, since extensions lie."""
    known = _identify(path)
    try:
        stored = known.read(path)
    except MicroStudioError:
        raise
    except MemoryError as error:
        raise MicroStudioError(f"{path.name} is too large for the free memory; crop it first.") from error
    except Exception as error:  # decoders raise anything at all on bad bytes
        detail = " ".join(str(error).split()) or type(error).__name__
        raise MicroStudioError(
            f"{path.name} is a truncated or damaged {known.name} file ({detail}); copy or export it again."
        ) from error
    return recognise(stored, path.name)


def _identify(path: Path) -> Format:
    try:
        if path.is_dir():
            raise MicroStudioError(f"{path} is a folder; choose a picture in it.")
        with path.open("rb") as file:
            start = file.read(16)
    except FileNotFoundError:
        raise MicroStudioError(f"{path} does not exist; check its name and folder.") from None
    except OSError as error:
        raise MicroStudioError(f"Cannot read {path}: {error.strerror}.") from error
    if not start:
        raise MicroStudioError(f"{path.name} is empty (0 bytes); copy or export it again.")
    for known in FORMATS:
        if start.startswith(known.signatures):
            return known
    names = ", ".join(known.name for known in FORMATS)
    raise MicroStudioError(f"{path.name} is not an image in a format that MicroStudio reads; use one of {names}.")


def writer_for(path: Path) -> Callable[[Microstructure, BinaryIO], list[str]]:
    """Raises for a path that cannot be saved to, so call it before long work too."""
    check_destination(path)
    for known in FORMATS:
        if known.write and path.suffix.lower() in known.extensions:
            return known.write
    endings = ", ".join(known.extensions[0] for known in WRITABLE)
    raise MicroStudioError(f"Cannot save {path.name}: its extension is not a format to save in; use one of {endings}.")


def write(microstructure: Microstructure, path: Path) -> list[str]:
    writer = writer_for(path)
    with replacing(path) as file:
        return writer(microstructure, file)

"""NumPy's archive of named arrays."""

import math
import zipfile
from pathlib import Path
from typing import BinaryIO

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure
from microstudio.formats import metadata
from microstudio.formats.coding import as_stored
from microstudio.formats.recognise import Stored, Wanted


def read(path: Path, wanted: Wanted) -> Stored:
    with zipfile.ZipFile(path) as archive:
        headers = {name[:-4]: _header(archive, name) for name in archive.namelist() if name.endswith(".npy")}
        if not headers:
            raise MicroStudioError(f"{path.name} is an archive with no NumPy array in it; unpack it first.")
        pictures = [name for name, (shape, _) in headers.items() if sum(length > 1 for length in shape) > 1]
        name = wanted.array_among(pictures or list(headers), path.name)
        shape, dtype = headers[name]
        if dtype.hasobject:
            raise MicroStudioError(
                f"{path.name} holds pickled Python objects, which are unsafe to open; save it as an array of numbers."
            )
        require_memory(3 * math.prod(shape) * dtype.itemsize, path.name, "crop it first")
        with archive.open(name + ".npy") as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
        text = archive.comment.decode("ascii", "replace")
    return Stored(array, metadata=text if text.startswith('{"microstudio"') else None)


def _header(archive: zipfile.ZipFile, name: str) -> tuple[tuple[int, ...], np.dtype]:
    with archive.open(name) as member:
        is_first = np.lib.format.read_magic(member) == (1, 0)
        parse = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        shape, _, dtype = parse(member)
    return shape, dtype


def write(microstructure: Microstructure, file: BinaryIO) -> list[str]:
    """The metadata is the archive's comment, so that other programs find one array and nothing else."""
    text = metadata.encode(microstructure).encode("ascii")
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("data.npy", "w", force_zip64=True) as member:
            np.lib.format.write_array(member, as_stored(microstructure), allow_pickle=False)
        if len(text) >= 1 << 16:
            return ["The phase names and recipe are too long for NPZ, and were left out; TIFF keeps them."]
        archive.comment = text
    return []

"""NumPy's archive of named arrays."""

import zipfile
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from microstudio.core.limits import require_room
from microstudio.core.microstructure import DIRECTION, Microstructure
from microstudio.core.model import Model
from microstudio.formats import metadata, models, npy, polycrystals
from microstudio.formats.coding import as_stored
from microstudio.formats.recognise import Stored, Wanted, pictures_among, recognise


def is_npz(path: Path) -> bool:
    """Rather than any other ZIP file."""
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    return all(name.endswith(".npy") for name in names) or (
        path.suffix.lower() == ".npz" and any(name.endswith(".npy") for name in names)
    )


def read(path: Path, wanted: Wanted) -> Stored | Microstructure:
    with zipfile.ZipFile(path) as archive:
        headers = {name[:-4]: _header(archive, name) for name in archive.namelist() if name.endswith(".npy")}
        text = archive.comment.decode("ascii", "replace")
        if models.INDEX in headers and wanted.array is None:
            array_named = partial(array_in, archive, file_name=path.name)
            return models.restored(
                lambda: recognise(Stored(array_named("data"), metadata=text), path.name), array_named, path.name
            )
        if metadata.is_of_polycrystal(text):
            if wanted.array is None and "grain" in headers:
                further = {name: array_in(archive, name, path.name) for name in polycrystals.ARRAYS if name in headers}
                return Stored(array_in(archive, "grain", path.name), False, metadata=text, companions=further)
            text = ""
        if wanted.array is None and text.startswith('{"microstudio"') and headers.keys() == {"data", DIRECTION}:
            further = {DIRECTION: array_in(archive, DIRECTION, path.name)}
            return Stored(array_in(archive, "data", path.name), False, metadata=text, companions=further)
        name = wanted.array_among(pictures_among({name: shape for name, (shape, _) in headers.items()}), path.name)
        array = array_in(archive, name, path.name)
    return Stored(array, metadata=text if text.startswith('{"microstudio"') else None, array_name=name)


def array_in(archive: zipfile.ZipFile, name: str, file_name: str) -> np.ndarray:
    shape, dtype = _header(archive, name + ".npy")
    if dtype.hasobject:
        raise npy.pickled(file_name)
    require_room(shape, dtype.itemsize, file_name)
    with npy.PARSING, archive.open(name + ".npy") as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def _header(archive: zipfile.ZipFile, name: str) -> tuple[tuple[int, ...], np.dtype]:
    with npy.PARSING, archive.open(name) as member:
        is_first = np.lib.format.read_magic(member) == (1, 0)
        parse = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        shape, _, dtype = parse(member)
    return shape, dtype


def write(microstructure: Microstructure, file: BinaryIO) -> list[str]:
    """The metadata is the archive's comment, so that other programs find arrays and nothing else."""
    text = metadata.encode(microstructure).encode("ascii")
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        arrays = {"grain" if microstructure.is_polycrystal else "data": as_stored(microstructure)}
        arrays |= models.arrays_of(microstructure.automaton) if isinstance(microstructure, Model) else {}
        for name, array in (arrays | polycrystals.further_arrays(microstructure)).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
        if len(text) >= 1 << 16:
            return ["The phase names and recipe are too long for NPZ, and were left out; TIFF keeps them."]
        archive.comment = text
    return []

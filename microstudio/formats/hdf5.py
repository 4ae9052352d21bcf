"""Arrays in HDF5, which also holds scans and MATLAB's version 7.3."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import MOST_MEMBERS, require_room
from microstudio.core.microstructure import Microstructure
from microstudio.formats import metadata, polycrystals
from microstudio.formats.coding import array_name, as_stored
from microstudio.formats.ebsd import hdf
from microstudio.formats.recognise import Stored, Wanted, pictures_among

KEY = "microstudio"
_SPACING = "element_size_um"  # as Fiji's HDF5 plug-in has it


def datasets(file: Any, name: str) -> dict[str, Any]:
    """Only those whose values lie in this file."""
    import h5py

    found: dict[str, Any] = {}

    def note(key: str, item: Any) -> None:
        if len(found) == MOST_MEMBERS:
            raise MicroStudioError(f"{name} holds more than {MOST_MEMBERS:,} arrays, which is the limit; save fewer.")
        if isinstance(item, h5py.Dataset) and item.shape is not None and not (item.external or item.is_virtual):
            found[key] = item

    file.visititems(note)
    return found


def values_of(dataset: Any, name: str) -> np.ndarray:
    require_room(dataset.shape, dataset.dtype.itemsize, name)
    return np.asarray(dataset[()])


def read(path: Path, wanted: Wanted) -> Stored | Microstructure:
    import h5py

    with h5py.File(path, "r") as file:
        arrays, text = datasets(file, path.name), file.attrs.get(KEY)
        text = text if isinstance(text, str) else None
        maps = hdf.maps_among(arrays)
        if maps and (wanted.array is None or wanted.array in maps):
            return hdf.read(maps[wanted.array_among(list(maps), path.name)], path.name, wanted, text)
        numbers = {name: one.shape for name, one in arrays.items() if one.dtype.kind in "biuf"}
        own = file.attrs.get(f"{KEY}_array") if text else None
        name = (
            own if own in numbers and wanted.array is None else wanted.array_among(pictures_among(numbers), path.name)
        )
        text = text if name == own else None
        further = {
            key: values_of(arrays[key], path.name)
            for key in polycrystals.ARRAYS
            if text and key in arrays and key != name
        }
        sides = np.ravel(arrays[name].attrs.get(_SPACING, ()))
        is_scaled = sides.dtype.kind == "f" and len(sides) in (2, 3) and np.isfinite(sides).all() and (sides > 0).all()
        array = values_of(arrays[name], path.name)
        return Stored(
            array[..., 0] if array.ndim == 4 and array.shape[-1] == 1 else array,
            False if array.ndim == 4 and array.shape[-1] == 1 else None,
            spacing=tuple(sides.tolist()) if is_scaled else None,
            metadata=text,
            companions=further,
            array_name=name.rpartition("/")[2],
        )


def write(picture: Microstructure, file: BinaryIO) -> list[str]:
    import h5py

    with h5py.File(file, "w") as root:
        name = array_name(picture)
        root.attrs[KEY], root.attrs[f"{KEY}_array"] = metadata.encode(picture), name
        for key, array in ({name: as_stored(picture)} | polycrystals.further_arrays(picture)).items():
            dataset = root.create_dataset(key, data=array, compression="gzip", compression_opts=1)
            dataset.attrs["axes"] = picture.axes + "c" * (array.ndim > len(picture.shape))
            if picture.spacing:
                dataset.attrs[_SPACING] = np.array(picture.spacing, float)
        if picture.phases:
            root[name].attrs["phase_values"] = [phase.value for phase in picture.phases]
            root[name].attrs["phase_names"] = [encodable(phase.name) for phase in picture.phases]
    return []


def encodable(text: str) -> str:
    return text.replace("\0", " ").encode("utf-8", "replace").decode()

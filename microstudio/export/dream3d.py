"""The file of DREAM.3D 6, which DREAM3D-NX imports. Phases and grains count from 1."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from microstudio.core.crystal import rotations
from microstudio.core.files import replacing
from microstudio.core.microstructure import Microstructure
from microstudio.export.options import ExportOptions
from microstudio.export.regions import regions_of
from microstudio.formats import hdf5, metadata, polycrystals
from microstudio.formats.coding import renumbering
from microstudio.formats.ebsd.hdf import STRUCTURES

_CONTAINER = "DataContainers/ImageDataContainer"
_TYPES = {"int32": "int32_t", "uint32": "uint32_t", "float32": "float"}
_CELLS, _FEATURES, _ENSEMBLES, _UNKNOWN = 3, 7, 11, 999


def save(picture: Microstructure, path: Path, _options: ExportOptions, _elastic: Mapping[str, str]) -> list[str]:
    regions, shape = regions_of(picture), (1, *picture.shape)[-3:]
    crystals = [phase.crystal for phase in regions.phases]
    cells = {
        "FeatureIds": regions.indices.astype(np.int32) + 1,
        "Phases": (regions.places + 1).astype(np.int32)[regions.indices],
    }
    features = {"Phases": np.r_[0, regions.places + 1].astype(np.int32)}
    numbers = {symmetry: number for number, symmetry in STRUCTURES.items()}
    ensembles = {
        "CrystalStructures": np.array(
            [_UNKNOWN, *(numbers[one.symmetry] if one else _UNKNOWN for one in crystals)], np.uint32
        ),
        "PhaseTypes": np.array([_UNKNOWN] + [0] * len(crystals), np.uint32),
        "LatticeConstants": np.array([[0] * 6, *((one and one.lattice) or [0] * 6 for one in crystals)], np.float32),
    }
    described, recoding = picture, dict[str, Any]()
    if regions.quaternions is not None:
        places = {phase.value: place for place, phase in enumerate(regions.phases, 1)}
        cells["Phases"] = np.array([places.get(phase.value, 0) for phase in picture.phases], np.int32)[picture.indices]
        cells |= {"FeatureIds": picture.grains.astype(np.int32), "EulerAngles": np.nan_to_num(picture.data)}
        features = {
            "Phases": np.zeros(picture.grains.max() + 1, np.int32),
            "EulerAngles": np.zeros((picture.grains.max() + 1, 3), np.float32),
        }
        features["Phases"][regions.values] = regions.places + 1
        features["EulerAngles"][regions.values] = rotations.to_euler(regions.quaternions)
        described = replace(
            picture,
            phases=tuple(replace(one, value=places[one.value]) for one in regions.phases),
            scan=replace(picture.scan, frame="map"),
        )
    elif picture.is_polycrystal:
        described = polycrystals.as_numbers(replace(picture, data=cells["FeatureIds"], companions={}))
    else:
        recoding = renumbering(picture, 1)
    with replacing(path) as file, h5py.File(file, "w") as root:
        root.attrs.update({"FileVersion": np.bytes_("7.0"), "DREAM3D Version": np.bytes_("6.5")})
        root.attrs[hdf5.KEY] = metadata.encode(described, **recoding)
        root.attrs[f"{hdf5.KEY}_array"] = f"{_CONTAINER}/CellData/FeatureIds"
        root.create_group("DataContainerBundles")
        _geometry(container := root.create_group(_CONTAINER), shape, picture.spacing)
        _matrix(container, "CellData", _CELLS, shape, cells)
        _matrix(container, "CellFeatureData", _FEATURES, features["Phases"].shape, features)
        group = _matrix(container, "CellEnsembleData", _ENSEMBLES, (len(crystals) + 1,), ensembles)
        names = ["Invalid Phase", *(hdf5.encodable(phase.name) for phase in regions.phases)]
        _describe(group.create_dataset("PhaseName", data=names), "StringDataArray", (len(names),), 1)
    notes = list(regions.notes) if regions.quaternions is None else []
    if picture.phases and any(phase.value != place for place, phase in enumerate(regions.phases, 1)):
        pairs = ", ".join(f"{phase.value} as {place}" for place, phase in enumerate(regions.phases, 1))
        notes.append(f"DREAM.3D counts phases from 1, so it stores {pairs}.")
    return notes


def _geometry(container: Any, shape: tuple[int, ...], spacing: tuple[float, ...] | None) -> None:
    group = container.create_group("_SIMPL_GEOMETRY")
    group.attrs.update(dict.fromkeys(("GeometryName", "GeometryTypeName"), np.bytes_("ImageGeometry")))
    for name, value in (("GeometryType", 0), ("SpatialDimensionality", 3), ("UnitDimensionality", 3)):
        group.attrs[name] = np.array([value], np.uint32)
    group["DIMENSIONS"], group["ORIGIN"] = np.array(shape[::-1], np.int64), np.zeros(3, np.float32)
    group["SPACING"] = np.array((spacing[-1], *spacing)[:-4:-1] if spacing else (1, 1, 1), np.float32)


def _matrix(container: Any, name: str, kind: int, shape: tuple[int, ...], arrays: Mapping[str, np.ndarray]) -> Any:
    group = container.create_group(name)
    group.attrs["AttributeMatrixType"] = np.array([kind], np.uint32)
    group.attrs["TupleDimensions"] = np.array(shape[::-1], np.uint64)
    for key, array in arrays.items():
        dataset = group.create_dataset(key, data=array.reshape(*shape, -1), compression="gzip", compression_opts=1)
        _describe(dataset, f"DataArray<{_TYPES[array.dtype.name]}>", shape, dataset.shape[-1])
    return group


def _describe(dataset: Any, kind: str, shape: tuple[int, ...], components: int) -> None:
    dataset.attrs.update(
        {
            "ComponentDimensions": np.array([components], np.uint64),
            "DataArrayVersion": np.array([2], np.int32),
            "ObjectType": np.bytes_(kind),
            "Tuple Axis Dimensions": np.bytes_(",".join(map("{}={}".format, "xyz", shape[::-1]))),
            "TupleDimensions": np.array(shape[::-1], np.uint64),
        }
    )

"""Scans in HDF5: Oxford's .h5oina, and the .dream3d of DREAM.3D 6 and NX. Both have angles in radians."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import require_room
from microstudio.core.microstructure import Microstructure
from microstudio.formats.ebsd import scan
from microstudio.formats.ebsd.ctf import LAUE_NUMBERS
from microstudio.formats.ebsd.points import Listed, Points
from microstudio.formats.recognise import Wanted

STRUCTURES = dict(enumerate(("6/mmm", "m-3m", "6/m", "m-3", "-1", "2/m", "mmm", "4/m", "4/mmm", "-3", "-3m")))


def maps_among(arrays: dict[str, Any]) -> dict[str, Any]:
    """The Euler angles of each map, by its group."""
    return {name.rpartition("/")[0]: item for name, item in arrays.items() if _is_a_map(name, item)}


def read(angles: Any, file_name: str, wanted: Wanted, text: str | None) -> Microstructure:
    require_room(angles.shape, 14, file_name)
    points = _from_oxford(angles.parent) if angles.name.endswith("/Euler") else _from_dream3d(angles)
    return scan.map_of(replace(points, metadata=text), file_name, wanted.symmetry)


def _is_a_map(name: str, array: Any) -> bool:
    if name.endswith("Data/Euler"):
        return "Header/X Cells" in array.parent.parent or "EBSD/Header/X Cells" in array.parent.parent.parent
    return name.rpartition("/")[2] in ("EulerAngles", "Euler Angles", "Eulers") and array.ndim == 4


def _first(array: Any) -> Any:
    value = np.ravel(array[()])[0]
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value


def _columns(group: Any, names: dict[str, str]) -> dict[str, np.ndarray]:
    return {name: np.ravel(group[key][()]) for key, name in names.items() if key in group}


def _from_oxford(data: Any) -> Points:
    """A cleaned map, under Data Processing, shares the header of the raw one."""
    headers = [one["Header"] for one in (data.parent, data.parent.parent["EBSD"]) if "Header" in one]
    header = next(one for one in headers if "X Cells" in one)
    listed = {
        int(key): Listed(
            str(_first(phase["Phase Name"])) if "Phase Name" in phase else "",
            LAUE_NUMBERS.get(int(_first(phase["Laue Group"])), "") if "Laue Group" in phase else "",
            np.r_[np.ravel(phase["Lattice Dimensions"]), np.degrees(np.ravel(phase["Lattice Angles"])).round(4)]
            if "Lattice Angles" in phase
            else None,
        )
        for key, phase in next((one["Phases"] for one in headers if "Phases" in one), {}).items()
    }
    phases = np.ravel(data["Phase"][()]).astype(np.int32)
    shape = tuple(int(_first(header[f"{axis} Cells"])) for axis in "YX")
    steps = tuple(float(f"{_first(header[f'{axis} Step']):.7g}") for axis in "YX")
    places = np.c_[np.divmod(np.arange(len(phases)), shape[1])] * steps
    if len(phases) != math.prod(shape) and "X" in data:  # a map of another outline, or one that was stopped
        places = np.c_[np.ravel(data["Y"]), np.ravel(data["X"])].astype(float)
    companions = _columns(data, {"Band Contrast": "quality", "Mean Angular Deviation": "fit"})
    if "fit" in companions:
        companions["fit"] = np.degrees(companions["fit"])
    return Points(data["Euler"][()].reshape(-1, 3), phases, phases > 0, listed, places, shape, steps, True, companions)


def _from_dream3d(angles: Any) -> Points:
    cells, container = angles.parent, angles.parent.parent
    shape = angles.shape[angles.shape[0] == 1 : 3]
    sides = container.get("_SIMPL_GEOMETRY/SPACING", container.attrs.get("_SPACING"))
    steps = None if sides is None else tuple(float(f"{side:.7g}") for side in np.ravel(sides)[::-1][-len(shape) :])
    names = {"Image Quality": "quality", "BC": "quality", "Confidence Index": "confidence", "Fit": "fit", "MAD": "fit"}
    names |= {"FeatureIds": "grain", "Phases": "phase", "Mask": "mask"}
    companions = _columns(cells, names)
    phases = companions.pop("phase", np.ones(math.prod(shape))).astype(np.int32)
    values = angles[()].reshape(-1, 3)
    is_indexed = (phases > 0) & (np.abs(values) < 2 * np.pi + 0.1).all(axis=1)
    is_masked = np.ravel(companions.pop("mask", 1)) == 0
    if "grain" in companions:  # a pipeline may have filled in what its mask had left out
        companions["grain"] = (companions["grain"].clip(0) * is_indexed).astype(np.int32)
        is_masked = is_masked & (companions["grain"] == 0)
    if np.mean(np.abs(values).max(axis=1) > 13) > 0.5:
        raise MicroStudioError("The Euler angles of this DREAM.3D file are in degrees; convert them to radians there.")
    steps = steps if steps and min(steps) > 0 else None
    return Points(values, phases, is_indexed & ~is_masked, _ensembles(container), None, shape, steps, False, companions)


def _ensembles(container: Any) -> dict[int, Listed]:
    group = next((one for one in container.values() if hasattr(one, "keys") and "CrystalStructures" in one), None)
    if group is None:
        return {}
    structures = np.ravel(group["CrystalStructures"])
    names: Any = next(
        (np.ravel(group[key].asstr(errors="replace")) for key in ("MaterialName", "PhaseName") if key in group), []
    )
    lattices = np.reshape(group["LatticeConstants"], (-1, 6)) if "LatticeConstants" in group else None
    return {
        value: Listed(
            str(names[value]) if value < len(names) else "",
            STRUCTURES.get(int(structure), ""),
            None if lattices is None else lattices[value],
        )
        for value, structure in enumerate(structures)
    }

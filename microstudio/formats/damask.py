"""DAMASK's material file, with the grid beside it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from microstudio.core.crystal import rotations
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.formats import vti
from microstudio.formats.ebsd import scan
from microstudio.formats.ebsd.points import Listed, Points
from microstudio.formats.recognise import Stored, Wanted, recognise
from microstudio.formats.text import text_of
from microstudio.formats.vti_parser import Image

BCC = "bcc|ferrit|martensit|beta|β"
_LATTICES = {"c": "m-3m", "h": "6/mmm", "t": "4/mmm", "o": "mmm", "m": "2/m", "a": "-1"}


def read(path: Path, wanted: Wanted) -> Stored | Microstructure:
    import yaml

    # The loader in C would overflow the stack on deep nesting.
    config = yaml.safe_load(text_of(path))
    if not isinstance(config, dict) or not {"material", "phase"} <= config.keys():
        raise MicroStudioError(f"{path.name} is no DAMASK material file; choose one, or a picture.")
    stored = vti.read(grid := _grid_of(path), Wanted("material"))
    constituents = [material["constituents"] for material in config["material"]]
    if stored.metadata and all(one[0]["O"] == [1, 0, 0, 0] for one in constituents):  # saved without orientations
        return stored
    if any(len(one) != 1 for one in constituents):
        raise MicroStudioError(f"{path.name} mixes several grains in a material; open {grid.name} for the grid alone.")
    numbers = stored.array[0] if len(stored.array) == 1 else stored.array
    if numbers.dtype.kind not in "iu" or numbers.min() < 0 or numbers.max() >= len(constituents):
        raise MicroStudioError(
            f"{grid.name} names materials that {path.name} lacks; keep the two that belong together."
        )
    names = list(config["phase"])
    entries = {value: config["phase"][name] or {} for value, name in enumerate(names, 1)}
    listed = {value: _listed(str(name), entries[value]) for value, name in enumerate(names, 1)}
    phases = np.array([names.index(one[0]["phase"]) + 1 for one in constituents], np.int32)[numbers.ravel()]
    angles = rotations.to_euler(np.array([[float(part) for part in one[0]["O"][:4]] for one in constituents]))
    spacing, grains = recognise(stored, grid.name).spacing, {"grain": numbers.ravel().astype(np.int32) + 1}
    points = Points(
        angles[numbers.ravel()],
        phases,
        phases > 0,
        listed,
        None,
        numbers.shape,
        spacing,
        False,
        grains,
        warnings=list(stored.warnings),
    )
    found = scan.map_of(points, path.name, wanted.symmetry)
    elastic = tuple(
        replace(one, crystal=one.crystal and replace(one.crystal, stiffness=_stiffness(entries[int(one.value)])))
        for one in found.phases
    )
    found = replace(found, phases=elastic)
    if any("plastic" in entry.get("mechanical", {}) for entry in entries.values()):
        found = replace(
            found, warnings=(*found.warnings, "Only the elasticity of its phases was read, not their plasticity.")
        )
    # Its lengths are in metres, but many grids are scaled to a box of 1.
    if stored.metadata is None and 0 < min(sides := Image(grid).spacing) <= max(sides) < 1e-3:
        warnings = tuple(text for text in found.warnings if text not in stored.warnings)
        found = replace(found, spacing=tuple(1e6 * side for side in sides[: len(found.shape)][::-1]), warnings=warnings)
    return found


def _listed(name: str, entry: Mapping[str, Any]) -> Listed:
    """Only its name can say that a cubic phase is bcc."""
    lattice = str(entry.get("lattice"))
    name += " bcc" * (lattice == "cI" and not re.search(BCC, name, re.I))
    cell = (1, 1, float(entry["c/a"]), 90, 90, 120 if lattice == "hP" else 90) if "c/a" in entry else None
    return Listed(name, _LATTICES.get(lattice[:1], ""), cell)


def _stiffness(entry: Mapping[str, Any]) -> str | None:
    """As the option `stiffness` takes it."""
    elastic = entry.get("mechanical", {}).get("elastic", {})
    keys = {"c": "11 12 44", "h": "11 12 13 33 44", "t": "11 12 13 11 13 33 44 44 66"}.get(
        str(entry.get("lattice"))[:1], ""
    )
    if not keys or not all(f"C_{key}" in elastic for key in keys.split()):
        return None
    return ":".join(f"{float(elastic[f'C_{key}']) / 1e9:.10g}" for key in keys.split())


def _grid_of(path: Path) -> Path:
    grids, stem = sorted(path.parent.glob("*.vti")), re.sub(r"[-_. ]?material$", "", path.stem)
    for fitting in ([one for one in grids if one.stem == stem], [one for one in grids if one.stem.startswith(stem)]):
        if len(fitting) == 1:
            return fitting[0]
    raise MicroStudioError(
        f"It is unclear which grid {path.name} is for; put it beside it, as {stem or path.stem}.vti."
    )

"""A grid and a material file for DAMASK 3, in SI units."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import yaml

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing_pair
from microstudio.core.microstructure import Microstructure, Phase
from microstudio.export.options import ExportOptions
from microstudio.export.regions import Regions, plain_names, regions_of, stiffnesses_of
from microstudio.formats import polycrystals, vti
from microstudio.formats.coding import renumbering
from microstudio.formats.damask import BCC
from microstudio.properties.assign import title
from microstudio.properties.physics import SOLID

_CONSTANTS = {"c": ("11", "12", "44"), "h": ("11", "12", "13", "33", "44"), "t": ("11", "12", "13", "33", "44", "66")}
_LATTICES = {"m-3m": "cF", "m-3": "cF", "6/mmm": "hP", "6/m": "hP", "4/mmm": "tI"}
_EMPTY = 1e-6  # of the stiffest phase: DAMASK takes no 0


def save(picture: Microstructure, path: Path, _: ExportOptions, elastic: Mapping[str, str]) -> list[str]:
    regions = regions_of(picture)
    stiffnesses, notes = stiffnesses_of(picture, regions, elastic)
    if not all(matrix.any() for matrix in stiffnesses):
        soft = _EMPTY * SOLID.isotropic(SOLID.moduli(np.array(stiffnesses)).max(axis=0))
        stiffnesses = [matrix if matrix.any() else soft for matrix in stiffnesses]
        notes.append(f"DAMASK takes no stiffness of 0, so empty phases have {_EMPTY:g} of the highest.")
    names = plain_names(regions.phases)
    phases = dict(zip(names, map(_phase, regions.phases, stiffnesses), strict=True))
    config = {"homogenization": {"direct": {"N_constituents": 1, "mechanical": {"type": "pass"}}}, "phase": phases}
    lines = ["# From MicroStudio. The phases are elastic; check their lattices, and add any plasticity."]
    # As JSON, a name cannot end the comment.
    lines += [
        f"# {name}: label {one.value}, {json.dumps(one.name)}" for name, one in zip(names, regions.phases, strict=True)
    ]
    lines += [yaml.safe_dump(config, sort_keys=False, default_flow_style=None, width=200), "material:"]
    turns = np.tile([1.0, 0, 0, 0], (len(regions.values), 1)) if regions.quaternions is None else regions.quaternions
    for value, place, turn in zip(regions.values.tolist(), regions.places, turns.tolist(), strict=True):
        parts = ", ".join(f"{part:.17f}" for part in turn)
        lines.append(f"  - homogenization: direct  # {'grain' if picture.is_polycrystal else 'label'} {value}")
        lines.append(f"    constituents: [{{phase: '{names[place]}', v: 1.0, O: [{parts}]}}]")
    with replacing_pair(path, path.with_suffix(".vti")) as (material, grid):
        material.write("\n".join([*lines, ""]).encode("ascii"))
        _write_grid(picture, regions, grid)
    if picture.kind == "grains":
        notes.append("These grains have no orientations, so all have the cube's.")
    if not picture.spacing:
        notes.append("The pixel size is unknown, so each cell is 1 m wide.")
    return [*regions.notes, *notes]


def _write_grid(picture: Microstructure, regions: Regions, file: BinaryIO) -> None:
    numbers, recoding = regions.indices.astype(np.int64), dict[str, Any]()
    if picture.is_polycrystal:
        grid = polycrystals.as_grains(replace(picture, data=numbers, companions={}))
    else:
        grid, recoding = picture, renumbering(picture, 0)
    vti.write(grid, file, "material", unit=1e-6, stored=(numbers, recoding))


def _phase(phase: Phase, stiffness: np.ndarray) -> dict[str, Any]:
    lattice = _LATTICES.get(phase.crystal.symmetry) if phase.crystal else "cF"
    matrix = SOLID.to_voigt(stiffness) * 1e9
    is_cubic = np.allclose(matrix, _cubic(matrix), 0, 1e-6 * matrix.max())
    if lattice is None or (lattice == "cF" and not is_cubic):
        raise MicroStudioError(f"{title(phase)} is not cubic, hexagonal or tetragonal, as DAMASK needs; save as .inp.")
    found: dict[str, Any] = {"lattice": "cI" if lattice == "cF" and re.search(BCC, phase.name, re.I) else lattice}
    if lattice != "cF" and phase.crystal:
        cell = phase.crystal.lattice
        found["c/a"] = round(cell[2] / cell[0], 6) if cell else 1.633 if lattice == "hP" else 1.0
    constants = {f"C_{ij}": float(f"{matrix[int(ij[0]) - 1, int(ij[1]) - 1]:.10g}") for ij in _CONSTANTS[lattice[0]]}
    return found | {"mechanical": {"output": ["F", "P", "O"], "elastic": {"type": "Hooke", **constants}}}


def _cubic(matrix: np.ndarray) -> np.ndarray:
    cubic = np.diag([matrix[0, 0] - matrix[0, 1]] * 3 + [matrix[3, 3]] * 3)
    cubic[:3, :3] += matrix[0, 1]
    return cubic

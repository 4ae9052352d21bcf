"""A voxel mesh for Abaqus and CalculiX."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from microstudio.core.crystal import elasticity
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import check_stop
from microstudio.export.options import ExportOptions
from microstudio.export.regions import Regions, plain_names, regions_of, stiffnesses_of
from microstudio.formats import metadata, polycrystals
from microstudio.formats.abaqus import PIECE
from microstudio.formats.coding import renumbering
from microstudio.properties.physics import SOLID

# A brick's corners along z, y and x, in Abaqus's order. The first four make a rectangle.
_CORNERS = np.array([(z, y, x) for z in (0, 1) for y, x in ((0, 0), (0, 1), (1, 1), (1, 0))])
_COMPONENTS = [0, 1, 2, 5, 4, 3]  # 11, 22, 33, 12, 13, 23
_STRAIN, _MOST_NODES = 1e-3, 999_999_990


def save(picture: Microstructure, path: Path, options: ExportOptions, elastic: Mapping[str, str]) -> list[str]:
    if options.step == "z" and len(picture.shape) == 2:
        raise MicroStudioError(f"{picture.name} is a picture, and has no z; choose a step along x or y.")
    if (nodes := int(np.prod(np.add(picture.shape, 1)))) > _MOST_NODES:
        raise MicroStudioError(f"The mesh would have {nodes:,} nodes, more than Abaqus can number; resample it.")
    require_memory(60 * nodes, "The mesh", "resample it")
    regions = regions_of(picture)
    stiffnesses, notes = stiffnesses_of(picture, regions, elastic)
    with replacing(path) as file:
        for text in _Deck(picture, regions, stiffnesses, options).lines():
            check_stop()
            file.write(text.encode("ascii") + b"\n")
    if options.periodic and picture.recipe and not picture.periodic:
        notes.append("The result does not wrap around, so the constraints tie unlike faces; make it periodic for that.")
    return [*regions.notes, *notes]


def _rows(form: str, values: np.ndarray) -> Iterator[str]:
    for start in range(0, len(values), 20_000):
        part = values[start : start + 20_000]
        yield "\n".join([form] * len(part)) % tuple(part.ravel().tolist())


def _listed(heading: str, values: np.ndarray, form: str = "%d", width: int = 10) -> Iterator[str]:
    whole = len(values) // width * width
    yield heading
    yield from _rows(", ".join([form] * width), values[:whole].reshape(-1, width))
    if whole < len(values):
        yield ", ".join(form % value for value in values[whole:])


class _Deck:
    """Elements and nodes are numbered as in the whole grid, with x running fastest. Empty phases have none."""

    def __init__(
        self, picture: Microstructure, regions: Regions, stiffnesses: list[np.ndarray], options: ExportOptions
    ) -> None:
        self._picture, self._regions, self._stiffnesses, self._options = picture, regions, stiffnesses, options
        self._shape, self._axes = picture.shape, "XYZ"[: len(picture.shape)]
        self._sides = np.array(picture.spacing or (1.0,) * len(picture.shape))
        self._corners = _CORNERS[: 2 ** len(self._shape), -len(self._shape) :]
        self._is_solid = np.array([matrix.any() for matrix in stiffnesses])[regions.places][regions.indices]
        self._is_used = np.zeros(np.add(self._shape, 1), bool)
        for corner in self._corners:
            self._is_used[tuple(map(slice, corner, corner + self._shape))] |= self._is_solid
        self._numbers: np.ndarray = np.arange(1, self._is_used.size + 1).reshape(self._is_used.shape)

    def lines(self) -> Iterator[str]:
        yield from self._heading()
        yield from self._mesh()
        yield from self._sets_and_materials()
        for axis, name in enumerate(self._axes):
            for end, side in ((0, "MIN"), (-1, "MAX")):
                if len(face := self._face(axis, end)):
                    yield from _listed(f"*NSET, NSET={name}{side}", face)
        if self._options.periodic:
            yield from self._constraints()
        if self._options.step != "none":
            yield from self._step("xyz".index(self._options.step))

    def _face(self, axis: int, end: int) -> np.ndarray:
        return self._numbers.take(end, -1 - axis)[self._is_used.take(end, -1 - axis)]

    def _heading(self) -> Iterator[str]:
        picture, regions = self._picture, self._regions
        yield "*HEADING\nVoxel mesh from MicroStudio"
        yield f"** Lengths are in {'micrometres' if picture.spacing else 'pixels'}, and moduli in GPa."
        yield "** x runs along the picture's rows, y down its columns from row 0, and z through its slices."
        for place, phase in enumerate(regions.phases):
            # As JSON, a name cannot end the comment.
            yield f"** PHASE_{place + 1}: label {phase.value}, {json.dumps(phase.name)[:200]}"
        if picture.is_polycrystal:
            described, recoding = polycrystals.as_numbers(picture), dict[str, Any]()
        else:
            empty = [place for place, matrix in enumerate(self._stiffnesses, 1) if not matrix.any()]
            described, recoding = picture, renumbering(picture, 1) | {"empty": empty}
        text = metadata.encode(described, cells=self._shape[::-1], **recoding)
        yield from metadata.in_pieces(text, PIECE)

    def _mesh(self) -> Iterator[str]:
        yield "*NODE, NSET=ALL_NODES"
        nodes = np.flatnonzero(self._is_used)
        for part in np.array_split(nodes, len(nodes) // 100_000 + 1):
            places = np.transpose(np.unravel_index(part, self._numbers.shape)) * self._sides
            yield from _rows("%d" + ", %.12g" * len(self._axes), np.c_[part + 1, places[:, ::-1]])
        kind = "C3D8" if len(self._axes) == 3 else "CPE4" if self._options.plane == "strain" else "CPS4"
        yield f"*ELEMENT, TYPE={kind}, ELSET=ALL_ELEMENTS"
        cells, steps = np.flatnonzero(self._is_solid), self._numbers[tuple(self._corners.T)] - 1
        for part in np.array_split(cells, len(cells) // 100_000 + 1):
            firsts = self._numbers[np.unravel_index(part, self._shape)]
            yield from _rows("%d" + ", %d" * len(steps), np.c_[part + 1, firsts[:, None] + steps])

    def _sets_and_materials(self) -> Iterator[str]:
        regions, names = self._regions, plain_names(self._regions.phases)
        flat = regions.indices.ravel()
        if self._picture.is_polycrystal:
            members = np.split(np.argsort(flat, kind="stable") + 1, np.cumsum(np.bincount(flat))[:-1])
            for grain, (value, place) in enumerate(zip(regions.values, regions.places, strict=True)):
                if self._stiffnesses[place].any():
                    name = f"GRAIN_{value if regions.values.min() >= 0 else grain + 1}"
                    yield from _listed(f"*ELSET, ELSET={name}", members[grain])
                    if regions.quaternions is not None:  # turned here, since Abaqus turns flat elements only about z
                        turn = elasticity.turns_of(regions.quaternions[grain : grain + 1])[0]
                        yield from self._material(
                            f"{names[place]}_{name}", name, turn @ self._stiffnesses[place] @ turn.T
                        )
        for place, (name, stiffness) in enumerate(zip(names, self._stiffnesses, strict=True)):
            if stiffness.any() and len(cells := np.flatnonzero((regions.places == place)[flat])):
                yield from _listed(f"*ELSET, ELSET=PHASE_{place + 1}", cells + 1)
                if regions.quaternions is None:
                    yield from self._material(name, f"PHASE_{place + 1}", stiffness)

    def _material(self, name: str, members: str, stiffness: np.ndarray) -> Iterator[str]:
        yield f"*MATERIAL, NAME={name}"
        volumetric, deviatoric = moduli = SOLID.moduli(stiffness)
        if np.allclose(SOLID.isotropic(moduli), stiffness, 0, 1e-10 * volumetric):
            ratio = (volumetric - deviatoric) / (2 * volumetric + deviatoric)
            yield f"*ELASTIC\n{deviatoric * (1 + ratio):.10g}, {round(ratio, 12):.10g}"
        else:
            matrix = SOLID.to_voigt(stiffness)[np.ix_(_COMPONENTS, _COMPONENTS)]
            yield from _listed("*ELASTIC, TYPE=ANISOTROPIC", matrix[np.tril_indices(6)], "%.9e", 8)
        yield f"*SOLID SECTION, ELSET={members}, MATERIAL={name}" + f"\n{self._sides.min():.10g}" * (
            len(self._axes) == 2
        )

    def _constraints(self) -> Iterator[str]:
        """Of the nodes that are images of each other, all follow the first."""
        count, dimensions = self._numbers.size, len(self._axes)
        yield "** The displacement of SHIFT_X is that of the face XMAX against XMIN, and so on."
        for axis, name in enumerate(self._axes):
            yield f"*NODE, NSET=SHIFT_{name}\n{count + axis + 1}" + ", 0." * dimensions
        nodes = np.unique(np.concatenate([self._face(axis, end) for axis in range(dimensions) for end in (0, -1)]))
        places = np.transpose(np.unravel_index(nodes - 1, self._numbers.shape))
        _, firsts, classes = np.unique(places % self._shape, axis=0, return_index=True, return_inverse=True)
        leaders = firsts[classes.ravel()]
        shifts = ((places - places[leaders]) // self._shape)[:, ::-1]
        yield from ["*EQUATION"] * bool(shifts.any())
        for shift in np.unique(shifts[shifts.any(axis=1)], axis=0):
            own = (shifts == shift).all(axis=1)
            for way in range(1, dimensions + 1):
                terms = ", ".join(f"{count + axis + 1}, {way}, {-sign}." for axis, sign in enumerate(shift) if sign)
                form = f"{2 + np.count_nonzero(shift)}\n%d, {way}, 1., %d, {way}, -1."
                yield from _rows(_four_a_line(f"{form}, {terms}"), np.c_[nodes[own], nodes[leaders[own]]])

    def _step(self, pulled: int) -> Iterator[str]:
        stretch, dimensions = _STRAIN * self._shape[-1 - pulled] * self._sides[-1 - pulled], len(self._axes)
        if not len(self._face(pulled, 0)) or not len(self._face(pulled, -1)):
            raise MicroStudioError(f"No solid reaches both faces along {'xyz'[pulled]}; leave the load step out.")
        yield f"** A mean strain of {_STRAIN} along {'xyz'[pulled]}, and none across it.\n*STEP\n*STATIC\n*BOUNDARY"
        for axis, name in enumerate(self._axes):
            way, moved = axis + 1, stretch * (axis == pulled)
            if self._options.periodic:
                yield from (f"SHIFT_{name}, {k}, {k}, {moved * (k == way):.10g}" for k in range(1, dimensions + 1))
            else:
                ends = ((0, "MIN", 0), (-1, "MAX", moved))
                yield from (
                    f"{name}{side}, {way}, {way}, {by:.10g}" for end, side, by in ends if len(self._face(axis, end))
                )
        if self._options.periodic:  # the lowest node follows no other
            yield f"{self._numbers[self._is_used][0]}, 1, {dimensions}"
        yield "*EL PRINT, ELSET=ALL_ELEMENTS\nS\n*NODE FILE\nU\n*EL FILE\nS, E\n*END STEP"


def _four_a_line(equation: str) -> str:
    """An equation's line holds four terms of three numbers."""
    numbers = equation.split(", ")
    return "\n".join(filter(None, (", ".join(numbers[:12]), ", ".join(numbers[12:]))))

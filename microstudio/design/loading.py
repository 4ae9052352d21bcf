"""Supports, loads and holes in a box. Places are shares of its sides, so one case serves grids of any fineness."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from microstudio.core.errors import MicroStudioError

# From and to along x, y and perhaps z. Without z it runs through the depth.
Place = tuple[tuple[float, float], ...]
PLACE_FORM = "X,Y[,Z], each a share of the side from 0 to 1, or a range such as 0:0.5"


class Support(NamedTuple):
    place: Place
    axes: str  # along which it holds

    def __str__(self) -> str:
        return f"{place_text(self.place)}={self.axes}"


class Load(NamedTuple):
    place: Place
    force: tuple[float, ...]  # in all, along x, y (down the rows) and perhaps z

    def __str__(self) -> str:
        return f"{place_text(self.place)}={','.join(f'{one:.12g}' for one in self.force)}"


def place_text(place: Place) -> str:
    return ",".join(":".join(f"{end:.12g}" for end in dict.fromkeys(span)) for span in place)


def _numbers(text: str, parted_by: str, counts: tuple[int, ...]) -> tuple[float, ...]:
    numbers = tuple(float(word.replace("−", "-")) for word in text.split(parted_by))
    if len(numbers) not in counts or not all(map(math.isfinite, numbers)):
        raise ValueError
    return numbers


def _place(text: str, role: str) -> Place:
    try:
        spans = [_numbers(part, ":", (1, 2)) for part in text.split(",")]
    except ValueError:
        spans = []
    if len(spans) not in (2, 3):
        raise MicroStudioError(f"The place of a {role} is {text!r}; give {PLACE_FORM}.")
    if any(min(span) < 0 or max(span) > 1 for span in spans):
        raise MicroStudioError(f"The {role} at {text} lies outside the box, on nothing; give {PLACE_FORM}.")
    return tuple((min(span), max(span)) for span in spans)


def _support(text: str) -> Support:
    place, _, axes = text.partition("=")
    if not set(axes := axes.strip().lower() or "xyz") <= set("xyz"):
        raise MicroStudioError(f"The support {text!r} holds no axes; write PLACE=AXES, such as 0,0:1=xy.")
    return Support(_place(place, "support"), axes)


def _load(text: str) -> Load:
    place, _, force = text.partition("=")
    try:
        numbers = _numbers(force, ",", (2, 3))
    except ValueError:
        raise MicroStudioError(f"The load {text!r} has no force; write PLACE=FX,FY[,FZ], such as 1,1=0,1.") from None
    return Load(_place(place, "load"), numbers)


def _texts(given: Any) -> list[str]:
    return [str(one) for one in (given if isinstance(given, list | tuple) else [given])]


def nodes_at(place: Place, shape: tuple[int, ...]) -> tuple[slice, ...]:
    """On the corners of a grid of cells, along the array's axes."""
    spans = (*place, (0, 1))[: len(shape)][::-1]
    return tuple(
        slice(int(low * n + 0.5), int(high * n + 0.5) + 1) for (low, high), n in zip(spans, shape, strict=True)
    )


def cells_around(place: Place, shape: tuple[int, ...], margin: int) -> tuple[slice, ...]:
    return tuple(slice(max(side.start - margin, 0), side.stop - 1 + margin) for side in nodes_at(place, shape))


@dataclass(frozen=True)
class LoadCase:
    shape: tuple[int, ...]  # in cells of side 1
    supports: tuple[Support, ...] = ()
    loads: tuple[Load, ...] = ()
    holes: tuple[Place, ...] = ()

    @classmethod
    def of(cls, shape: Iterable[int], supports: Any = (), loads: Any = (), holes: Any = ()) -> Self:
        """From text, as the flags take it."""
        sides = np.asarray(shape)
        if sides.shape not in ((2,), (3,)) or sides.dtype.kind not in "iu" or sides.min() < 1:
            raise MicroStudioError("The size of a design is two or three whole numbers of cells, such as 60x20.")
        return cls(
            tuple(sides.tolist()),
            tuple(map(_support, _texts(supports))),
            tuple(map(_load, _texts(loads))),
            tuple(_place(text, "hole") for text in _texts(holes)),
        )

    @property
    def arguments(self) -> dict[str, Any]:
        """As `of` takes them."""
        return {
            "shape": list(self.shape),
            "supports": _texts(self.supports),
            "loads": _texts(self.loads),
            "holes": [place_text(place) for place in self.holes],
        }

    @property
    def places(self) -> list[Place]:
        """Of the supports and the loads."""
        return [one.place for one in self.supports] + [one.place for one in self.loads]

    def held(self, shape: tuple[int, ...]) -> np.ndarray:
        """[x y z, node...] of a grid of this many cells."""
        found = np.zeros((len(shape), *np.add(shape, 1)), bool)
        for place, axes in self.supports:
            for component, axis in zip(found, "xyz", strict=False):
                component[nodes_at(place, shape)] |= axis in axes
        return found

    def forces(self, shape: tuple[int, ...]) -> np.ndarray:
        """Likewise. Each load is spread evenly over its place."""
        found = np.zeros((len(shape), *np.add(shape, 1)))
        for place, force in self.loads:
            nodes = nodes_at(place, shape)
            sides = [np.convolve(np.ones(n - 1), [1, 1]) if (n := one.stop - one.start) > 1 else [1] for one in nodes]
            shares = np.asarray(math.prod(np.ix_(*sides)))
            for component, amount in zip(found, force, strict=False):
                component[nodes] += amount * shares / shares.sum()
        return found

    def open_cells(self, shape: tuple[int, ...]) -> np.ndarray:
        """Those that lie in no hole."""
        found = np.ones(shape, bool)
        for place in self.holes:
            found[cells_around(place, shape, 0)] = False
        return found

    def check(self, filled: np.ndarray) -> None:
        """Refuse what has no answer, on a grid of which these cells can carry a load."""
        from scipy import ndimage

        shape, axes = filled.shape, "xyz"[: filled.ndim]
        for place in self.holes:
            if any(side.stop <= side.start for side in cells_around(place, self.shape, 0)):
                raise MicroStudioError("A hole is thinner than one cell; give it a range on every axis, or more cells.")
        if not self.supports:
            raise MicroStudioError("There is no support, so the part would fly off; place one (`supports=['0,0:1']`).")
        if not any(any(load.force) for load in self.loads):
            raise MicroStudioError("There is no load, so there is nothing to carry; place one (`loads=['1,1=0,1']`).")
        for load in self.loads:
            if any(load.force[len(shape) :]):
                raise MicroStudioError(f"The load {load} acts along z, but the design is flat; give it a depth.")
        held = self.held(shape)
        if not self.forces(shape)[~held].any():
            raise MicroStudioError("The loads cancel, or act only on supports, so the part carries nothing; move them.")
        pieces = ndimage.label(filled)[0]
        touched = set[int]()
        for load in self.loads:
            under = np.pad(pieces, 1)[tuple(slice(one.start, one.stop + 1) for one in nodes_at(load.place, shape))]
            for axis in range(under.ndim):  # from the cells to their corners
                under = np.maximum(np.delete(under, 0, axis), np.delete(under, -1, axis))
            if not under.all():
                raise MicroStudioError(f"The load {load} acts on nothing, in empty space; move it onto the material.")
            touched.update(np.unique(under).tolist())
        for piece in touched:
            corners = ndimage.maximum_filter(np.pad(pieces == piece, (0, 1)), 2, mode="constant")
            _check_held(held & corners, axes)


def _check_held(held: np.ndarray, axes: str) -> None:
    if not held.any():
        raise MicroStudioError("No material joins a load to a support; move them, or close the gap between them.")
    for component, axis in zip(held, axes, strict=True):
        if not component.any():
            raise MicroStudioError(f"The supports let the part slide along {axis}; make one of them hold {axis} too.")
    component, *indices = np.nonzero(held)
    at = np.array(indices[::-1], float)
    motions = [component == axis for axis in range(len(axes))]
    motions += [motions[a] * at[b] - motions[b] * at[a] for a, b in itertools.combinations(range(len(axes)), 2)]
    if np.linalg.matrix_rank(np.array(motions, float)) < len(motions):
        raise MicroStudioError("The supports let the part turn about them; add another, or make one wider.")


class Preset(NamedTuple):
    title: str
    case: LoadCase
    options: dict[str, Any]


_GRADED = {"penalty": 1.0, "least": 0.3, "most": 0.85}
PRESETS = {
    "cantilever": Preset(
        "Cantilever",
        LoadCase.of((32, 64), "0,0:1", "1,1=0,1"),
        {"penalty": 1.0, "least": 0.15, "most": 0.85, "volume": 0.45},
    ),
    "mbb": Preset("Half MBB beam", LoadCase.of((20, 60), ["0,0:1=xz", "1,1=yz"], "0,0=0,1"), {}),
    "lattice-cantilever": Preset(
        "Lattice cantilever, 3D", LoadCase.of((8, 16, 30), ["0,0", "0,1"], "1,1=0,1"), _GRADED
    ),
    "wheel": Preset("Wheel", LoadCase.of((20, 12, 20), ["0,1,0", "1,1,0", "0,1,1", "1,1,1"], "0.5,1,0.5=0,1"), _GRADED),
}

"""The one data type that every layer passes on."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from microstudio.core.crystal.lattice import Crystal, Scan
from microstudio.core.errors import MicroStudioError

Kind = Literal["labels", "grey", "colour", "orientations", "grains"]
Coding = Literal["values", "palette", "rgb"]

MOST_PHASES = 8
# The companion of a printed part: each road's direction in whole degrees, counter-clockwise from +x.
DIRECTION = "direction"
POLYCRYSTALS: tuple[Kind, ...] = ("orientations", "grains")
# How a warning ends that a pixel size from the user makes needless.
SET_THE_SCALE = "Set the pixel size, and the slice spacing if it differs."


@dataclass(frozen=True)
class Phase:
    """One phase of a label image or an orientation map.

    Attributes
    ----------
    value : int or float
        Its value in `Microstructure.data`, or in an orientation map's companion "phase".
    name, colour : str
        How it is shown; the colour is ``#rrggbb``.
    stored_colour : tuple or None
        Its RGB colour in the file, where the file tells phases by colour.
    crystal : Crystal or None
        In an orientation map. The phase without one holds the points that are not indexed.
    """

    value: int | float
    name: str
    colour: str
    stored_colour: tuple[float, ...] | None = None
    crystal: Crystal | None = None


@dataclass(frozen=True)
class Hints:
    """What reading a file found, for its preparation to act on."""

    databar_rows: int = 0
    blurred_labels: int = 0  # how many a JPEG seems to hold
    raw: Mapping[str, Any] | None = None  # the layout of a file without a header, as options


@dataclass(frozen=True, eq=False, repr=False)
class Microstructure:
    """A picture or a volume of a material, with all that is known about it. Get one from `load` or `reconstruct`.

    Attributes
    ----------
    data : ndarray
        Read-only. A picture is yx, a volume zyx, and a movie tyx or tzyx. Row 0 is the top;
        colour has a last axis of 3.
        So have orientations: Bunge's Euler angles in radians, or NaN. Grains are their numbers.
    kind : {"labels", "grey", "colour", "orientations", "grains"}
    spacing : tuple of float or None
        Pixel size in µm along `axes`, where it is known.
    phases : tuple of Phase
        In order of value; empty unless `kind` is "labels" or "orientations".
    periodic, synthetic, finished : bool
        Whether opposite edges join, it stems from a gallery sample, and its run was not stopped.
    recipe : mapping or None
        For a reconstruction, all that is needed to make it again.
    companions : mapping of ndarray
        Further values for each pixel. In a reconstructed picture, "source" is the flat index of the exemplar
        pixel that it was drawn from. An orientation map has "phase" and "grain", and grains may have a "colour".
        Grains that their file counts from 0 keep those values, and have a "grain" that counts from 1.
    warnings : tuple of str
        What reading or making it had to leave out or assume.
    """

    data: np.ndarray
    kind: Kind
    spacing: tuple[float, ...] | None = None
    phases: tuple[Phase, ...] = ()
    name: str = "array"
    periodic: bool = False
    synthetic: bool = False
    finished: bool = True
    recipe: Mapping[str, Any] | None = None
    companions: Mapping[str, np.ndarray] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # How the file told its phases apart, so that saving does the same.
    coding: Coding = "values"
    # The file and the preparation that it came from: the exemplar's part of a recipe.
    origin: Mapping[str, Any] = field(default_factory=dict)
    scan: Scan = field(default_factory=Scan)
    # Whether its file shows the lowest value as white.
    inverted: bool = False
    hints: Hints = field(default_factory=Hints)

    def __post_init__(self) -> None:
        view = self.data.view()
        view.flags.writeable = False
        object.__setattr__(self, "data", view)

    def __repr__(self) -> str:
        return f"<Microstructure {self.name!r}: {self.kind}, {size_text(self.shape)}>"

    @property
    def shape(self) -> tuple[int, ...]:
        """Pixels along `axes`, without the axis of colour or angles."""
        return self.data.shape[:-1] if self.kind in ("colour", "orientations") else self.data.shape

    @property
    def still(self) -> "Microstructure":
        """Itself, or a frame that stands for a movie."""
        return self

    @property
    def is_polycrystal(self) -> bool:
        return self.kind in POLYCRYSTALS

    @property
    def grains(self) -> np.ndarray:
        """Of a polycrystal: each pixel's grain number, or 0 where it is in none."""
        return self.companions.get("grain", self.data)

    @cached_property
    def grain_count(self) -> int:
        return int(np.count_nonzero(np.bincount(self.grains.ravel())[1:]))

    @property
    def labels(self) -> np.ndarray:
        """Each pixel's phase, by its value."""
        return self.companions["phase"] if self.kind == "orientations" else self.data

    @property
    def axes(self) -> str:
        return "zyx"[-len(self.shape) :]

    @property
    def unit(self) -> str:
        return "µm" if self.spacing else "px"

    @cached_property
    def indices(self) -> np.ndarray:
        """Each pixel's place in `phases`, as uint8."""
        return self.indices_of(self.labels)

    def find_phase(self, name: int | float | str) -> Phase | None:
        """Return the phase with this label, or else with this name. A label may be given as text."""
        with suppress(TypeError, ValueError):
            number = float({"true": 1, "false": 0}.get(str(name).lower(), name))
            for phase in self.phases:
                # Labels that are floats are shown, and so typed, to six digits.
                if phase.value == number or (isinstance(phase.value, float) and f"{phase.value:g}" == f"{number:g}"):
                    return phase
        return next((phase for phase in self.phases if phase.name == name), None)

    def require_phase(self, name: int | float | str) -> Phase:
        """Like `find_phase`, but raise an error that lists the labels."""
        if (phase := self.find_phase(name)) is None:
            labels = ", ".join(str(one.value) for one in self.phases)
            raise MicroStudioError(f"{self.name} has no phase {name!r}; its labels are {labels}.")
        return phase

    def indices_of(self, values: np.ndarray) -> np.ndarray:
        indices = np.zeros(values.shape, np.uint8)
        for phase in self.phases[1:]:
            indices += values >= phase.value
        return indices

    def values_of(self, indices: np.ndarray) -> np.ndarray:
        return np.array([phase.value for phase in self.phases], self.labels.dtype)[indices]

    @cached_property
    def fractions(self) -> dict[int | float, float]:
        """The share of each phase, by its value."""
        labels = self.labels
        return {phase.value: float(np.count_nonzero(labels == phase.value) / labels.size) for phase in self.phases}


def mapped(picture: Microstructure, change: Callable[[np.ndarray], np.ndarray], **fields: Any) -> Microstructure:
    """With the same change of place to its pixels and, in a polycrystal or a print, to their companions."""
    companions = {
        name: change(one) for name, one in picture.companions.items() if picture.is_polycrystal or name == DIRECTION
    }
    return replace(picture, data=change(picture.data), companions=companions, **fields)


def is_a_line(picture: Microstructure) -> bool:
    """One-dimensional media are pictures of one row."""
    return picture.shape[:-1] == (1,)


def size_text(shape: tuple[int, ...], times: str = "×") -> str:
    """A shape as people write it, width first."""
    return times.join(str(length) for length in reversed(shape))

"""The one data type that every layer passes on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

Kind = Literal["labels", "grey", "colour"]
Coding = Literal["values", "palette", "rgb"]

MOST_PHASES = 8
# How a warning ends that a pixel size from the user makes needless.
SET_THE_SCALE = "Set the pixel size, and the slice spacing if it differs."


@dataclass(frozen=True)
class Phase:
    """One phase of a label image.

    Attributes
    ----------
    value : int or float
        Its value in `Microstructure.data`.
    name, colour : str
        How it is shown; the colour is ``#rrggbb``.
    stored_colour : tuple or None
        Its RGB colour in the file, where the file tells phases by colour.
    """

    value: int | float
    name: str
    colour: str
    stored_colour: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Microstructure:
    """A picture or a volume of a material, with all that is known about it. Get one from `load` or `reconstruct`.

    Attributes
    ----------
    data : ndarray
        Read-only. A picture is yx and a volume zyx. Row 0 is the top; colour has a last axis of 3.
    kind : {"labels", "grey", "colour"}
    spacing : tuple of float or None
        Pixel size in µm along `axes`, where it is known.
    phases : tuple of Phase
        In order of value; empty unless `kind` is "labels".
    periodic, synthetic, finished : bool
        Whether opposite edges join, it stems from a gallery sample, and its run was not stopped.
    recipe : mapping or None
        For a reconstruction, all that is needed to make it again.
    companions : mapping of ndarray
        Further values for each pixel. In a reconstructed picture, "source" is the flat index of the exemplar
        pixel that it was drawn from.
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

    def __post_init__(self) -> None:
        view = self.data.view()
        view.flags.writeable = False
        object.__setattr__(self, "data", view)

    def __repr__(self) -> str:
        return f"<Microstructure {self.name!r}: {self.kind}, {size_text(self.shape)}>"

    @property
    def shape(self) -> tuple[int, ...]:
        """Pixels along `axes`, without the colour axis."""
        return self.data.shape[:-1] if self.kind == "colour" else self.data.shape

    @property
    def axes(self) -> str:
        return "zyx"[-len(self.shape) :]

    @property
    def unit(self) -> str:
        return "µm" if self.spacing else "px"

    @cached_property
    def indices(self) -> np.ndarray:
        """Each pixel's place in `phases`, as uint8."""
        return self.indices_of(self.data)

    def indices_of(self, values: np.ndarray) -> np.ndarray:
        indices = np.zeros(values.shape, np.uint8)
        for phase in self.phases[1:]:
            indices += values >= phase.value
        return indices

    def values_of(self, indices: np.ndarray) -> np.ndarray:
        return np.array([phase.value for phase in self.phases], self.data.dtype)[indices]

    @cached_property
    def fractions(self) -> dict[int | float, float]:
        """The share of each phase, by its value."""
        return {
            phase.value: float(np.count_nonzero(self.data == phase.value) / self.data.size) for phase in self.phases
        }


def is_a_line(picture: Microstructure) -> bool:
    """One-dimensional media are pictures of one row."""
    return picture.shape[:-1] == (1,)


def size_text(shape: tuple[int, ...], times: str = "×") -> str:
    """A shape as people write it, width first."""
    return times.join(str(length) for length in reversed(shape))

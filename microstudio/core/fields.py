"""Target fields: what a result should have, place by place."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure

Label = int | float

# In the companion "mismatch" of a result: a pixel that no guided run has made.
UNMEASURED = 255


@dataclass(frozen=True)
class Quantity:
    title: str
    help: str
    limits: tuple[float, float] = (-np.inf, np.inf)
    # A density is per length to this power; None stands for the number of dimensions.
    power: int | None = 0
    needs_phases: bool = True
    needs_volume: bool = False


QUANTITIES = {
    "fraction": Quantity("Fraction", "The share of a phase", (0, 1)),
    "interface": Quantity("Interface density", "A phase's perimeter per area, or surface per volume", (0, np.inf), 1),
    "euler": Quantity("Euler density", "A phase's objects less its holes, per area or volume", power=None),
    "curvature": Quantity(
        "Mean curvature", "The integral of a phase's mean curvature, per volume", power=2, needs_volume=True
    ),
    "orientation": Quantity(
        "Orientation", "The direction of the features' long axis, counter-clockwise from +x", needs_phases=False
    ),
    "feature_size": Quantity("Feature size", "As a multiple of the exemplar's", (0.4, 4), needs_phases=False),
}


class Key(NamedTuple):
    """What a field is of."""

    quantity: str
    phase: Label | None = None

    @property
    def name(self) -> str:
        return self.quantity if self.phase is None else f"{self.quantity}_{self.phase}"

    def title(self, picture: Microstructure) -> str:
        names = [phase.name for phase in picture.phases if phase.value == self.phase]
        return " of ".join([QUANTITIES[self.quantity].title, *names])

    def unit(self, picture: Microstructure, dimensions: int) -> str:
        power = dimensions if (own := QUANTITIES[self.quantity].power) is None else own
        if not power:
            return {"orientation": "°", "feature_size": "×"}.get(self.quantity, "")
        return f"1/{picture.unit}{' ²³'[power - 1]}".strip()


@dataclass(frozen=True, eq=False)
class Field:
    """Values on a grid of any size, which is stretched over the result. NaN means no target.

    `values` is [z, y, x, channel]: one channel, or for an orientation a unit vector along z, y and x.
    """

    key: Key
    values: np.ndarray

    @classmethod
    def of(cls, key: Key, given: object) -> Self:
        """From a number or an array. An orientation is in degrees, or has x, y and z along a fourth axis."""
        title = QUANTITIES[key.quantity].title.lower()
        array = np.ma.asarray(given) if np.ma.isMaskedArray(given) else _array(given, title)
        if array.dtype.kind not in "biuf" or not array.size:
            raise MicroStudioError(f"The {title} field holds no real numbers; give a number, or an array of them.")
        array = np.ma.filled(array.astype(np.float32), np.nan)
        is_vectors = key.quantity == "orientation" and array.ndim == 4 and array.shape[-1] == 3
        if array.ndim > 3 + is_vectors:
            raise MicroStudioError(f"The {title} field has the shape {array.shape}; give a picture or a volume.")
        _check_limits(key, array)
        if is_vectors:
            return cls(key, unit_vectors(array[..., ::-1]))
        array = array.reshape((1,) * (3 - array.ndim) + array.shape)
        return cls(key, vectors_of(array) if key.quantity == "orientation" else np.ascontiguousarray(array[..., None]))

    @property
    def array(self) -> np.ndarray:
        """As `of` takes it."""
        if self.key.quantity != "orientation":
            array = self.values[..., 0]
        elif np.any(np.abs(self.values[..., 0]) > 1e-6):
            return self.values[..., ::-1]
        else:
            array = angles_of(self.values)
        return array[0] if len(array) == 1 else array


def _array(given: object, title: str) -> np.ndarray:
    try:
        return np.asarray(given)
    except ValueError:
        raise MicroStudioError(f"The rows of the {title} field differ in length; give a rectangular array.") from None


def _check_limits(key: Key, array: np.ndarray) -> None:
    quantity = QUANTITIES[key.quantity]
    title, (low, high) = quantity.title.lower(), quantity.limits
    if np.isinf(array).any():
        raise MicroStudioError(f"The {title} field holds infinite values; use NaN where there is no target.")
    least, most = np.fmin.reduce(array, None), np.fmax.reduce(array, None)
    if least < low - 1e-6 or most > high + 1e-6:
        found = f"is {least:g}" if least == most else f"runs from {least:g} to {most:g}"
        allowed = f"from {low:g} to {high:g}" if np.isfinite(high) else f"of {low:g} or more"
        hint = f", or map its grey levels onto a range (--{key.quantity.replace('_', '-')}-range LOW,HIGH)"
        raise MicroStudioError(f"The {title} {found}; give values {allowed}{hint * (array.size > 1)}.")


def vectors_of(degrees: np.ndarray) -> np.ndarray:
    """Row 0 is the top, so counter-clockwise leads to lower rows."""
    angles = np.radians(degrees, dtype=np.float32)
    return np.stack([0 * angles, -np.sin(angles), np.cos(angles)], axis=-1)


def angles_of(vectors: np.ndarray) -> np.ndarray:
    """Of their last two components, as a picture shows them."""
    return np.degrees(np.arctan2(-vectors[..., -2], vectors[..., -1])) % 180


def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    """NaN where there is no length."""
    lengths = np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None]
    return np.ascontiguousarray(vectors / np.where(lengths > 1e-12, lengths, np.nan), np.float32)

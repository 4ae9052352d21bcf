"""Set a result beside the fields that it was to follow (Liu 2017, §4.4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from microstudio.comparison.aspects import Aspect
from microstudio.comparison.likeness import likeness
from microstudio.comparison.verdict import UNJUDGED
from microstudio.core.fields import UNMEASURED, Field, Key, angles_of, unit_vectors
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import check_stop
from microstudio.descriptors import direction, local
from microstudio.descriptors.local import Windows

CELL = 4
_LOOKS = {
    "close": "It still looks like the material.",
    "different": "It no longer looks like the material.",
    "can't tell": "Can't tell whether it still looks like the material.",
}


@dataclass(frozen=True, eq=False)
class FieldMap:
    """One field, as means over a moving window, on a grid of 4 pixels. NaN stands where there is no target.

    Attributes
    ----------
    title, unit : str
    target, achieved, difference : ndarray
        An orientation is its angle in the xy plane. In a volume, its `difference` is the angle in space.
    """

    key: Key
    title: str
    unit: str
    target: np.ndarray
    achieved: np.ndarray
    difference: np.ndarray

    @property
    def mean_error(self) -> float:
        return float(np.nanmean(np.abs(self.difference)))

    @property
    def worst_error(self) -> float:
        return float(np.nanmax(np.abs(self.difference)))

    @property
    def summary(self) -> str:
        mean, worst = (amount(error, self.unit) for error in (self.mean_error, self.worst_error))
        return f"Off by {mean} on average, and {worst} at worst."

    def profile(self, start: ArrayLike, end: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Between two pixels, given as array indices: the distance in pixels, the target and what was achieved."""
        length = float(np.linalg.norm(np.subtract(end, start)))
        shares = np.linspace(0, 1, int(length / CELL) + 2)
        cells = (np.add(start, np.outer(shares, np.subtract(end, start))) // CELL).astype(int)
        places = tuple(cells.clip(0, np.subtract(self.target.shape, 1)).T)
        target = self.target[places]
        achieved = self.achieved[places]
        return shares * length, target, target + _turn(achieved - target) if self.unit == "°" else achieved


@dataclass(frozen=True, eq=False)
class FieldComparison:
    """Target against achieved.

    Attributes
    ----------
    maps : dict of FieldMap
        By names such as "fraction_1" and "orientation".
    window : int
        The width of the moving window, in pixels.
    neighbourhood, descriptors : (worst, mean) or None
        N and D of the thesis's (N, D) compatibility, from 0 to 1. Only a result's own run knows N.
    beyond : float
        The share of the result whose target lay outside what the exemplar holds.
    likeness : Aspect or None
        Whether its shapes are still those of the material. None for a lattice, which has no exemplar.
    """

    maps: dict[str, FieldMap]
    window: int
    neighbourhood: tuple[float, float] | None
    descriptors: tuple[float, float] | None
    beyond: float
    likeness: Aspect | None

    @property
    def errors(self) -> dict[str, float]:
        """The mean absolute error of each field, in its own unit."""
        return {name: one.mean_error for name, one in self.maps.items()}

    @property
    def summary(self) -> str:
        parts = [f"{one.title} is off by {amount(one.mean_error, one.unit)}" for one in self.maps.values()]
        if not parts:
            return "No field sets a target, so there is only the fit of the patches to report."
        return f"{'; '.join(parts)}, on average over windows of {self.window} pixels."

    @property
    def looks(self) -> str:
        """The likeness in words."""
        if (found := self.likeness) is None:
            return ""
        details = () if found.state == "close" else (found.sentence, found.remedy)
        return " ".join((_LOOKS[found.state], *details))

    @property
    def compatibility(self) -> str:
        pairs = (("of patches, N", self.neighbourhood), ("to the fields, D", self.descriptors))
        parts = [f"{name} = {pair[0]:.2f} at worst, {pair[1]:.3f} on average" for name, pair in pairs if pair]
        return f"Misfit from 0 to 1: {'; '.join(parts)}." if parts else ""

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self.beyond:
            return ()
        return (
            f"In {max(self.beyond, 0.01):.0%} of the result a target lies beyond what the exemplar holds. There, "
            "features were grown or thinned for a fraction, and scaled for an interface density; "
            "other densities fall short.",
        )

    def to_json(self) -> dict[str, Any]:
        return {
            **UNJUDGED,
            "summary": self.summary,
            "likeness": self.likeness and self.likeness.to_json(),
            "errors": self.errors,
            "worst_errors": {name: one.worst_error for name, one in self.maps.items()},
            "window": self.window,
            "compatibility": {"N": self.neighbourhood, "D": self.descriptors},
            "beyond": self.beyond,
            "warnings": list(self.warnings),
        }


def amount(value: float, unit: str) -> str:
    return f"{value:.1f}°" if unit == "°" else f"{value:.2g} {unit}".strip()


def compare(
    exemplar: Microstructure, result: Microstructure, fields: Sequence[Field], counted: np.ndarray | None
) -> FieldComparison:
    """Only the `counted` pixels are measured."""
    from microstudio.core.stretch import stretched

    shape, dimensions = result.shape, len(result.shape)
    pixels = exemplar.indices_of(result.data) if exemplar.phases else result.data
    length = local.typical_length(exemplar, local.pixels_of(exemplar))
    width, centres = local.judging_width(length, dimensions), local.cell_centres([slice(0, n) for n in shape], CELL)
    if isinstance(lattice := (result.recipe or {}).get("lattice"), dict):
        # A window that cut its cells would ripple with them.
        width = math.lcm(int(lattice["cell_size"]), CELL)
    spread = np.ix_(*(np.arange(n) // CELL for n in shape))
    # The result's scale, with the exemplar's phases.
    picture = Microstructure(result.data, exemplar.kind, result.spacing, exemplar.phases)
    maps, deviations = {}, []
    for field in fields:
        check_stop()
        target = stretched(field.values, shape, centres)
        mask = ~np.isnan(target[..., 0])[spread] & (True if counted is None else counted)
        if not mask.any():
            continue
        windows = Windows(mask, CELL, width, result.periodic)
        if field.key.quantity == "orientation":
            triple, scale = _directions(picture, pixels, target, mask, max(1.5 * length, 8)), 90.0
        else:
            wanted = windows.means_of_cells(np.nan_to_num(target[..., 0]))
            found = _measured(picture, pixels, field.key, windows, length)
            triple, scale = (wanted, found, found - wanted), 1.0
        # A window that holds only a sliver of the target says little.
        is_shown = (windows.pixels > 0) & (windows.cover >= 0.45 * windows.cover.max())
        shown = (np.where(is_shown, one, np.nan) for one in triple)
        one = maps[field.key.name] = FieldMap(
            field.key, field.key.title(exemplar), field.key.unit(result, dimensions), *shown
        )
        if field.key.quantity not in ("fraction", "orientation"):
            both = np.r_[one.target[is_shown], one.achieved[is_shown]]
            scale = float(max(np.ptp(both), np.abs(both).max())) or 1
        deviations.append(np.abs(one.difference) / scale)
    beyond, targets = result.companions.get("beyond"), {one.key: one.target for one in maps.values()}
    return FieldComparison(
        maps,
        width,
        _neighbourhood(result),
        _worst_and_mean(deviations),
        0.0 if beyond is None else float(beyond.mean()),
        None if isinstance(lattice, dict) else likeness(exemplar, pixels, targets, counted),
    )


def _measured(picture: Microstructure, pixels: np.ndarray, key: Key, windows: Windows, length: float) -> np.ndarray:
    if key.quantity != "feature_size":
        return windows.means(local.density(picture, pixels, key))
    variance, rough = local.variance_and_roughness(picture, pixels, windows)
    return local.feature_length(variance, rough, bool(picture.phases)) / length


def _directions(
    picture: Microstructure, pixels: np.ndarray, target: np.ndarray, mask: np.ndarray, sigma: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    tensor = direction.structure_tensor(local.planes_of(picture, pixels), CELL, mask)
    found = direction.long_axis(direction.smoothed(tensor, sigma / CELL))
    if picture.spacing:
        found = unit_vectors(found * (1.0, *picture.spacing)[-3:])
    wanted, achieved = angles_of(target), angles_of(found)
    if mask.ndim == 2:
        return wanted, achieved, _turn(achieved - wanted)
    return wanted, achieved, np.degrees(np.arccos(np.abs(np.sum(found * target, axis=-1)).clip(0, 1)))


def _turn(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 90) % 180 - 90


def _neighbourhood(result: Microstructure) -> tuple[float, float] | None:
    mismatch = result.companions.get("mismatch")
    known = np.zeros(0) if mismatch is None else mismatch[mismatch != UNMEASURED]
    return (float(known.max() / 255), float(known.mean() / 255)) if known.size else None


def _worst_and_mean(deviations: list[np.ndarray]) -> tuple[float, float] | None:
    """Of Eq. 4.3, with equal weights for the fields that are set in a place."""
    if not deviations:
        return None
    count = np.sum(~np.isnan(deviations), axis=0)
    combined = np.nansum(deviations, axis=0)[count > 0] / count[count > 0]
    return float(combined.max()), float(combined.mean())

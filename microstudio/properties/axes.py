"""Principal axes from the local stiffness: those of the strain that stores most energy (Liu 2017, §6.1–6.2)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage
from skimage.measure import block_reduce

from microstudio.core.boxes import Box
from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import angles_of
from microstudio.core.microstructure import MOST_PHASES, Microstructure, size_text
from microstudio.core.parallel import run_all
from microstudio.core.target import require_still
from microstudio.descriptors import local
from microstudio.properties import assign, estimate
from microstudio.properties.homogenise import Homogeniser
from microstudio.properties.medium import Medium
from microstudio.properties.monitor import Monitor
from microstudio.properties.options import AxesOptions, PropertyOptions
from microstudio.properties.physics import IN_PLANE, Physics

Stiffness = Callable[[Box, np.ndarray], np.ndarray]  # of a window, with its weights
_MOST_WINDOWS = {2: 24, 3: 6}  # along a side
_LEAST_GAP = 0.02
_ZOOM, _MOST_ZOOMED = 3, 400**2
_EDGES = 0.2  # the share of the whole picture that is tapered
# Of a laminate's gap, what an isotropic material reaches in a window one feature wide. It falls with the root of
# the number of features.
_CHANCE = {2: 2.5, 3: 2.4}
_SOLVE = PropertyOptions(tolerance=1e-4)


@dataclass(frozen=True, eq=False, repr=False)
class PrincipalAxes:
    """A grid of windows over a picture. Components run x, y, z, with y down the rows.

    Attributes
    ----------
    stiffness_voigt : ndarray
        [window..., row, column]
    strains : ndarray
        [window..., axis]: the principal strains of the dominant eigentensor, the major one first.
    axes : ndarray
        [window..., axis, component]: their directions, or NaN where strains coincide.
    centres : list of ndarray
        Of the windows along each array axis, in pixels.
    window : int
    whole : PrincipalAxes
        The same for one window over the whole picture, without the leading axes.
    """

    stiffness_voigt: np.ndarray
    strains: np.ndarray
    axes: np.ndarray
    centres: list[np.ndarray]
    window: int
    whole: "PrincipalAxes | None" = None

    def __repr__(self) -> str:
        return f"<PrincipalAxes: {self.summary}>"

    @property
    def angles(self) -> np.ndarray:
        """Of the major axis in the xy plane, in degrees counter-clockwise from +x."""
        return angles_of(self.axes[..., 0, ::-1])

    @property
    def defined(self) -> np.ndarray:
        """[window..., axis]"""
        return ~np.isnan(self.axes[..., 0])

    @property
    def summary(self) -> str:
        whole = self.whole or self
        if not whole.defined.any():
            text = "As a whole it has no axes: its principal strains coincide, as in isotropic or cubic solids."
        elif len(whole.axes) == 2:
            text = f"As a whole its major axis lies at {round(float(whole.angles), 1) % 180:.1f}°."
        else:
            parts = [
                f"{name} " + (f"({', '.join(f'{one + 0:.2f}' for one in axis.round(2))})" if is_set else "undefined")
                for name, axis, is_set in zip(("major", "middle", "minor"), whole.axes, whole.defined, strict=True)
            ]
            text = f"As a whole its axes are: {'; '.join(parts)}."
        share = self.defined.any(axis=-1).mean()
        return text + f" {share:.0%} of its windows of {self.window} pixels have an axis." * (self.whole is not None)

    def nearest(self, places: list[np.ndarray]) -> tuple[np.ndarray, ...]:
        """An index into the grid of windows, for pixels at these places along each axis."""
        pairs = zip(self.centres, places, strict=True)
        return np.ix_(*(np.searchsorted((centres[1:] + centres[:-1]) / 2, along) for centres, along in pairs))

    def to_json(self) -> dict[str, Any]:
        def plain(values: np.ndarray) -> Any:
            return np.where(np.isnan(values), np.array(None), values).tolist()

        found = {name: plain(getattr(self, name)) for name in ("stiffness_voigt", "strains", "axes", "angles")}
        if self.whole is None:
            return found
        grid = {"centres": [one.tolist() for one in self.centres], "window": self.window}
        return found | grid | {"whole": self.whole.to_json(), "summary": self.summary}


def usual_constants(picture: Microstructure) -> dict[str, str]:
    """The thesis's: the last phase is stiff, and the others soft. Crystals have their own."""
    if picture.kind != "labels":
        return {}
    return {str(phase.value): "1:0.3" if phase is picture.phases[-1] else "0.02:0.3" for phase in picture.phases}


def principal_axes(picture: Microstructure, elastic: Mapping[str, str], options: AxesOptions) -> PrincipalAxes:
    require_still(picture, "give principal axes")
    assign.require_phases(picture)
    shape, medium = picture.shape, assign.medium_of(picture, elastic, True, _SOLVE)[0]
    length = _feature_length(picture)
    window = options.window or max(min(round(10 * length), min(shape) // 2), 8)
    if window > min(shape):
        raise MicroStudioError(
            f"A window of {window} pixels does not fit into {picture.name}, which is {size_text(shape)}; "
            "give a smaller one, or use a larger picture."
        )
    # Empty space would have no strain to average.
    medium = replace(medium, solids=medium.solids + 1e-3 * medium.solids.mean(axis=0) * medium.is_empty[:, None, None])
    estimated = partial(estimate.of_window, medium)
    stiffness_of = _solved(medium) if options.stiffness_by == "solve" else estimated
    widest = _laminate_gap(medium) if picture.kind == "labels" and options.coincidence is None else 0

    def axes_of(starts: list[np.ndarray], weights: np.ndarray) -> PrincipalAxes:
        corners = np.stack(np.meshgrid(*starts, indexing="ij"), -1)
        boxes = [tuple(map(slice, one, one + weights.shape)) for one in corners.reshape(-1, len(shape))]

        def field(of: Stiffness) -> np.ndarray:
            return np.reshape(run_all(lambda box: of(box, weights), boxes), (*corners.shape[:-1], *medium.mean.shape))

        matrices = field(stiffness_of)
        strains, axes = dominant(matrices, medium.physics)
        is_apart = _apart(strains, _LEAST_GAP if options.coincidence is None else options.coincidence)
        # Chance is judged by the estimate, whose scatter does not hang on whether the stiff phase connects.
        chance = min(_CHANCE[len(shape)] * (length ** len(shape) * np.mean(weights**2) / weights.size) ** 0.5, 0.6)
        judged = strains if stiffness_of is estimated or not widest else dominant(field(estimated), medium.physics)[0]
        axes[~(is_apart & _apart(judged, chance * widest))] = np.nan
        centres = [along + side / 2 for along, side in zip(starts, weights.shape, strict=True)]
        return PrincipalAxes(medium.physics.to_voigt(matrices), strains, axes, centres, window)

    counts = [min(4 * (n - window) // window + 1, _MOST_WINDOWS[len(shape)]) for n in shape]
    starts = [np.linspace(0, n - window, 2 * k + 1)[1::2].astype(int) for n, k in zip(shape, counts, strict=True)]
    found, one = axes_of(starts, _taper((window,) * len(shape), 1)), (0,) * len(shape)
    whole = axes_of([np.zeros(1, int)] * len(shape), _taper(shape, _EDGES))
    return replace(found, whole=PrincipalAxes(whole.stiffness_voigt[one], whole.strains[one], whole.axes[one], [], 0))


def dominant(matrices: np.ndarray, physics: Physics) -> tuple[np.ndarray, np.ndarray]:
    """For Mandel's matrices: the principal strains of the dominant eigentensor, and their axes or NaN."""
    energies, tensors = np.linalg.eigh(matrices)
    tensor = np.tensordot(tensors[..., -1], physics.basis, 1)
    strains, axes = np.linalg.eigh(tensor * np.where(np.einsum("...ii", tensor) < 0, -1, 1)[..., None, None])
    strains, axes = strains[..., ::-1], axes.swapaxes(-1, -2)[..., ::-1, :]
    is_alone = energies[..., -2:-1] < energies[..., -1:] * (1 - 1e-3)  # or any of several tensors would do
    axes = axes * np.sign(np.take_along_axis(axes, abs(axes).argmax(axis=-1, keepdims=True), -1))
    return strains, np.where(is_alone[..., None], axes, np.nan)


def _apart(strains: np.ndarray, least_gap: float) -> np.ndarray:
    """Whether each differs from its neighbours."""
    gaps = -np.diff(strains, prepend=np.inf, append=-np.inf)
    return np.minimum(gaps[..., 1:], gaps[..., :-1]) > max(least_gap, 1e-6)


def _feature_length(picture: Microstructure) -> float:
    if picture.is_polycrystal:
        return float((picture.grains.size / max(picture.grain_count, 1)) ** (1 / len(picture.shape)))
    return local.typical_length(picture, picture.indices)


def _taper(shape: tuple[int, ...], share: float) -> np.ndarray:
    """Tukey's window, with a mean of 1. It slopes over this share of each side."""
    sides = [np.sin(np.pi / 2 * np.minimum((1 - abs((2 * np.arange(n) + 1) / n - 1)) / share, 1)) ** 2 for n in shape]
    return np.asarray(math.prod(np.ix_(*((one / one.mean()).astype(np.float32) for one in sides))))


def _solved(medium: Medium) -> Stiffness:
    """A window's mean stresses over its mean strains. Solved alone, its own seams would cut its features."""
    shape = medium.indices.shape
    zoom = _ZOOM if len(shape) == 2 and len(medium.table) <= MOST_PHASES and medium.indices.size <= _MOST_ZOOMED else 1
    solver, kept = Homogeniser(_refined(medium, zoom), _SOLVE, Monitor()), IN_PLANE if len(shape) == 2 else slice(None)
    fields = np.array(
        [
            [block_reduce(one[kept], (1, *[zoom] * len(shape)), np.mean) for one in solver.local(load)]
            for load in medium.physics.loads
        ]
    )

    def stiffness_of(box: Box, weights: np.ndarray) -> np.ndarray:
        weighted = (fields[:, :, :, *box] * weights).reshape(*fields.shape[:3], -1)
        strains, stresses = weighted.mean(axis=-1, dtype=float).swapaxes(0, 1)
        matrix = np.linalg.solve(strains, stresses)
        return (matrix + matrix.T) / 2

    return stiffness_of


def _refined(medium: Medium, zoom: int) -> Medium:
    """With smooth interfaces. Features that touch at the corner of a pixel would carry load, and turn the axes."""
    if zoom == 1:
        return medium
    masks = ((medium.indices == place).astype(np.float32) for place in range(len(medium.table)))
    shares = [ndimage.zoom(mask, zoom, order=1, mode="grid-wrap", grid_mode=True) for mask in masks]
    return replace(medium, indices=np.argmax(shares, axis=0).astype(medium.indices.dtype))


def _laminate_gap(medium: Medium) -> float:
    """Between the principal strains, were the same phases laid in layers."""
    layers = np.searchsorted(np.cumsum(medium.shares)[:-1], (np.arange(64) + 0.5) / 64)
    layered = replace(medium, indices=np.tile(layers, (*[2] * (medium.indices.ndim - 1), 1)))
    return float(np.ptp(dominant(estimate.of_picture(layered)["s2"], medium.physics)[0]))

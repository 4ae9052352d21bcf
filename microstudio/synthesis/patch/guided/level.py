"""One level of a guided run: rounds of vote and match over the free part of the canvas."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from microstudio.core.parallel import in_slabs, run_all
from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.patch.grid import corners_along
from microstudio.synthesis.patch.guided import aims as aiming
from microstudio.synthesis.patch.guided import moves
from microstudio.synthesis.patch.guided.aims import Aims
from microstudio.synthesis.patch.guided.material import Material
from microstudio.synthesis.patch.guided.moves import Patches, Rules, Shelf, Sources, Stencil
from microstudio.synthesis.patch.guided.prices import Prices
from microstudio.synthesis.patch.vote import restore_contrast

SIDES = {2: 8, 3: 6}
_UNCLEAR_PRICE = 0.15
_OFFERS = 1 << 13


def lifted(array: np.ndarray, dimensions: int, leading: int = 0) -> np.ndarray:
    """On the kernels' three axes."""
    return np.ascontiguousarray(np.expand_dims(array, leading + 1) if dimensions == 2 else array)


def _lifted_vectors(vectors: np.ndarray, dimensions: int) -> np.ndarray:
    return lifted(vectors[..., [1, 0, 2]] if dimensions == 2 else vectors, dimensions).astype(np.float32)


@functools.cache
def _stencil(dimensions: int, sigma: float | None) -> Stencil:
    """For a vote with this width of weights, or for matching: that takes a whole number of 64 points."""
    side = SIDES[dimensions]
    points = np.indices((side, side if dimensions == 3 else 1, side)).reshape(3, -1)
    offsets = points - points.mean(axis=1, keepdims=True)
    squared = (offsets**2).sum(axis=0)
    if sigma is None and dimensions == 3:
        kept = np.lexsort((squared, points.sum(axis=0) % 2))[:128]
        kept = kept[np.argsort(squared[kept], kind="stable")]
        points, offsets, squared = points[:, kept], offsets[:, kept], squared[kept]
    weights = np.ceil(255 * np.exp(-0.5 * squared / (sigma or 1) ** 2)).astype(np.int64)
    return Stencil(np.ascontiguousarray(points), np.ascontiguousarray(offsets, np.float32), weights)


def radius_for(aims: Aims, dimensions: int) -> int:
    """How far a patch may reach from its centre, in the exemplar."""
    slant = np.sqrt(dimensions) if aims.directions is not None else 1
    return int((SIDES[dimensions] - 1) / 2 * slant * aims.steps.max() + 1.01)


@dataclass(frozen=True, eq=False)
class Setting:
    """What all levels of a run share."""

    material: Material
    aims: Aims
    options: GuideOptions
    levels: int
    periodic: bool
    # A few patches cannot use the exemplar evenly, and prices would only break them up.
    has_prices: bool
    is_hole: bool
    rng: np.random.Generator


class Level:
    def __init__(
        self, setting: Setting, depth: int, free: np.ndarray, known: np.ndarray | None, coarser: "Level | None"
    ) -> None:
        """`free` marks the pixels to grow; `known` has the channels of the others, as [..., 4]."""
        self._setting, self.depth, self._dimensions = setting, depth, free.ndim
        self._shape, self._free = free.shape, lifted(free, free.ndim)
        self._known = None if known is None else lifted(known, free.ndim)
        stride = 2 if depth or setting.levels == 1 else 3
        side = SIDES[free.ndim]
        self._corners = [corners_along(length, stride, setting.periodic, side) for length in free.shape]
        self.patches = self._patches(free)
        self.shelf = self._shelf()
        self.sources = self._inherit(coarser)
        self._inner = 0 if known is None else np.count_nonzero(ndimage.minimum_filter(free, 3))
        self.prices = Prices(self.shelf, self.patches)
        self._histograms = self.prices.histograms()
        self._usual = None
        if (fractions := sum(key.quantity == "fraction" for key in setting.aims.keys)) and not setting.is_hole:
            self._usual = self.prices.usual_values(fractions).reshape(*map(len, self._corners), 4)
        self._rounds, self._mismatch = 0, 0.0

    def _patches(self, free: np.ndarray) -> Patches:
        aims, dimensions, side = self._setting.aims, free.ndim, SIDES[free.ndim]
        centres = [(along + side // 2) % length for along, length in zip(self._corners, free.shape, strict=True)]
        cells = np.ix_(
            *(
                np.minimum((along << self.depth) // aiming.CELL, length - 1)
                for along, length in zip(centres, aims.sheet.shape, strict=True)
            )
        )
        trust = np.ones([len(along) for along in centres], np.uint8)
        if not free.all():
            mode = "wrap" if self._setting.periodic else "nearest"
            share = ndimage.uniform_filter(free.astype(np.float32), side, mode=mode)[np.ix_(*centres)]
            # Patches that see much of what stays know best how it goes on.
            trust = np.where(share > 1e-3, 1.5 + 15 * (1 - share) ** 2, 0).astype(np.uint8)
        directions = np.zeros((*trust.shape, 3)) if aims.directions is None else aims.directions[cells]
        corners = np.meshgrid(*self._on_three_axes(self._corners, np.zeros(1, np.int64)), indexing="ij")
        return Patches(
            np.stack(corners, axis=-1).astype(np.int32),
            np.array(self._on_three_axes(list(free.shape), 0)) * self._setting.periodic,
            lifted(trust, dimensions),
            lifted(aims.sheet[cells], dimensions),
            lifted(aims.steps[cells], dimensions),
            _lifted_vectors(directions, dimensions),
            lifted(aims.targets[cells], dimensions),
            lifted(aims.weights[cells], dimensions),
        )

    def _on_three_axes(self, items: list, middle: object) -> list:
        return items if self._dimensions == 3 else [items[0], middle, items[1]]

    def _shelf(self) -> Shelf:
        material, aims, dimensions = self._setting.material, self._setting.aims, self._dimensions
        room = material.room(self.depth, radius_for(aims, dimensions))
        middle = (1 << self.depth) // 2
        cells = np.ix_(
            *(
                np.minimum((np.arange(n) << self.depth) + middle, most - 1)
                for n, most in zip(room.shape, material.sound.shape, strict=True)
            )
        )
        descriptors = np.zeros((len(aims.sheets), *room.shape, len(aims.keys)), np.float32)
        for (index, sheet), (place, key) in ((s, k) for s in enumerate(aims.sheets) for k in enumerate(aims.keys)):
            descriptors[index, ..., place] = material.descriptor(key, sheet)[cells]
        prices, directions = np.where(room, 0, np.inf).astype(np.float32), np.zeros((*room.shape, 3))
        if aims.directions is not None:
            directions, clarity = (values[cells] for values in material.directions)
            prices += _UNCLEAR_PRICE * (1 - aims.alpha) * (clarity[room].max() - clarity)
        offers = np.argwhere(lifted(room, dimensions)).astype(np.int32)
        offers = offers[self._setting.rng.choice(len(offers), min(len(offers), _OFFERS), replace=False)]
        descriptors = lifted(descriptors, dimensions, 1)
        leading = descriptors[:, *offers.T, 0] if aims.keys else np.zeros((1, len(offers)), np.float32)
        order = np.argsort(leading, axis=1, kind="stable")
        pyramids = run_all(lambda sheet: material.pyramid(sheet, self._setting.levels, aims.is_posed), aims.sheets)
        return Shelf(
            lifted(np.array([pyramid[self.depth] for pyramid in pyramids]), dimensions, 1),
            material.zoom(aims.is_posed),
            np.array([lifted(prices, dimensions)] * len(aims.sheets)),
            descriptors,
            _lifted_vectors(directions, dimensions),
            offers[order],
            np.take_along_axis(np.ascontiguousarray(leading), order, axis=1),
        )

    def _inherit(self, coarser: "Level | None") -> Sources:
        """Each patch continues the nearest coarser one."""
        lattice, half = self.patches.trust.shape, SIDES[self._dimensions] / 2
        shifts = np.zeros((*lattice, 3), np.float32)
        if coarser is None:
            turns = np.tile(np.eye(3, dtype=np.float32).ravel(), (*lattice, 1))
            sources = Sources(np.full((*lattice, 3), -1, np.int32), turns)
        else:
            nearest = [np.zeros(1, int)] * 3
            for axis, before, after in zip(
                (0, 2) if self._dimensions == 2 else range(3), coarser._corners, self._corners, strict=True
            ):
                centres = (before + half) * (
                    self._free.shape[axis] / coarser._free.shape[axis] if self._setting.periodic else 2
                )
                if self._setting.periodic:
                    centres = np.r_[centres - self._free.shape[axis], centres]
                index = np.searchsorted((centres[1:] + centres[:-1]) / 2, after + half)
                np.moveaxis(shifts[..., axis], axis, -1)[:] = after + half - centres[index]
                nearest[axis] = index % len(before)
            places, turns = (values[np.ix_(*nearest)] for values in coarser.sources)
            sources = Sources(2 * places, turns)
        seed = self._seed()
        in_slabs(functools.partial(moves.settle, self.shelf, self.patches, sources, shifts, seed), lattice[0], 16)
        return sources

    def vote(self, sigma: float, pixels: np.ndarray | None = None) -> np.ndarray:
        """[..., 4] on three axes: the mean of the channels, or of other `pixels` of the sheets."""
        canvas = np.empty((*self._free.shape, 4), np.float32)
        self._lay_down(pixels, sigma, canvas, 0, np.empty((0, 0, 0), np.int64))
        return canvas

    def choose(self, canvas: np.ndarray, locality: float) -> np.ndarray:
        """For each pixel, the flat place in the sheets that is nearest `canvas`, or else most central in its patch."""
        chosen = np.zeros(self._free.shape, np.int64)
        self._lay_down(None, 1, canvas, locality, chosen)
        return chosen

    def _lay_down(
        self, pixels: np.ndarray | None, sigma: float, canvas: np.ndarray, locality: float, chosen: np.ndarray
    ) -> None:
        shelf = self.shelf if pixels is None else self.shelf._replace(pixels=lifted(pixels, self._dimensions, 1))
        stencil, is_posed = _stencil(self._dimensions, sigma), self._setting.aims.is_posed
        work = functools.partial(
            moves.lay_down, shelf, self.patches, self.sources, stencil, is_posed, canvas, float(locality), chosen
        )
        in_slabs(work, len(canvas), 32 if self._dimensions == 2 else 4)

    def canvas(self, sigma: float) -> np.ndarray:
        """Voting blurs, so the free pixels get back the contrast that the patches have."""
        canvas = (self.vote(sigma) + np.float32(0.5)).astype(np.uint8)
        if self._known is None:
            restore_contrast(canvas.reshape(len(canvas), -1, 4), self._histograms)
            return self._steered(canvas)
        voted = canvas[self._free]
        restored = restore_contrast(voted[None].copy(), self._histograms)[0]
        # A small or thin part takes its histogram from what lies around it, and not from the exemplar.
        share = self._inner / (self._inner + 100) * self._inner / len(voted)
        canvas = self._known.copy()
        canvas[self._free] = voted + np.float32(share) * (restored - voted.astype(np.float32)) + np.float32(0.5)
        return np.where(self._free[..., None], self._steered(canvas), canvas)

    def _steered(self, canvas: np.ndarray) -> np.ndarray:
        """Restoring contrast also steepens gradients. So each channel is given the local mean that its targets ask."""
        if self._usual is None:
            return canvas
        half, mode = SIDES[self._dimensions] // 2, "wrap" if self._setting.periodic else "constant"
        centres = [(along + half) % length for along, length in zip(self._corners, self._shape, strict=True)]
        counted = self._free.reshape(self._shape)[np.ix_(*centres)][..., None].astype(np.float32)
        lack = self._usual - canvas.reshape(*self._shape, 4)[np.ix_(*centres)]
        stride = self._shape[0] / len(centres[0]) * (1 << self.depth)
        size = [max(round(1.5 * self._setting.material.window / stride), 3) | 1] * self._dimensions + [1]
        lack, weights = (ndimage.uniform_filter(one, size, mode=mode) for one in (lack * counted, counted))
        shift = (1.3 * lack / (weights + 0.05)).astype(np.int16)
        for axis, nearest in enumerate(self._nearest_patches()):
            shift = shift.take(nearest, axis)
        return (canvas + shift.reshape(canvas.shape)).clip(0, 255).astype(np.uint8)

    def _nearest_patches(self) -> list[np.ndarray]:
        return [
            np.searchsorted((along[1:] + along[:-1] + SIDES[self._dimensions]) / 2, np.arange(length))
            for along, length in zip(self._corners, self._shape, strict=True)
        ]

    def refine(self, trials: int) -> None:
        if self._setting.has_prices and self._rounds:
            self.prices.update(self.sources, (1 - self._setting.aims.alpha) * self._mismatch)
        # Inherited patches disagree in their fine detail, which a narrow window keeps and a wide one loses.
        canvas = self.canvas(2.2 if self._rounds else 1.4).view(np.uint32)[..., 0]
        self.sources, distances = self._search(
            canvas, self._setting.aims.alpha, self._setting.options.field_tolerance, trials
        )
        self._mismatch = float(distances[self.patches.trust > 0].mean())
        self._rounds += 1

    def mismatch(self, channels: np.ndarray) -> np.ndarray:
        """For each pixel of a finished picture: d_N between the patch about it and that patch's source."""
        distances = self._search(lifted(channels, self._dimensions), 0, np.inf, moves.NO_SEARCH)[1]
        return distances.reshape([len(along) for along in self._corners])[np.ix_(*self._nearest_patches())]

    def _search(self, canvas: np.ndarray, alpha: float, tolerance: float, trials: int) -> tuple[Sources, np.ndarray]:
        if self._setting.periodic:
            margins = [(0, SIDES[self._dimensions] * (period > 0)) for period in self.patches.periods]
            canvas = np.pad(canvas, margins, "wrap")
        before, stencil = self.sources, _stencil(self._dimensions, None)
        found, distances = (
            Sources(before.places.copy(), before.turns.copy()),
            np.zeros(self.patches.trust.shape, np.float32),
        )
        is_posed, backwards = self._setting.aims.is_posed, self._rounds % 2 == 1
        rules = Rules(float(alpha), float(tolerance), trials, backwards, is_posed, self._seed())
        work = functools.partial(
            moves.improve, self.shelf, self.patches, before, found, canvas, stencil, rules, distances
        )
        in_slabs(work, len(distances), 12 if self._dimensions == 2 else 3)
        return found, distances

    def _seed(self) -> int:
        return int(self._setting.rng.integers(1 << 62))

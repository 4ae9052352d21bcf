"""One level of a guided run: rounds of vote and match over the free part of the canvas."""

import functools

import numpy as np
from scipy import ndimage

from microstudio.core.parallel import in_slabs
from microstudio.synthesis.patch.grid import corners_along
from microstudio.synthesis.patch.guided import layout, moves
from microstudio.synthesis.patch.guided.layout import lifted
from microstudio.synthesis.patch.guided.moves import Rules, Sources
from microstudio.synthesis.patch.guided.prices import Prices
from microstudio.synthesis.patch.guided.setting import SIDES, Setting
from microstudio.synthesis.patch.vote import restore_contrast


class Level:
    def __init__(
        self,
        setting: Setting,
        depth: int,
        levels: int,
        free: np.ndarray,
        known: np.ndarray | None,
        coarser: "Level | None",
    ) -> None:
        """`free` marks the pixels to grow; `known` has the packed channels of the others."""
        self._setting, self.depth, self._free, self._known = setting, depth, free, known
        self._side, self._is_priced = SIDES[free.ndim], not setting.is_small()
        stride = 2 if depth or levels == 1 else 3
        self._corners = [corners_along(length, stride, setting.periodic, self._side) for length in free.shape]
        self._nearest = [
            np.searchsorted((along[1:] + along[:-1] + self._side) / 2, np.arange(length))
            for along, length in zip(self._corners, free.shape, strict=True)
        ]
        self._patches = layout.patches_for(setting, depth, self._corners, free)
        self._shelf = layout.shelf_for(setting, depth, levels)
        self._sources = self._inherit(coarser)
        self.prices = Prices(self._shelf, self._patches)
        self._histograms, self._free_places = self.prices.histograms(), None if known is None else np.flatnonzero(free)
        self._usual = None if setting.is_hole or not setting.aims.keys else self.prices.usual_values()
        # A small or thin part takes its histogram from what lies around it, and not from the exemplar.
        inner = 0 if known is None else np.count_nonzero(ndimage.minimum_filter(free, 3))
        self._restored = np.float32(inner / (inner + 100) * inner / np.count_nonzero(free))
        self._rounds, self._mismatch = 0, 0.0

    def _inherit(self, coarser: "Level | None") -> Sources:
        """Each patch continues the nearest coarser one."""
        lattice, half = self._patches.trust.shape, self._side / 2
        shifts = np.zeros((*lattice, 3), np.float32)
        if coarser is None:
            sources = Sources(
                np.full((*lattice, 3), -1, np.int32), np.tile(np.eye(3, dtype=np.float32).ravel(), (*lattice, 1))
            )
        else:
            places, turns = coarser._sources
            for own, axis in enumerate(layout.lifted_axes(self._free.ndim)):
                before, wanted, length = coarser._corners[own], self._corners[own] + half, self._free.shape[own]
                centres = (before + half) * 2
                if self._setting.periodic:
                    centres = (before + half) * length / coarser._free.shape[own]
                    centres = np.r_[centres - length, centres]
                index = np.searchsorted((centres[1:] + centres[:-1]) / 2, wanted)
                np.moveaxis(shifts[..., axis], axis, -1)[:] = wanted - centres[index]
                places, turns = (values.take(index % len(before), axis) for values in (places, turns))
            sources = Sources(2 * places, turns)
        in_slabs(
            functools.partial(moves.settle, self._shelf, self._patches, sources, shifts, self._setting.seed()),
            lattice[0],
            16,
        )
        return sources

    def vote(self, sigma: float, pixels: np.ndarray | None = None) -> np.ndarray:
        """[..., 4]: the mean of the channels, or of other packed `pixels` of the sheets."""
        canvas = np.empty((*self._free.shape, 4), np.float32)
        self._lay_down(pixels, sigma, canvas, 0, np.empty((0,) * self._free.ndim, np.int64))
        return canvas

    def choose(self, canvas: np.ndarray, locality: float) -> np.ndarray:
        """For each pixel, the flat place in the sheets that is nearest `canvas`, or else most central in its patch."""
        chosen = np.zeros(self._free.shape, np.int64)
        self._lay_down(None, 1, canvas, locality, chosen)
        return chosen

    def _lay_down(
        self, pixels: np.ndarray | None, sigma: float, canvas: np.ndarray, locality: float, chosen: np.ndarray
    ) -> None:
        dimensions = self._free.ndim
        shelf = self._shelf if pixels is None else self._shelf._replace(pixels=lifted(pixels, dimensions, 1))
        patches = (shelf, self._patches, self._sources, layout.stencil(dimensions, sigma), self._setting.aims.is_posed)
        work = functools.partial(
            moves.lay_down, *patches, lifted(canvas, dimensions), float(locality), lifted(chosen, dimensions)
        )
        in_slabs(work, len(canvas), 32 if dimensions == 2 else 4)

    def _canvas(self, sigma: float) -> np.ndarray:
        """Packed. Voting blurs, so the free pixels get back the contrast that the patches have."""
        canvas = (self.vote(sigma) + np.float32(0.5)).astype(np.uint8)
        if self._known is None:
            restore_contrast(canvas.reshape(len(canvas), -1, 4), self._histograms)
            return self._steered(canvas).view(np.uint32)[..., 0]
        words = canvas.view(np.uint32).ravel()
        voted = words[self._free_places].view(np.uint8).reshape(1, -1, 4)
        change = restore_contrast(voted.copy(), self._histograms) - voted.astype(np.float32)
        words[self._free_places] = (
            (voted + self._restored * change + np.float32(0.5)).astype(np.uint8).view(np.uint32).ravel()
        )
        return np.where(self._free, self._steered(canvas).view(np.uint32)[..., 0], self._known)

    def _steered(self, canvas: np.ndarray) -> np.ndarray:
        """Restoring contrast also steepens gradients. So each channel is given the local mean that its targets ask."""
        if self._usual is None:
            return canvas
        centres = np.ix_(*layout.centres_of(self._corners, self._free.shape))
        counted = self._free[centres][..., None].astype(np.float32)
        found = canvas.view(np.uint32)[centres].view(np.uint8)
        stride = len(canvas) / len(found) * (1 << self.depth)
        size = [max(round(1.5 * self._setting.material.window / stride), 3) | 1] * self._free.ndim + [1]
        lack, weights = (
            ndimage.uniform_filter(one, size, mode=self._setting.mode)
            for one in ((self._usual.reshape(found.shape) - found) * counted, counted)
        )
        return (
            (canvas + self._at_pixels((1.3 * lack / (weights + 0.05)).astype(np.int16))).clip(0, 255).astype(np.uint8)
        )

    def _at_pixels(self, of_patches: np.ndarray) -> np.ndarray:
        for axis, nearest in reversed(list(enumerate(self._nearest))):
            of_patches = of_patches.take(nearest, axis)
        return of_patches

    def refine(self, trials: int) -> None:
        alpha = self._setting.aims.alpha
        if self._is_priced and self._rounds:
            self.prices.update(self._sources, (1 - alpha) * self._mismatch)
        # Inherited patches disagree in their fine detail, which a narrow window keeps and a wide one loses.
        canvas = self._canvas(2.2 if self._rounds else 1.4)
        self._sources, distances = self._search(canvas, alpha, self._setting.options.field_tolerance, trials)
        self._mismatch = float(distances[self._patches.trust > 0].mean())
        self._rounds += 1

    def mismatch(self, canvas: np.ndarray) -> np.ndarray:
        """For each pixel of a finished, packed picture: d_N between the patch about it and that patch's source."""
        distances = self._search(canvas, 0, np.inf, moves.NO_SEARCH)[1]
        return self._at_pixels(distances.reshape([len(along) for along in self._corners]))

    def _search(self, canvas: np.ndarray, alpha: float, tolerance: float, trials: int) -> tuple[Sources, np.ndarray]:
        setting, before = self._setting, self._sources
        canvas = lifted(np.pad(canvas, (0, self._side), "wrap") if setting.periodic else canvas, canvas.ndim)
        found, distances = Sources(*map(np.copy, before)), np.zeros(self._patches.trust.shape, np.float32)
        rules = Rules(
            float(alpha), float(tolerance), trials, self._rounds % 2 == 1, setting.aims.is_posed, setting.seed()
        )
        stencil = layout.stencil(setting.dimensions, None)
        work = functools.partial(
            moves.improve, self._shelf, self._patches, before, found, canvas, stencil, rules, distances
        )
        in_slabs(work, len(distances), 12 if setting.dimensions == 2 else 3)
        return found, distances

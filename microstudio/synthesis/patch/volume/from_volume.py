"""A volume from a volume, from start to end."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from scipy import ndimage

from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, part, relay, step
from microstudio.synthesis.patch import guides
from microstudio.synthesis.patch.grid import HALF, SIDE
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.patch.volume import blocks, goals
from microstudio.synthesis.patch.volume.annealer import settled
from microstudio.synthesis.patch.volume.blocks import Lattice
from microstudio.synthesis.patch.volume.palette import Palette
from microstudio.synthesis.patch.vote import histograms, restore_contrast
from microstudio.synthesis.request import Request

# (rounds, random trials, stride) from the finest level up.
R = dict(s=((3, 4, 4), (8, 24, 2), (20, 64, 2)), place=0.4, value=1.2, piece=32, toll=0.3, sig=1.5, top=None)
_SCHEDULE = None


class VolumeRun:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.options = cast(PatchOptions, request.options)
        self.rng = np.random.default_rng(request.seed)
        exemplar = request.exemplar
        self.phases = len(exemplar.phases)
        self.values = exemplar.indices if self.phases else np.ascontiguousarray(exemplar.data)
        self.shape = tuple(n if request.periodic else max(n, 2 * SIDE) for n in request.shape)
        self.crop = tuple(slice(length) for length in request.shape)

    def job(self) -> Job[Microstructure]:
        studying = Progress(0, "Studying the exemplar")
        if not self.phases:
            palette = yield from step(studying, Palette, self.values, self.request.exemplar.kind == "colour")
            codes = np.array(palette.codes)
            level = yield from part(
                self._place_patches((yield from step(studying, self._tone_pyramid, codes))), 0.1, 0.8
            )
            progress = Progress(0.8, "Choosing tones", partial(self._preview, level.sources, level.lattice, 1))
            voted = yield from step(
                progress,
                blocks.vote,
                level.sources,
                level.lattice,
                guides.interleave(list(np.moveaxis(codes, -1, 0))),
                R["sig"],
            )
            return self.request.result(
                (
                    yield from step(
                        progress, palette.finished, voted[self.crop][..., : codes.shape[3]], self.request.periodic
                    )
                )
            )
        channels = yield from step(studying, guides.label_channels, self.values, self.phases)
        level = yield from part(self._place_patches((yield from step(studying, self._pyramid, channels[0]))), 0.1, 0.6)
        progress = Progress(0.6, "Fitting statistics", partial(self._preview, level.sources, level.lattice, 1))
        labels = yield from step(progress, self._elect, level)
        if self.options.fit_statistics and min(labels.shape) >= 4:
            goal = yield from step(progress, goals.of_volume, self.values, self.phases)
            labels = yield from part(
                relay(settled(goal, labels, self.request.periodic, self.rng), self._shown), 0.65, 1
            )
        return self.request.result(labels)

    def _shown(self, progress: Progress) -> Progress:
        labels = progress.preview
        return replace(progress, preview=labels and (lambda: self.request.result(labels(), finished=False)))

    def _tone_pyramid(self, codes: np.ndarray) -> list[np.ndarray]:
        planes = [plane.astype(np.float32) for plane in np.moveaxis(codes, -1, 0)]
        spread = np.float32(np.sqrt(sum(plane.var() for plane in planes))) or np.float32(1)
        return self._pyramid([plane / spread for plane in planes])

    def _pyramid(self, channels: list[np.ndarray]) -> list[np.ndarray]:
        most = max(1, (min(self.shape) // SIDE).bit_length()) if self.request.periodic else 99
        return guides.pyramid(channels, self.options.levels, most)

    def _place_patches(self, pyramid: list[np.ndarray]) -> Job["_Level"]:
        top = len(pyramid) - 1
        level, preview = None, None
        for depth in range(top, -1, -1):
            rounds, trials, stride = R["s"][min(depth if depth < top else 2, 2)]
            rounds = max(1, round(rounds * self.options.effort))
            stage = f"Level {top - depth + 1} of {top + 1}"
            shape = tuple(max(-(-length >> depth), 1 if self.request.periodic else SIDE) for length in self.shape)
            lattice = Lattice.covering(shape, stride if depth else HALF, self.request.periodic)
            piece = self.options.largest_piece or max(R["piece"], 6 << top)
            reach = round((piece >> depth) / stride) if depth or not top else 0
            level = yield from step(
                Progress((top - depth) / (top + 1), stage, preview),
                _Level,
                pyramid[depth],
                lattice,
                level,
                reach,
                self.rng,
            )
            for done in range(rounds):
                preview = partial(self._preview, level.sources, lattice, 1 << depth)
                yield from step(
                    Progress((top - depth + done / rounds) / (top + 1), stage, preview), level.refine, trials
                )
        assert level is not None
        return level

    def _elect(self, level: "_Level") -> np.ndarray:
        ballots = guides.interleave([(self.values == phase) * np.uint8(255) for phase in range(self.phases)])
        return blocks.vote(level.sources, level.lattice, ballots, R["sig"])[self.crop].argmax(axis=3).astype(np.uint8)

    def _preview(self, sources: np.ndarray, lattice: Lattice, zoom: int) -> Microstructure:
        places = blocks.central_sources(sources, lattice, self.values.shape, zoom)
        values = self.values.reshape(-1, *self.values.shape[3:]).take(places, axis=0, mode="clip")
        for axis in (2, 1, 0):
            values = values.take(np.arange(self.request.shape[axis]) // zoom, axis)
        return self.request.result(values, finished=False)


class _Level:
    """Rounds of vote and match, with prices that spread use over the exemplar, as `patch.level` has for pictures."""

    def __init__(
        self, exemplar: np.ndarray, lattice: Lattice, coarser: "_Level | None", reach: int, rng: np.random.Generator
    ) -> None:
        self.lattice, self._exemplar, self._reach, self._rng = lattice, exemplar, reach, rng
        self._histograms = histograms(_rows(exemplar))
        room = np.subtract(exemplar.shape[:3], SIDE)
        self._prices = np.zeros(room // 2 + 1, np.float32)
        self._rounds, self._mismatch = 0, 0.0
        if coarser is None:
            self.sources = rng.integers(room + 1, size=lattice.places.shape).astype(np.int32)
        else:
            self.sources = blocks.inherit(coarser.sources, coarser.lattice, lattice, exemplar.shape)

    def refine(self, trials: int) -> None:
        canvas = blocks.vote(self.sources, self.lattice, self._exemplar, 2.5 if self._rounds else 1.5)
        restore_contrast(_rows(canvas), self._histograms)
        if self._rounds:
            self._prices += np.float32(self._mismatch) * (
                R["place"] * self._overused_places() + R["value"] * self._overused_values()
            )
        seed = int(self._rng.integers(1 << 62))
        rules = blocks.Rules(self._prices, self._reach, R["toll"] * self._mismatch, trials, self._rounds % 2 == 1, seed)
        self.sources, mismatch = blocks.improve(self.sources, self.lattice, canvas, self._exemplar, rules)
        self._mismatch = self._mismatch or mismatch
        self._rounds += 1

    def _overused_places(self) -> np.ndarray:
        cells = np.ravel_multi_index(tuple(self.sources.reshape(-1, 3).T >> 1), self._prices.shape)
        use = np.bincount(cells, minlength=self._prices.size).astype(np.float32)
        use = ndimage.gaussian_filter(use.reshape(self._prices.shape) / use.mean(), 1.5, truncate=2.5)
        return np.log((use + 0.3) / 1.3)

    def _overused_values(self) -> np.ndarray:
        centres = self._exemplar[tuple(self.sources.reshape(-1, 3).T + HALF)]
        channels = centres.shape[1]
        used, known = (
            h.reshape(channels, -1, 4).sum(axis=2) / h[0].sum() for h in (histograms(centres[None]), self._histograms)
        )
        excess = np.log((used + 0.002) / (known + 0.002)).astype(np.float32).repeat(4, axis=1)
        values = self._exemplar[HALF::2, HALF::2, HALF::2][tuple(map(slice, self._prices.shape))]
        return ndimage.uniform_filter(sum(excess[c].take(values[..., c]) for c in range(channels)) / channels, 3)


def _rows(volume: np.ndarray) -> np.ndarray:
    """A volume as one tall picture."""
    return volume.reshape(-1, *volume.shape[2:])

"""A volume from a volume, from start to end."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, part, previewed_by, step
from microstudio.synthesis.patch import guides
from microstudio.synthesis.patch.grid import SIDE
from microstudio.synthesis.patch.known import Known
from microstudio.synthesis.patch.run import PatchRun
from microstudio.synthesis.patch.volume import blocks, goals
from microstudio.synthesis.patch.volume.annealer import settled
from microstudio.synthesis.patch.volume.block_level import BlockLevel
from microstudio.synthesis.patch.volume.blocks import Lattice
from microstudio.synthesis.patch.volume.palette import Palette
from microstudio.synthesis.request import Request

# (rounds, random trials, stride) from the finest level up; the coarsest takes the last.
_SCHEDULE = ((3, 4, 4), (8, 24, 2), (20, 64, 2))
_STUDYING = Progress(0, "Studying the exemplar")


class VolumeRun(PatchRun):
    def __init__(self, request: Request, known: Known | None = None) -> None:
        super().__init__(request, known, SIDE)

    def job(self) -> Job[Microstructure]:
        return self.request.result((yield from self._labels() if self.phases else self._tones()))

    def _labels(self) -> Job[np.ndarray]:
        pyramid = yield from step(
            _STUDYING, self._pyramid, lambda values: guides.label_channels(values, self.phases)[0]
        )
        level = yield from part(self._place_patches(pyramid), 0.05, 0.7)
        progress = Progress(0.7, "Fitting statistics", partial(self._preview, level.sources, level.lattice, 1))
        labels = yield from step(progress, self._elect, level)
        if self.known is not None:
            self.known.imposed(labels)
        if not self.options.fit_statistics or min(labels.shape) < 4:
            return labels
        goal = yield from step(progress, goals.of_volume, self.values, self.phases)
        settling = settled(goal, labels, self.request.periodic, self.rng, known=self.known and self.known.mask)
        return (yield from part(previewed_by(settling, partial(self.request.result, finished=False)), 0.75, 1))

    def _tones(self) -> Job[np.ndarray]:
        palette = yield from step(_STUDYING, Palette, self.values, self.request.exemplar.kind == "colour")
        planes = yield from step(_STUDYING, lambda: list(np.moveaxis(np.array(palette.codes), -1, 0)))
        spread = np.float32(np.sqrt(sum(plane[::3].var() for plane in planes)) or 1)

        def channels_of(values: np.ndarray) -> list[np.ndarray]:
            codes = palette.coded(values.reshape(*values.shape[:3], -1))
            return [plane / spread for plane in np.moveaxis(codes, -1, 0)]

        pyramid = yield from step(_STUDYING, self._pyramid, channels_of)
        level = yield from part(self._place_patches(pyramid), 0.05, 0.85)
        progress = Progress(0.85, "Choosing tones", partial(self._preview, level.sources, level.lattice, 1))
        voted = yield from step(progress, self._vote, level, planes)
        return (yield from step(progress, palette.finished, voted, self.request.periodic))

    def _pyramid(self, channels_of: Callable[[np.ndarray], list[np.ndarray]]) -> list[np.ndarray]:
        most = max(1, (min(self.shape) // SIDE).bit_length()) if self.request.periodic or self.known else 99
        pyramid = guides.pyramid(channels_of(self.values), self.options.levels, most)
        self._known_levels = [] if self.known is None else self.known.pyramid(channels_of, pyramid)
        return pyramid

    def _place_patches(self, pyramid: list[np.ndarray]) -> Job[BlockLevel]:
        top, periodic = len(pyramid) - 1, self.request.periodic
        piece = self.options.largest_piece or max(32, 6 << top)
        level, preview = None, None
        for depth in range(top, -1, -1):
            rounds, trials, stride = _SCHEDULE[min(depth, 2) if depth < top else 2]
            rounds, stride = max(1, round(rounds * self.options.effort)), stride if depth else _SCHEDULE[0][2]
            shape = tuple(max(-(-length >> depth), 1 if periodic else SIDE) for length in self.shape)
            lattice = Lattice.covering(shape, stride, periodic)
            reach = round((piece >> depth) / stride) if depth or not top else 0
            progress = Progress((top - depth) / (top + 1), f"Level {top - depth + 1} of {top + 1}", preview)
            known = self.known and self._known_levels[depth]
            level = yield from step(progress, BlockLevel, pyramid[depth], lattice, level, reach, self.rng, known)
            for done in range(rounds):
                preview = partial(self._preview, level.sources, lattice, 1 << depth)
                share = progress.done + done / rounds / (top + 1)
                yield from step(Progress(share, progress.stage, preview), level.refine, trials)
        return cast(BlockLevel, level)

    def _vote(self, level: BlockLevel, planes: list[np.ndarray]) -> np.ndarray:
        return blocks.vote(level.sources, level.lattice, guides.interleave(planes), 1.5)[*self.crop, : len(planes)]

    def _elect(self, level: BlockLevel) -> np.ndarray:
        votes = self._vote(level, [(self.values == phase) * np.uint8(255) for phase in range(self.phases)])
        return np.array([section.argmax(axis=2).astype(np.uint8) for section in votes])

    def _preview(self, sources: np.ndarray, lattice: Lattice, zoom: int) -> Microstructure:
        places = blocks.central_sources(sources, lattice, self.values.shape, zoom)
        values = self.values.reshape(-1, *self.values.shape[3:]).take(places, axis=0, mode="clip")
        for axis in (2, 1, 0):
            values = values.take(np.arange(self.request.shape[axis]) // zoom, axis)
        return self.request.result(values, finished=False)

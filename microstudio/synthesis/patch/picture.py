"""A picture from a picture, from start to end."""

from functools import partial
from typing import cast

import numpy as np

from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import side_by_side
from microstudio.core.progress import Job, Progress, part, step
from microstudio.synthesis.patch import guides
from microstudio.synthesis.patch.grid import SIDE, STRIDE, Grid
from microstudio.synthesis.patch.known import Known
from microstudio.synthesis.patch.level import Level
from microstudio.synthesis.patch.network import Network
from microstudio.synthesis.patch.patterns import PatternFit
from microstudio.synthesis.patch.run import PatchRun
from microstudio.synthesis.patch.spectrum import SpectrumControl
from microstudio.synthesis.patch.tones import choose_sources, take_pixels
from microstudio.synthesis.patch.vote import vote
from microstudio.synthesis.request import Request

# (rounds, random trials) from the finest level up. Coarse levels are cheap and decide the most.
_SCHEDULE = ((3, 4), (4, 16), (8, 24), (16, 32))
# What a flip pays for its lost votes, sweep by sweep: the least certain pixels go first.
_VOTE_PRICES = (1.5, 0.7, 0.3)
# How far a changed pixel of a grain boundary outvotes the patches, of 255.
_REPAIR_VOTE = 160


class PictureRun(PatchRun):
    def __init__(self, request: Request, known: Known | None = None) -> None:
        super().__init__(request, known, SIDE)
        self.network: Network | None = None

    def job(self) -> Job[Microstructure]:
        studying = step(Progress(0, "Studying the exemplar"), side_by_side, self._study, self._find_network)
        (pyramid, measured), self.network = yield from studying
        share = 0.6 if self.phases else 0.75
        level = yield from part(self._place_patches(pyramid, measured), 0.05, share)
        preview = partial(self._preview, level.sources, level.grid, 1)
        if self.phases:
            labels = yield from part(self._finish_labels(level, Progress(0, "Fitting statistics", preview)), share, 1)
            sources = yield from step(
                Progress(1, "Finishing", preview), self._nearest_sources, level.sources, level.grid, 1
            )
            return self.request.result(labels[self.crop], source=sources[self.crop])
        progress = Progress(share, "Choosing pixels", preview)
        sources = (yield from step(progress, choose_sources, level, self.values, measured, self.rng))[self.crop]
        return self.request.result(take_pixels(self.values, sources), source=sources)

    def _study(self) -> tuple[list[np.ndarray], int]:
        channels, measured = self._channels(self.values)
        # A result that cannot be padded must hold a patch at every level.
        most = max(1, (min(self.shape) // SIDE).bit_length()) if self.request.periodic or self.known else 99
        pyramid = guides.pyramid(channels, self.options.levels, most)
        if self.known is not None:
            self._known_levels = self.known.pyramid(lambda values: self._channels(values)[0], pyramid)
        return pyramid, measured

    def _find_network(self) -> Network | None:
        return Network.find(self.values, self.phases) if self.phases and self.options.close_boundaries else None

    def _channels(self, values: np.ndarray) -> tuple[list[np.ndarray], int]:
        return guides.label_channels(values, self.phases) if self.phases else guides.tone_channels(values)

    def _place_patches(self, pyramid: list[np.ndarray], measured: int) -> Job[Level]:
        top = len(pyramid) - 1
        plan = []
        for depth in range(top, -1, -1):
            rounds, trials = _SCHEDULE[min(depth if depth < top else max(depth, 2), len(_SCHEDULE) - 1)]
            plan.append((depth, max(1, round(rounds * self.options.effort)), trials))
        costs = {depth: (trials + 20) / 4**depth for depth, _, trials in plan}
        total = sum(rounds * costs[depth] for depth, rounds, _ in plan)
        done, level, preview = 0.0, None, None
        for depth, rounds, trials in plan:
            stage = f"Level {top - depth + 1} of {top + 1}"
            level = yield from step(Progress(done, stage, preview), self._level, pyramid, measured, depth, level)
            for _ in range(rounds):
                preview = partial(self._preview, level.sources, level.grid, 1 << depth)
                yield from step(Progress(done, stage, preview), level.refine, trials)
                done += costs[depth] / total
        return cast(Level, level)

    def _level(self, pyramid: list[np.ndarray], measured: int, depth: int, coarser: Level | None) -> Level:
        top, periodic = len(pyramid) - 1, self.request.periodic
        height, width = (max(-(-length >> depth), 1 if periodic else SIDE) for length in self.shape)
        spectrum = None
        if depth >= max(1, top - 1):
            spectrum = SpectrumControl(pyramid[depth], measured, (height, width), 10 << (top - depth), periodic)
        return Level(
            pyramid[depth],
            Grid.covering((height, width), STRIDE, periodic),
            coarser,
            self.rng,
            largest_piece=self._largest_piece(top) >> depth if depth or not top else 0,
            spectrum=spectrum,
            known=self.known and self._known_levels[depth],
        )

    def _largest_piece(self, top: int) -> int:
        """Labels join up cleanly in small pieces; each seam in grey or colour leaves a faint false edge."""
        usual = max(48, 3 << top) if self.phases else min(max(48, 12 << top), 96)
        if self.network is not None:  # a piece should hold a whole grain
            usual = max(usual, min(round(1.8 * self.network.cells_per_pixel**-0.5), 96))
        return self.options.largest_piece or max(16, min(usual, min(self.values.shape[:2]) // 2))

    def _finish_labels(self, level: Level, progress: Progress) -> Job[np.ndarray]:
        labels, votes = yield from step(progress, self._elect, level)
        network, known = self.network, self.known
        if known is not None:
            known.imposed(labels)
        if network is not None:
            closing = Progress(0.1, "Closing boundaries", progress.preview)
            repaired = yield from step(closing, network.repair, labels, self.request.periodic)
            changed = (repaired if known is None else known.imposed(repaired)) != labels
            votes[changed] = _REPAIR_VOTE * (repaired[changed][:, None] == np.arange(votes.shape[2]))
            labels = repaired
        if not self.options.fit_statistics:
            return labels
        wall = None if network is None else network.phase
        preview = partial(self.request.result, labels[self.crop], finished=False)
        fit = yield from step(
            Progress(0.2, progress.stage, preview),
            PatternFit,
            self.values,
            labels,
            votes,
            self.request.periodic,
            wall,
            self.rng,
            known and known.mask,
        )
        for sweep, price in enumerate(_VOTE_PRICES):
            if fit.is_close:
                break
            done = 0.3 + 0.7 * sweep / len(_VOTE_PRICES)
            yield from step(Progress(done, progress.stage, preview), fit.sweep, price)
        if network is None:
            return fit.labels
        return (yield from step(Progress(1, progress.stage, preview), network.trim, fit.labels))

    def _elect(self, level: Level) -> tuple[np.ndarray, np.ndarray]:
        """The phase with the most votes at each pixel, and the votes of all."""
        ballots = guides.interleave([(self.values == phase) * np.uint8(255) for phase in range(self.phases)])
        votes = vote(level.sources, level.grid, ballots, 1.5)
        if self.phases == 2:  # argmax is slow along so short an axis
            return (votes[..., 1] > votes[..., 0]).view(np.uint8), votes
        return votes.argmax(axis=2).astype(np.uint8), votes

    def _nearest_sources(self, sources: np.ndarray, grid: Grid, zoom: int) -> np.ndarray:
        """For each pixel of a level, the flat index of the exemplar pixel that its most central patch puts there."""
        (i, dy), (j, dx) = (cover[:, 0].T for cover in grid.cover())
        corners = (sources[..., 0] * self.values.shape[1] + sources[..., 1]).take(i, axis=0).take(j, axis=1)
        return (corners + dy[:, None] * self.values.shape[1] + dx) * zoom

    def _preview(self, sources: np.ndarray, grid: Grid, zoom: int) -> Microstructure:
        coarse = take_pixels(self.values, self._nearest_sources(sources, grid, zoom))
        return self.request.result(coarse.repeat(zoom, axis=1).repeat(zoom, axis=0)[self.crop], finished=False)

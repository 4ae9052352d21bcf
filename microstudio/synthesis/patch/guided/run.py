"""Grow the free pixels of a box, from coarse to fine."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.progress import Job, Progress, step
from microstudio.synthesis.patch.guided import coding, finishing
from microstudio.synthesis.patch.guided.level import Level
from microstudio.synthesis.patch.guided.material import halvings
from microstudio.synthesis.patch.guided.setting import Setting

# By dimensions: (rounds, random trials) from the finest level up. The coarsest takes the last.
_SCHEDULES = {2: ((2, 4), (4, 10), (6, 16), (10, 20)), 3: ((3, 3), (4, 10), (8, 20))}


class Grown(NamedTuple):
    pixels: np.ndarray
    # How far each pixel's patch lies from its source, from 0 to 1.
    mismatch: np.ndarray


class BoxRun:
    """Its reports preview bare pixels."""

    def __init__(self, setting: Setting) -> None:
        if not setting.material.room(0, setting.radius).any():
            raise MicroStudioError(
                f"{setting.material.picture.name} has no clear part {2 * setting.radius + 4} pixels wide to learn "
                "from; use a larger exemplar, or a smaller mask."
            )
        self._setting, self._levels = setting, setting.count_levels()
        self._coder = setting.material.coder(setting.aims.is_posed)
        # For each level: the share of a pixel that is free, and the channels of what stays.
        self._known: list[list[np.ndarray]] = []

    def job(self) -> Job[Grown]:
        setting, levels = self._setting, self._levels
        schedule = _SCHEDULES[setting.dimensions]
        level: Level | None = None
        preview: Callable[[], np.ndarray] | None = None
        for depth in range(levels - 1, -1, -1):
            rounds, trials = schedule[min(depth, len(schedule) - 1) if depth < levels - 1 else -1]
            rounds = max(1, round(rounds * setting.patch.effort * (2 if setting.is_hole else 1)))
            start, stage = 0.85 * (levels - 1 - depth) / levels, f"Level {levels - depth} of {levels}"
            level = yield from step(Progress(start, stage, preview), self._level, depth, level)
            preview = None if setting.is_small() else partial(self._preview, level)
            for done in range(rounds):
                yield from step(Progress(start + 0.85 * done / rounds / levels, stage, preview), level.refine, trials)
        stage = "Meeting the fractions" if setting.material.phases else "Choosing pixels"
        return (yield from step(Progress(0.85, stage, preview), self._finish, level))

    def _level(self, depth: int, coarser: Level | None) -> Level:
        setting = self._setting
        if setting.known is None:
            free = np.ones([-(-length >> depth) for length in setting.free.shape], bool)
            return Level(setting, depth, self._levels, free, None, coarser)
        # Channels see some way into a hole, so they are worked out again as it fills.
        if coarser is None or (setting.is_hole and coarser.depth < 3):
            pixels = setting.known if coarser is None else setting.joined(self._preview(coarser))
            self._known = halvings([setting.free * np.float32(1), *self._coder.channels(pixels)], depth + 1)
        share, *channels = self._known[depth]
        return Level(setting, depth, self._levels, share >= min(0.3, share.max()), coding.packed(channels), coarser)

    def _preview(self, level: Level) -> np.ndarray:
        material, aims, depth = self._setting.material, self._setting.aims, level.depth
        zoom, sheets = material.zoom(aims.is_posed), np.array([material.sheet(one) for one in aims.sheets])
        chosen = level.choose(level.vote(1.4), 64)
        for axis, length in enumerate(self._setting.free.shape):
            places = (np.arange(zoom * -(-sheets.shape[axis + 1] >> depth)) + 0.5) * (1 << depth) / zoom
            sheets = sheets.take(places.astype(int), axis + 1, mode="clip")
            chosen = chosen.take(np.arange(length) >> depth, axis)
        return sheets.reshape(-1, *sheets.shape[chosen.ndim + 1 :]).take(chosen, axis=0)

    def _finish(self, level: Level) -> Grown:
        setting = self._setting
        if setting.material.phases:
            pixels = finishing.labels(setting, level)
        else:
            pixels = finishing.tones(setting, level, self._known[0][1:] if self._known else [])
        pixels = setting.joined(pixels)
        return Grown(pixels, level.mismatch(coding.packed(self._coder.channels(pixels))))

"""Whether a movie shows grains, and a quick way to find those of each frame."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.descriptors.movie.course import course_of

_FEWEST = 8


@dataclass(frozen=True)
class Cells:
    """Grains are the regions that a phase of walls parts, or those of one tone between steps and lines."""

    wall: int | None = None
    step: float = 0.0  # the least difference between neighbours that parts them
    line_sign: int = 0  # -1 for dark lines and 1 for bright ones
    line_depth: float = 0.0
    least_width: int = 2  # of a grain
    blur: int = 1  # the pixels over which a step may be spread

    @classmethod
    def of(cls, movie: Movie) -> Self | None:
        course = course_of(movie)
        frame, blur = movie.frame(course.coarsest), int(np.clip(course.lengths[course.coarsest] / 20, 1, 3))
        if min(frame.shape) < 16:
            return None
        found = cls._of_labels(frame) if frame.phases else cls._of_tones(frame, blur)
        if found is None:
            return None
        areas = np.bincount(found.cores(frame).ravel())[1:]
        found = replace(found, least_width=2 + int(np.square(areas).sum() > areas.sum() * 18 ** len(frame.shape)))
        cores = found.cores(frame)
        areas = np.bincount(cores.ravel())[1:]
        if np.sum(areas > 0.02 * areas.max(initial=0)) < _FEWEST or areas.max() > 0.3 * cores.size:
            return None
        radius = np.average(areas ** (1 / cores.ndim), weights=areas) / 2
        # Between droplets, the matrix has pools as wide as they are.
        is_net = np.quantile(ndimage.distance_transform_edt(cores == 0), 0.99) < max(0.36 * radius, 2.3)
        is_net &= areas.sum() > 0.4 * cores.size and _has_junctions(filled(cores))
        if not is_net:
            return None
        are_grains = _are_many_tones(frame, cores, areas) if found.wall is None else _part_their_like(frame, cores)
        return found if are_grains else None

    @classmethod
    def _of_labels(cls, frame: Microstructure) -> Self | None:
        for place in range(len(frame.phases)):
            parts = ndimage.label(frame.indices == place, np.ones((3,) * len(frame.shape)))[0]
            sizes = np.bincount(parts.ravel())[1:]
            if 0 < sizes.sum() < 0.5 * parts.size and sizes.max() > 0.8 * sizes.sum():
                return cls(wall=place)
        return None

    @classmethod
    def _of_tones(cls, frame: Microstructure, blur: int) -> Self:
        tones = _tones(frame)
        span, steps = float(np.ptp(np.quantile(tones, (0.001, 0.999)))), _steps(tones)
        # Grain numbers differ by 1 and have no noise at all.
        is_exact = np.mean(steps == 0) > 0.5 and np.mean((steps > 0) & (steps < 0.01 * span)) < 0.01
        step = 0.0 if is_exact else max(0.025 * span, 2.5 * float(np.quantile(steps, 0.25)))
        depths = [float(np.quantile(_lines(tones, sign), 0.96)) for sign in (-1, 1)]
        if max(depths) < 0.15 * span:
            return cls(step=step, blur=blur)
        sign = -1 if depths[0] > 0.8 * depths[1] else 1
        return cls(
            step=step and max(step, 2.5 * float(np.median(steps[_lines(tones, sign) < 0.35 * max(depths)]))),
            line_sign=sign,
            line_depth=0.35 * max(depths),
        )

    @property
    def has_walls(self) -> bool:
        return self.wall is not None or self.line_sign != 0

    def cores(self, frame: Microstructure) -> np.ndarray:
        """Numbered from 1, with 0 on and beside the boundaries."""
        from microstudio.core.crystal import grains

        if self.wall is not None:
            return grains.connected(frame.indices != self.wall, frame.periodic)
        tones = _tones(frame)
        if self.step and not self.line_sign:
            return _without_specks(
                grains.connected(_steps(tones, self.blur) <= self.step, frame.periodic, 6), self.least_width
            )
        links = [np.abs(tones - np.roll(tones, 1, axis)).max(axis=0) <= self.step for axis in range(1, tones.ndim)]
        is_inside = _lines(tones, self.line_sign) < self.line_depth if self.line_sign else np.ones(frame.shape, bool)
        return _without_specks(grains.linked(np.array(links), is_inside, frame.periodic, 4), self.least_width)

    def grains(self, frame: Microstructure) -> np.ndarray:
        return filled(self.cores(frame), frame.periodic)


def filled(cores: np.ndarray, periodic: bool = False) -> np.ndarray:
    from microstudio.core.crystal import grains

    return cores.take(grains.nearest_members(cores, None, periodic)) if cores.any() else np.ones_like(cores)


def _has_junctions(numbers: np.ndarray) -> bool:
    """Grains meet in threes, as the two sides of a contour do not."""
    flat = numbers[len(numbers) // 2] if numbers.ndim == 3 else numbers
    corners = np.sort([flat[1:, 1:], flat[1:, :-1], flat[:-1, 1:], flat[:-1, :-1]], axis=0)
    return bool(np.sum(np.count_nonzero(np.diff(corners, axis=0), axis=0) > 1) > 0.6 * len(np.unique(flat)))


def _part_their_like(frame: Microstructure, cores: np.ndarray) -> bool:
    """Grain boundaries also run between grains of one phase, as a shell between two phases hardly does."""
    numbers, phases = filled(cores), np.zeros(cores.max() + 1, np.uint8)
    phases[cores] = frame.indices
    is_boundary = numbers[..., 1:] != numbers[..., :-1]
    alike = phases[numbers[..., 1:][is_boundary]] == phases[numbers[..., :-1][is_boundary]]
    by_chance = np.square(np.bincount(phases[numbers].ravel()) / numbers.size).sum()
    return bool(alike.sum() > 0.5 * by_chance * len(alike))


def _without_specks(cores: np.ndarray, least_width: int) -> np.ndarray:
    """Blurred boundaries have narrow runs of one tone, and specks of a third where they meet."""
    areas = np.bincount(cores.ravel())[1:]
    usual, blocks, is_wide = np.square(areas).sum() / max(areas.sum(), 1), cores, np.zeros(len(areas) + 1, bool)
    for axis in np.flatnonzero(np.array(cores.shape) > 2).repeat(least_width - 1):
        along = np.moveaxis(blocks, axis, 0)
        blocks = np.moveaxis(along[1:] * (along[1:] == along[:-1]), 0, axis)
    is_wide[blocks] = True
    is_wide &= np.r_[False, areas > 0.015 * usual]
    return (np.cumsum(is_wide) * is_wide).astype(cores.dtype)[cores]


def _tones(frame: Microstructure) -> np.ndarray:
    """Channels first."""
    return np.ascontiguousarray(np.moveaxis(frame.data.reshape(*frame.shape, -1), -1, 0), np.float32)


def _steps(tones: np.ndarray, gap: int = 1) -> np.ndarray:
    """The greatest difference between two pixels, `gap` apart, that lie about each."""
    steps = np.zeros(tones.shape[1:], np.float32)
    for axis in range(steps.ndim):
        planes, along = np.moveaxis(tones, axis + 1, 1), np.moveaxis(steps, axis, 0)
        apart = np.abs(planes[:, gap:] - planes[:, :-gap]).max(axis=0)
        for side in (along[start : start + len(apart)] for start in (gap // 2, gap // 2 + 1)):
            np.maximum(side, apart, out=side)
    return steps


def _lines(tones: np.ndarray, sign: int) -> np.ndarray:
    """How far each pixel stands out as part of something narrow."""
    brightness = sign * (tones.max(axis=0) if sign < 0 else tones.min(axis=0))
    return brightness - ndimage.grey_opening(brightness, 5)


def _are_many_tones(frame: Microstructure, cores: np.ndarray, areas: np.ndarray) -> bool:
    """Or one, between lines. Two tones in like amounts are two phases."""
    means = np.array([np.bincount(cores.ravel(), plane.ravel())[1:] / areas for plane in _tones(frame)]).T
    means -= np.average(means, 0, areas)
    along = means @ np.linalg.eigh((means.T * areas) @ means)[1][:, -1]
    sides = [along > 0, along <= 0]
    if min(areas[side].sum() for side in sides) < 0.1 * areas.sum() or np.ptp(along) < 0.25 * np.ptp(_tones(frame)):
        return True
    within = sum(
        areas[side] @ np.square(means[side] - np.average(means[side], 0, areas[side])).sum(axis=1) for side in sides
    )
    return bool(within > 0.05 * areas @ np.square(means).sum(axis=1))

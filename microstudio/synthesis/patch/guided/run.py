"""Grow the free pixels of a box, from coarse to fine."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import Key
from microstudio.core.progress import Job, Progress, step
from microstudio.descriptors import local
from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.patch.guided import coding
from microstudio.synthesis.patch.guided.aims import CELL, Aims
from microstudio.synthesis.patch.guided.level import SIDES, Level, Setting, radius_for
from microstudio.synthesis.patch.guided.material import Material, halvings, per_pixel
from microstudio.synthesis.patch.guided.seam import Seam
from microstudio.synthesis.patch.guided.trim import Trim
from microstudio.synthesis.patch.network import Network
from microstudio.synthesis.patch.options import PatchOptions

# By dimensions: (rounds, random trials) from the finest level up. The coarsest takes the last.
_SCHEDULES = {2: ((3, 4), (4, 10), (6, 16), (10, 20)), 3: ((3, 3), (4, 10), (8, 20))}
# A level needs this many places for patches.
_LEAST_ROOM = 60
_FEW_PIXELS = {2: 256**2, 3: 56**3}
# The share of the exemplar's scatter that a result keeps.
_NATURAL = 0.85


class Grown(NamedTuple):
    pixels: np.ndarray
    # How far each pixel's patches lie from it, from 0 to 1.
    mismatch: np.ndarray


def levels_for(material: Material, options: PatchOptions, size: float) -> int:
    """At the coarsest level a pixel is about a feature wide."""
    return options.levels or int(
        np.clip(round(np.log2(material.length * size) + (1.6 if material.dimensions == 2 else 0.3)), 2, 6)
    )


class BoxRun:
    """Its reports preview bare pixels."""

    def __init__(
        self,
        material: Material,
        aims: Aims,
        free: np.ndarray,
        known: np.ndarray | None,
        counted: np.ndarray | None,
        periodic: bool,
        is_hole: bool,
        options: tuple[PatchOptions, GuideOptions],
        rng: np.random.Generator,
    ) -> None:
        """`known` has the pixels that stay. Fractions are met over the free pixels that are `counted`."""
        self._material, self._aims, self._free, self._known = material, aims, free, known
        self._counted, self._effort, self._closes = counted, options[0].effort, options[0].close_boundaries
        levels, radius = levels_for(material, options[0], 1 / float(np.median(aims.steps))), radius_for(aims, free.ndim)
        while levels > 1 and (
            np.count_nonzero(material.room(levels - 1, radius)) < _LEAST_ROOM
            or min(free.shape) >> levels - 1 < SIDES[free.ndim]
        ):
            levels -= 1
        if not material.room(0, radius).any():
            raise MicroStudioError(
                f"{material.picture.name} has no clear part {2 * radius + 4} pixels wide to learn from; "
                "use a larger exemplar, or a smaller mask."
            )
        has_prices = known is None or (int(np.count_nonzero(free)) > _FEW_PIXELS[free.ndim] and not is_hole)
        self._outside, self._is_hole = known, is_hole
        self._channels: list[np.ndarray] = []
        self._setting = Setting(material, aims, options[1], levels, periodic, has_prices, is_hole, rng)

    def job(self) -> Job[Grown]:
        levels, schedule = self._setting.levels, _SCHEDULES[self._free.ndim]
        level: Level | None = None
        preview: Callable[[], np.ndarray] | None = None
        for depth in range(levels - 1, -1, -1):
            rounds, trials = schedule[min(depth, len(schedule) - 1) if depth < levels - 1 else -1]
            rounds = max(1, round(rounds * self._effort * (1.5 if self._is_hole else 1)))
            start, share = 0.85 * (levels - 1 - depth) / levels, 0.85 / levels / rounds
            stage = f"Level {levels - depth} of {levels}"
            level = yield from step(Progress(start, stage, preview), self._level, depth, level)
            if self._setting.has_prices:  # a small part is done before a preview would be of use
                preview = partial(self._preview, level)
            for done in range(rounds):
                yield from step(Progress(start + done * share, stage, preview), level.refine, trials)
        if self._material.phases:
            return (yield from step(Progress(0.85, "Meeting the fractions", preview), self._labels, level))
        return (yield from step(Progress(0.85, "Choosing pixels", preview), self._tones, level))

    def _level(self, depth: int, coarser: Level | None) -> Level:
        if self._known is None:
            return Level(self._setting, depth, np.ones([-(-n >> depth) for n in self._free.shape], bool), None, coarser)
        # Channels see some way into a hole, so they are worked out again as it fills.
        if coarser is None or (self._is_hole and coarser.depth < 3):
            self._known = self._known if coarser is None else self._joined(self._preview(coarser))
            self._channels = self._material.coder(self._aims.is_posed).channels(self._known)
        share, *planes = halvings([self._free * np.float32(1), *self._channels], depth + 1)[depth]
        free = share >= min(0.3, share.max())
        return Level(self._setting, depth, free, coding.packed(planes)[..., None].view(np.uint8), coarser)

    def _sheets(self, depth: int) -> np.ndarray:
        """The sheets' own pixels, flat, on the grid of a level's shelf."""
        zoom, sheets = (
            self._material.zoom(self._aims.is_posed),
            np.array([self._material.sheet(one) for one in self._aims.sheets]),
        )
        for axis in range(1, self._free.ndim + 1):
            length = sheets.shape[axis]
            places = (np.arange(zoom * -(-length >> depth)) + 0.5) * (1 << depth) / zoom
            sheets = sheets.take(places.astype(int).clip(max=length - 1), axis)
        return sheets.reshape(-1, *sheets.shape[self._free.ndim + 1 :])

    def _preview(self, level: Level) -> np.ndarray:
        shape = [-(-length >> level.depth) for length in self._free.shape]
        chosen = level.choose(level.vote(1.4), 64).reshape(shape)
        return self._sheets(level.depth)[chosen[np.ix_(*(np.arange(n) >> level.depth for n in self._free.shape))]]

    def _labels(self, level: Level) -> Grown:
        material, aims, shape = self._material, self._aims, self._free.shape
        groups = zip(*(material.ballots(sheet, aims.is_posed) for sheet in aims.sheets), strict=True)
        votes = np.concatenate([np.moveaxis(level.vote(1.3, np.array(group)), -1, 0) for group in groups])
        votes = self._smoothed(votes[: 1 if material.phases == 2 else material.phases].reshape(-1, *shape))
        freedom = self._free.astype(np.float32)
        if (network := self._network()) is not None:
            fixed = None if self._known is None else ~self._free
            repaired = network.repair(self._joined(self._elected(votes)), self._setting.periodic, fixed)
            votes = np.array(coding.ballots_of(repaired, material.phases))
            # However thin the walls get, they stay closed.
            sure = (np.arange(material.phases) == network.phase)[-len(votes) :, None] * 800.0 - 400
            votes[:, skeletonize(repaired == network.phase)] += sure
        if self._outside is not None:
            seam = Seam(self._free, self._setting.periodic)
            votes, freedom = self._mended(votes, seam, self._outside), seam.freedom
        scores = (votes - 127.5) / 120
        scores += self._setting.rng.random(scores.shape, np.float32) * 0.01
        trim = Trim(
            np.concatenate([-scores, scores]) if material.phases == 2 else scores,
            freedom if self._counted is None or not np.any(freedom * self._counted) else freedom * self._counted,
            self._setting.periodic,
        )
        if not self._is_hole:
            width = local.judging_width(material.length / float(np.median(aims.steps)), len(shape))
            share = _NATURAL * (1 - self._setting.options.strictness)
            scatters = [
                share * material.scatter(Key("fraction", phase.value), width) for phase in material.picture.phases
            ]
            trim.follow(aims.fractions, width, np.array(scatters), 3)
            if network is None:
                self._meet_interfaces(trim, level, width)
            trim.follow(aims.fractions, width, np.array(scatters), 5)
        return self._judged(level, trim.finish(aims.fractions, 0.8 if self._is_hole else np.inf))

    def _smoothed(self, votes: np.ndarray) -> np.ndarray:
        """Where features are enlarged, neighbouring patches read almost one place, and their lattice would show."""
        sizes = 1 / self._aims.steps[np.ix_(*(np.arange(length) // CELL for length in self._free.shape))]
        mode = "wrap" if self._setting.periodic else "nearest"
        if sizes.ndim == 3 and self._aims.is_posed:  # a volume is read at its nearest voxels
            votes = ndimage.gaussian_filter(votes, (0, 0.5, 0.5, 0.5), mode=mode)
        for start, sigma in ((1.1, 1.0), (1.9, 1.8)) if sizes.max() > 1.1 else ():
            blurred = ndimage.gaussian_filter(votes, (0, *[sigma] * sizes.ndim), mode=mode, truncate=3)
            votes = votes + np.clip((sizes - start) / sigma * 1.3, 0, 1) * (blurred - votes)
        return votes

    def _mended(self, votes: np.ndarray, seam: Seam, outside: np.ndarray) -> np.ndarray:
        """Too little of the correction leaves false interfaces on the seam, and too much a band without any."""
        correction = seam.correction(votes, np.array(coding.ballots_of(outside, self._material.phases)))
        share = 0.8
        for change in (0.4, 0.2, 0.1, 0.05):
            share += change if seam.excess(self._joined(self._elected(votes + share * correction))) > 0 else -change
        return votes + share * correction

    def _elected(self, votes: np.ndarray) -> np.ndarray:
        return (votes[0] > 127.5 if len(votes) == 1 else votes.argmax(axis=0)).astype(np.uint8)

    def _network(self) -> Network | None:
        """Walls are drawn anew at one thickness, so not where that is meant to vary."""
        aims, step = self._aims, float(np.median(self._aims.steps))
        is_even = aims.sheets == (None,) and aims.steps.max() < 1.5 * aims.steps.min()
        if not (self._closes and is_even) or (found := self._material.network) is None:
            return None
        return Network(
            found.phase, found.cells_per_pixel * step**2, found.length_per_pixel * step, found.half_width / step
        )

    def _meet_interfaces(self, trim: Trim, level: Level, width: int) -> None:
        material, aims = self._material, self._aims
        length = material.length / float(aims.steps.min())
        is_graded = np.abs(np.moveaxis(aims.fractions, 0, -1) - material.fractions).max() > 0.01
        for place in range(material.phases == 2, material.phases):
            key = Key("interface", material.picture.phases[place].value)
            maps = [material.descriptor(key, sheet) for sheet in aims.sheets]
            wanted = aims.steps * (level.prices.expected(maps) if is_graded else material.mean(key))
            painted = [
                k
                for k, one in enumerate(aims.keys)
                if one.quantity == "interface" and (one == key or material.phases == 2)
            ]
            for column in painted:
                wanted = np.where(aims.weights[..., column] > 0, aims.targets[..., column] * aims.steps, wanted)
            measure = partial(local.density, material.picture, key=key)
            trim.sharpen(place, measure, wanted, length, width if painted or np.ptp(aims.steps) > 0 else np.inf)

    def _tones(self, level: Level) -> Grown:
        """Real pixels, since the vote is blurred. Those nearest the vote hide seams, but smooth the noise too."""
        material, shape = self._material, self._free.shape
        canvas = level.vote(1.6)
        if self._known is not None:
            known = np.array(material.coder(self._aims.is_posed).channels(self._known))
            voted = np.moveaxis(canvas.reshape(*shape, -1), -1, 0)[: len(known)]
            voted += Seam(self._free, self._setting.periodic).correction(voted, known)
        tones = material.tones(self._aims.is_posed)
        tones = tones.reshape(-1, *tones.shape[len(shape) :])
        wanted = material.mean(Key("contrast")) * float(self._aims.steps.mean())
        if Key("contrast") in self._aims.keys:
            cells = local.cell_sums(self._free, 4) > 0
            wanted = float(self._aims.targets[cells, self._aims.keys.index(Key("contrast"))].mean())
        for locality in (2, 16, 128, 4096):
            pixels = self._joined(tones[level.choose(canvas, locality).reshape(shape)])
            if per_pixel(material.picture, pixels, Key("contrast"))[self._free].mean() > 0.97 * wanted:
                break
        return self._judged(level, pixels)

    def _joined(self, pixels: np.ndarray) -> np.ndarray:
        if self._known is not None:
            pixels[~self._free] = self._known[~self._free]
        return pixels

    def _judged(self, level: Level, pixels: np.ndarray) -> Grown:
        channels = self._material.coder(self._aims.is_posed).channels(self._joined(pixels))
        return Grown(pixels, level.mismatch(coding.packed(channels)))

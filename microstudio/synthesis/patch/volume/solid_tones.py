"""Grey and colour for a volume that is known by sections.

Patches voted from three planes cannot find a structure: they smooth it away. So the sections are first split into a
few classes, a volume of those is annealed, and the patches only dress it.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import ndimage

from microstudio.core.parallel import check_stop, run_all
from microstudio.core.sections import FAMILIES, by_plane
from microstudio.prepare import segment
from microstudio.synthesis.patch import search
from microstudio.synthesis.patch.grid import HALF, Grid
from microstudio.synthesis.patch.guides import interleave
from microstudio.synthesis.patch.network import Network
from microstudio.synthesis.patch.volume.palette import Palette
from microstudio.synthesis.patch.vote import histograms, restore_contrast, vote, with_margin

_EXPLAINED = 0.85
_MOST_CLASSES = {1: 3, 3: 5}  # by the number of channels
_CHAIN = 32
_NOISE = 0.6
_TRIALS = 10


def classify(sections: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The fewest classes that explain most of the variance that is not noise. Sections are [y, x, channel] bytes."""
    channels = sections[0].shape[2]
    smooth = [ndimage.gaussian_filter(one, (_NOISE, _NOISE, 0), output=np.float32) for one in sections]
    values = np.concatenate([one.reshape(-1, channels) for one in smooth])
    if channels == 1 and (walls := _etched_walls([one[..., 0] for one in smooth])):
        return walls
    for count in range(2, _MOST_CLASSES[channels] + 1):
        if channels == 1:
            classes = segment.apply_thresholds(values[:, 0], segment.otsu_thresholds(values, count))
        else:
            classes = segment.cluster_colours(values.astype(np.uint8), count)
        if _class_means(values, classes)[classes].var(axis=0).sum() > _EXPLAINED * values.var(axis=0).sum():
            break
    parts = np.split(classes, np.cumsum([one[..., 0].size for one in sections])[:-1])
    return [part.reshape(one.shape[:2]) for part, one in zip(parts, sections, strict=True)]


def _etched_walls(sections: list[np.ndarray]) -> list[np.ndarray] | None:
    """Dark lines that close around grains. The threshold that parts the tones best would leave gaps in faint ones."""
    for share in (0.15, 0.22, 0.3):
        ridges = [ndimage.grey_closing(one, 9) - one for one in sections]
        walls = [(ridge < np.quantile(ridge, 1 - share)).astype(np.uint8) for ridge in ridges]
        if all(Network.find(one, 1) for one in walls):
            return walls
    return None


def _class_means(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """[class, channel]"""
    sizes = np.bincount(classes).clip(1)
    return np.stack([np.bincount(classes, channel) / sizes for channel in values.T], axis=1)


class Dresser:
    """Rounds of match and vote in all three families of sections (Liu 2017, §3.7.3), guided by the classes."""

    def __init__(self, palette: Palette, classes: Sequence[np.ndarray], rng: np.random.Generator) -> None:
        self._rng = rng
        self._channels = channels = palette.codes[0].shape[2]
        values = np.concatenate([one.reshape(-1, channels) for one in palette.codes])
        self.means = _class_means(values, np.concatenate([one.ravel() for one in classes])).astype(np.uint8)
        self._exemplars = [
            interleave([*np.moveaxis(tones, -1, 0), self._guide(labels)])
            for tones, labels in zip(palette.codes, classes, strict=True)
        ]
        self._histograms = np.sum([histograms(exemplar) for exemplar in self._exemplars], axis=0)

    def _guide(self, classes: np.ndarray) -> np.ndarray:
        brightness = self.means.mean(axis=1)
        return ndimage.uniform_filter(
            brightness.astype(np.uint8)[classes], 3, mode="wrap" if classes.ndim == 3 else "nearest"
        )

    def start(self, classes: np.ndarray) -> None:
        self._fixed = self._guide(classes)
        planes = run_all(lambda means: ndimage.uniform_filter(means[classes], 2, mode="wrap"), self.means.T)
        self.canvas = interleave([*planes, self._fixed])

    @property
    def tones(self) -> np.ndarray:
        return self.canvas[..., : self._channels]

    def refine(self) -> None:
        total = np.zeros(self.canvas.shape, np.uint16)
        for family, exemplar in enumerate(by_plane(self._exemplars)):
            starts = range(0, self.canvas.shape[family], _CHAIN)
            seeds = self._rng.integers(1 << 62, size=len(starts))
            run_all(partial(self._vote_sections, family, exemplar, total), zip(starts, seeds, strict=True))
        total //= len(FAMILIES)
        self.canvas = total.astype(np.uint8)
        restore_contrast(self.canvas.reshape(-1, *self.canvas.shape[2:]), self._histograms)
        self.canvas[..., self._channels] = self._fixed

    def _vote_sections(self, family: int, exemplar: np.ndarray, total: np.ndarray, chain: tuple[int, int]) -> None:
        """Each section starts from the sources of the one before, which makes neighbours alike and saves searching."""
        start, seed = chain
        # A pixel as one number is far quicker to move than four bytes.
        sections = np.ascontiguousarray(
            self.canvas.view(np.uint32)[..., 0].transpose(FAMILIES[family])[start : start + _CHAIN]
        )
        sections = sections[..., None].view(np.uint8)
        grid = Grid.covering((sections.shape[1], sections.shape[2]), HALF, True)
        sources = np.zeros((len(grid.rows), len(grid.columns), 2), np.int32)
        prices = np.zeros([length // 2 for length in exemplar.shape[:2]], np.float32)
        for index, section in enumerate(sections):
            check_stop()
            canvas = with_margin(section, grid)
            for trials in (_TRIALS,) if index else (40, 20):
                rules = search.Rules(prices, 0, 0.0, trials, index % 2 == 1, int(seed) + (index << 40) + (trials << 32))
                sources = search.improve(sources, grid, canvas, exemplar, rules)[0]
            section[:] = vote(sources, grid, exemplar, 2.0)
        np.moveaxis(total, family, 0)[start : start + _CHAIN] += sections

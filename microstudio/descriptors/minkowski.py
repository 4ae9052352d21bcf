"""Minkowski densities: area fraction, perimeter and Euler number.

The last two come from the histogram of 2×2 cells that lie wholly in the picture, so its frame adds nothing.
"""

from dataclasses import replace

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.core.parallel import in_slabs
from microstudio.descriptors.sample import Sample

# The pixels of each of the 16 cells: top left, top right, bottom left, bottom right.
_A, _B, _C, _D = (np.arange(16) >> bit & 1 for bit in range(4))


def _cell_shares(sample: Sample) -> np.ndarray:
    """[phase, cell]"""

    def count(start: int, stop: int) -> list[np.ndarray]:
        counts = []
        for phase in range(len(sample.names)):
            bits = sample.plane(phase, (slice(start, stop + 1),)).view(np.uint8)
            pairs = bits[:, :-1] | bits[:, 1:] << 1
            counts.append(np.bincount((pairs[:-1] | pairs[1:] << 2).ravel(), minlength=16))
        return counts

    counts = np.sum(in_slabs(count, sample.shape[0] - 1, 256), axis=0)
    return counts / counts[0].sum()


def fraction(sample: Sample) -> Measurement:
    return Measurement(
        "scalar", "Fraction", sample.series(np.count_nonzero(mask) / mask.size for mask in sample.planes())
    )


def surface(sample: Sample) -> Measurement:
    """Crofton's formula, from intersections with lines along both axes and both diagonals."""
    down, across = sample.spacing
    slant = np.arctan2(down, across)
    # Each direction stands for the angles that are nearer to it than to any other.
    per_cell = (
        slant * (abs(_A - _B) + abs(_C - _D)) / 2 / across
        + (np.pi / 2 - slant) * (abs(_A - _C) + abs(_B - _D)) / 2 / down
        + np.pi / 4 * (abs(_A - _D) + abs(_B - _C)) / np.hypot(down, across)
    ) / 2
    label = f"Perimeter per area (1/{sample.picture.unit})"
    return Measurement("scalar", label, sample.series(sample.shared(_cell_shares) @ per_cell))


def euler(sample: Sample) -> Measurement:
    """Pixels connect through their sides only."""
    filled = _A + _B + _C + _D
    per_cell = (filled - 2 * (_A * _B + _C * _D + _A * _C + _B * _D) + 4 * (filled == 4)) / 4 / np.prod(sample.spacing)
    series = sample.series(sample.shared(_cell_shares) @ per_cell)
    scaled = tuple(replace(one, scale=scale) for one, scale in zip(series, _feature_densities(sample), strict=True))
    return Measurement("scalar", f"Euler number per area (1/{sample.picture.unit}²)", scaled)


def _feature_densities(sample: Sample) -> list[float]:
    """Objects plus holes for each unit of area. Unlike their difference, this never passes through zero."""
    from scipy import ndimage

    part = (slice(1024),) * len(sample.shape)
    masks = (sample.plane(phase, part) for phase in range(len(sample.names)))
    around = np.ones((3,) * len(sample.shape))
    return [
        (ndimage.label(mask)[1] + ndimage.label(~mask, around)[1]) / mask.size / float(np.prod(sample.spacing))
        for mask in masks
    ]

"""Minkowski densities: fraction, perimeter or surface, mean width and Euler number.

All but the first come from the histogram of 2×2 or 2×2×2 cells that lie wholly in the frame, so it adds nothing.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.descriptors import cubes
from microstudio.descriptors.sample import Sample

# The pixels of each of the 16 cells: top left, top right, bottom left, bottom right.
_A, _B, _C, _D = (np.arange(16) >> bit & 1 for bit in range(4))


def cell_counts(sample: Sample) -> np.ndarray:
    """[phase, cell]"""
    return np.array([cubes.count(mask) for mask in sample.planes()])


def phase_shares(sample: Sample) -> np.ndarray:
    return np.array([np.count_nonzero(mask) / mask.size for mask in sample.planes()])


def fraction(sample: Sample) -> Measurement:
    return Measurement("scalar", "Fraction", sample.series(sample.shared(phase_shares)))


def per_cell(sample: Sample, density: str) -> tuple[str, np.ndarray]:
    """The label of a density, and its value in each cell. Pixels connect through their sides or faces only."""
    unit, spacing, dimensions = sample.picture.unit, sample.spacing, len(sample.shape)
    if density == "fraction":
        return "Fraction", np.bitwise_count(np.arange(2**2**dimensions)) / 2**dimensions
    if density == "mean_width":
        return f"Mean width per volume (1/{unit}²)", cubes.mean_width(spacing)
    if density == "surface" and dimensions == 3:
        return f"Surface per volume (1/{unit})", cubes.surface(spacing)
    if density == "surface":
        return f"Perimeter per area (1/{unit})", _perimeter(*spacing)
    if dimensions == 3:
        return f"Euler number per volume (1/{unit}³)", cubes.euler() / np.prod(spacing)
    filled = _A + _B + _C + _D
    number = (filled - 2 * (_A * _B + _C * _D + _A * _C + _B * _D) + 4 * (filled == 4)) / 4
    return f"Euler number per area (1/{unit}²)", number / np.prod(spacing)


def _perimeter(down: float, across: float) -> np.ndarray:
    """Crofton's formula, from intersections with lines along the axes and the diagonals."""
    slant = np.arctan2(down, across)
    # Each direction stands for the angles that are nearer to it than to any other.
    return (
        slant * (abs(_A - _B) + abs(_C - _D)) / 2 / across
        + (np.pi / 2 - slant) * (abs(_A - _C) + abs(_B - _D)) / 2 / down
        + np.pi / 4 * (abs(_A - _D) + abs(_B - _C)) / np.hypot(down, across)
    ) / 2


def mean_density(sample: Sample, density: str, scales: Iterable[float] | None = None) -> Measurement:
    label, values = per_cell(sample, density)
    counts = sample.shared(cell_counts)
    series = sample.series(counts / counts[0].sum() @ values)
    if scales is not None:
        series = tuple(replace(one, scale=scale) for one, scale in zip(series, scales, strict=True))
    return Measurement("scalar", label, series)


def surface(sample: Sample) -> Measurement:
    return mean_density(sample, "surface")


def width(sample: Sample) -> Measurement:
    """The mean chord over all directions, by Cauchy's formula. A phase without an interface has 0."""
    shares, interfaces = (
        np.array([one.values for one in mean_density(sample, name).series]) for name in ("fraction", "surface")
    )
    chords = (np.pi if len(sample.shape) == 2 else 4) * shares / np.where(interfaces > 0, interfaces, np.inf)
    return Measurement("scalar", f"Feature width ({sample.picture.unit})", sample.series(chords))


def mean_width(sample: Sample) -> Measurement:
    """It is the mean Euler number of sections, and so takes its scale from their objects and holes."""
    if not sample.is_yardstick:
        return mean_density(sample, "mean_width")
    scales = np.mean([_feature_densities(one) for axis in range(3) for one in sample.sections(axis, 0)], axis=0)
    return mean_density(sample, "mean_width", scales)


def euler(sample: Sample) -> Measurement:
    return mean_density(sample, "euler", _feature_densities(sample) if sample.is_yardstick else None)


def _feature_densities(sample: Sample) -> list[float]:
    """Objects plus holes plus tunnels, for each unit of area or volume. Unlike the Euler number, it is never near 0."""
    from scipy import ndimage

    dimensions = len(sample.shape)
    part = (slice(1024 if dimensions == 2 else 128),) * dimensions
    densities = []
    for phase in range(len(sample.names)):
        mask = sample.plane(phase, part)
        count = ndimage.label(mask)[1] + ndimage.label(~mask, np.ones((3,) * dimensions))[1]
        if dimensions == 3:
            count += abs(count - cubes.count(np.pad(mask, 1)) @ cubes.euler())
        densities.append(count / mask.size / float(np.prod(sample.spacing)))
    return densities

"""Maps of the moment invariants of objects, after Kumar et al. §3.1.1. Each is 1 for a disc or a ball."""

import itertools
import math

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.descriptors.sample import Sample

_BINS = 16
# Fewer pixels than so many for each dimension have no shape to speak of.
_SMALLEST_SIDE = 3


def invariants(mask: np.ndarray, spacing: tuple[float, ...]) -> np.ndarray:
    """[ω1, ω2, τ][object], for the objects that are clear of the frame. Each pixel counts as a filled box.

    They are the second moment, the determinant of the second moments and the fourth moment of an equally large
    ball, over those of the object. ω2 is 1 for every ellipse or ellipsoid.
    """
    from scipy import ndimage

    numbers, count = ndimage.label(mask)
    dimensions, boxes = mask.ndim, np.square(spacing) / 12
    is_kept = np.bincount(numbers.ravel(), minlength=count + 1) >= _SMALLEST_SIDE**dimensions
    is_kept[0] = False
    for axis, end in itertools.product(range(dimensions), (0, -1)):
        is_kept[numbers.take(end, axis)] = False
    places = np.nonzero(is_kept[numbers])
    objects = (np.cumsum(is_kept) - 1)[numbers[places]]
    sizes = np.bincount(objects)
    if not len(sizes):
        return np.zeros((3, 0))

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(objects, values) / sizes

    offsets = [(place - mean(place)[objects]) * side for place, side in zip(places, spacing, strict=True)]
    second = np.array([[mean(a * b) for b in offsets] for a in offsets]).T + np.diag(boxes)
    squares = sum(offset**2 for offset in offsets)
    fourth = mean((squares + boxes.sum()) ** 2) + 4 * (second.diagonal(0, 1, 2) - boxes) @ boxes + 0.8 * boxes @ boxes
    radii = (sizes * math.prod(spacing) / (np.pi if dimensions == 2 else 4 * np.pi / 3)) ** (1 / dimensions)
    ball = radii**2 / (dimensions + 2)
    return np.array(
        [
            dimensions * ball / second.trace(0, 1, 2),
            ball**dimensions / np.linalg.det(second),
            dimensions / (dimensions + 4) * radii**4 / fourth,
        ]
    )


def _of_phases(sample: Sample) -> list[np.ndarray]:
    return [invariants(mask, sample.spacing) for mask in sample.planes()]


def _map(sample: Sample, points: list[tuple[np.ndarray, np.ndarray]], x_label: str, y_label: str) -> Measurement:
    edges = np.linspace(0, 1, _BINS + 1)
    counts = (np.histogram2d(y.clip(max=1), x.clip(max=1), (edges, edges))[0][::-1] for x, y in points)
    series, centres = sample.series(one / (one.sum() or 1) for one in counts), edges[:-1] + 0.5 / _BINS
    return Measurement("density", "Share of objects", series, centres, x_label, centres[::-1], y_label=y_label)


def second_order(sample: Sample) -> Measurement:
    points = [(first, second) for first, second, _ in sample.shared(_of_phases)]
    return _map(sample, points, "ω1, falls with elongation", "ω2, 1 for any ellipse")


def projected(sample: Sample) -> Measurement:
    points = [((first + second) / 2, fourth) for first, second, fourth in sample.shared(_of_phases)]
    return _map(sample, points, "Second order, the mean of ω1 and ω2", "Fourth order")

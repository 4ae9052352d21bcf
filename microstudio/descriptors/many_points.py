"""Correlations that S2 does not hold: of three and four points, and of two points in one cluster."""

import itertools
from collections.abc import Callable

import numpy as np

from microstudio.core.measurement import Measurement
from microstudio.core.parallel import run_all
from microstudio.descriptors.sample import Sample

_MOST_LAGS = 20


def _lags(sample: Sample) -> np.ndarray:
    """Closer together where curves are steep."""
    return np.unique(np.rint(np.linspace(0, 1, _MOST_LAGS) ** 1.7 * sample.reach)).astype(int)


def _ends(array: np.ndarray, sample: Sample, axis: int, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """The near and the far points of all pairs that lie `lag` of the finest pixels apart."""
    steps, before = round(lag * min(sample.spacing) / sample.spacing[axis]), (slice(None),) * axis
    return array[*before, : array.shape[axis] - steps], array[*before, steps:]


def _curve(sample: Sample, values: np.ndarray, x_label: str) -> Measurement:
    x = _lags(sample) * min(sample.spacing)
    return Measurement("curve", "Probability", sample.series(values), x, f"{x_label} ({sample.picture.unit})")


def _for_each_lag(sample: Sample, prepare: Callable[[np.ndarray], Callable[[int], object]]) -> np.ndarray:
    return np.array([run_all(prepare(mask), _lags(sample).tolist()) for mask in sample.planes()])


def _squares(sample: Sample) -> np.ndarray:
    """[phase, lag, three corners or four], over the squares in each plane of two axes."""

    def prepare(mask: np.ndarray) -> Callable[[int], np.ndarray]:
        def at(lag: int) -> np.ndarray:
            shares = []
            for first, second in itertools.combinations(range(mask.ndim), 2):
                filled = np.add(*_ends(np.add(*_ends(mask.view(np.uint8), sample, first, lag)), sample, second, lag))
                three, four = (np.count_nonzero(filled == corners) / filled.size for corners in (3, 4))
                shares.append((three / 4 + four, four))
            return np.mean(shares, axis=0)

        return at

    return _for_each_lag(sample, prepare)


def corners(sample: Sample, count: int) -> Measurement:
    return _curve(sample, sample.shared(_squares)[..., count - 3], "Side of the square")


def cluster(sample: Sample) -> Measurement:
    """Along the axes. Only paths inside the frame connect."""
    from scipy import ndimage

    def prepare(mask: np.ndarray) -> Callable[[int], float]:
        numbers = ndimage.label(mask)[0]

        def along(axis: int, lag: int) -> float:
            near, far = _ends(numbers, sample, axis, lag)
            return np.count_nonzero((near == far) & _ends(mask, sample, axis, lag)[0]) / near.size

        return lambda lag: sum(along(axis, lag) for axis in range(mask.ndim)) / mask.ndim

    return _curve(sample, _for_each_lag(sample, prepare), "Distance")

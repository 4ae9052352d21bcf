"""Two-point statistics: S2 of phases, and the autocorrelation of grey and colour."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from microstudio.core import boxes
from microstudio.core.boxes import Box
from microstudio.core.measurement import Measurement, Series
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import check_stop, sum_all
from microstudio.descriptors.sample import Sample

# For pictures and for volumes. Double precision would double the seconds that a volume takes.
_BLOCK_SIDE = {2: 512, 3: 136}
_PRECISION = {2: np.float64, 3: np.float32}
# Up to so many pixels, single precision still rounds to exact counts of pairs.
_EXACT_IN_SINGLE = 2**16
COVARIANCE_LABEL = "Covariance over variance"


def _pairs(sample: Sample) -> list[tuple[int, int]]:
    count = len(sample.names)
    across = itertools.combinations(range(count), 2) if sample.picture.kind == "labels" else ()
    return [(index, index) for index in range(count)] + list(across)


def correlations(sample: Sample) -> np.ndarray:
    """[pair, lag + reach, ...]: probabilities for phases, or correlation coefficients for tones."""
    is_labels = sample.picture.kind == "labels"
    means = [0.0] * len(sample.names) if is_labels else [plane.mean(dtype=np.float64) for plane in sample.planes()]
    sums = sum_all(lambda core: products(sample, core, means), blocks_of(sample.shape))
    if is_labels:
        return probabilities(sample, sums)
    covariances = sums / _places(sample)
    variances = covariances[(slice(None), *[slice(sample.reach, sample.reach + 1)] * len(sample.shape))]
    return covariances / np.where(variances > 0, variances, 1)


def blocks_of(shape: tuple[int, ...]) -> list[Box]:
    """Each is correlated with its surroundings by itself, which bounds memory at any size."""
    sides = [-(-length // math.ceil(length / _BLOCK_SIDE[len(shape)])) for length in shape]
    return list(boxes.blocks(shape, sides))


def products(sample: Sample, core: Box, means: Sequence[float]) -> np.ndarray:
    """[pair, lag + reach, ...]: sums over the pairs of pixels whose first lies in `core`."""
    reach, wide = sample.reach, boxes.widened(core, sample.reach, sample.shape)
    lengths = zip(boxes.shape_of(core), sample.shape, strict=True)
    size = [fft.next_fast_len(part + reach * (1 + (part < whole)), real=True) for part, whole in lengths]
    is_small = sample.picture.kind == "labels" and sample.size <= _EXACT_IN_SINGLE
    precision = np.float32 if is_small else _PRECISION[len(core)]

    def spectra(region: Box) -> list[np.ndarray]:
        planes = (
            sample.plane(k, region) - np.float64(mean) if mean else sample.plane(k, region)
            for k, mean in enumerate(means)
        )
        return [fft.rfftn(plane.astype(precision, copy=False), size) for plane in planes]

    near = spectra(core)
    far = near if wide == core else spectra(wide)
    picks = [(np.arange(-reach, reach + 1) + min(side.start, reach)) % n for side, n in zip(core, size, strict=True)]
    return np.array([_at_lags(near[a].conj() * far[b], size, picks) for a, b in _pairs(sample)], float)


def probabilities(sample: Sample, sums: np.ndarray) -> np.ndarray:
    return np.rint(sums) / _places(sample)


def _at_lags(spectrum: np.ndarray, size: list[int], picks: list[np.ndarray]) -> np.ndarray:
    """The inverse transform, dropping what is not needed after each axis."""
    check_stop()
    for axis, pick in enumerate(picks[:-1]):
        spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True).take(pick, axis)
    return fft.irfft(spectrum, size[-1]).take(picks[-1], -1)


def _places(sample: Sample) -> np.ndarray:
    """How many pairs of pixels there are at each lag."""
    lags = np.abs(np.arange(-sample.reach, sample.reach + 1))
    return math.prod(np.ix_(*[np.maximum(length - lags, 1) for length in sample.shape]))  # type: ignore[return-value]


def _by_distance(sample: Sample, maps: np.ndarray) -> list[np.ndarray]:
    """Means over rings one pixel wide, each lag weighted by its number of pairs."""
    lags = np.arange(-sample.reach, sample.reach + 1)
    offsets = np.ix_(*[lags * side / min(sample.spacing) for side in sample.spacing])
    rings = np.rint(np.sqrt(sum(offset**2 for offset in offsets))).astype(int).ravel()
    places = _places(sample)
    total = np.bincount(rings, places.ravel())[: sample.reach + 1]
    return [np.bincount(rings, (values * places).ravel())[: sample.reach + 1] / total for values in maps]


def _own(sample: Sample) -> np.ndarray:
    return sample.shared(correlations)[: len(sample.names)]


def curve(sample: Sample, series: tuple[Series, ...], step: float) -> Measurement:
    label = "Probability" if sample.picture.kind == "labels" else "Correlation"
    return Measurement("curve", label, series, np.arange(sample.reach + 1) * step, f"Distance ({sample.picture.unit})")


def radial(sample: Sample, maps: np.ndarray | None = None) -> Measurement:
    curves = _by_distance(sample, _own(sample) if maps is None else maps)
    return curve(sample, sample.series(curves), min(sample.spacing))


def along(sample: Sample, axis: int, maps: np.ndarray | None = None) -> Measurement:
    line: list[int | slice] = [sample.reach] * len(sample.shape)
    line[axis] = slice(sample.reach, None)
    curves = (values[tuple(line)] for values in (_own(sample) if maps is None else maps))
    return curve(sample, sample.series(curves), sample.spacing[axis])


def _covariances(sample: Sample) -> np.ndarray:
    """[phase, lag + reach, ...]: S2 − φ², over its value at 0.

    It is taken from the pairs of unlike phases. S2 itself would carry the noise of the fraction near the frame.
    """
    found, count = sample.shared(correlations), len(sample.names)
    unlike = np.zeros_like(found[:count])
    for (a, b), values in zip(_pairs(sample)[count:], found[count:], strict=True):
        unlike[[a, b]] += (values + np.flip(values)) / 2
    shares = found[(slice(count), *[slice(sample.reach, sample.reach + 1)] * len(sample.shape))]
    variances = shares * (1 - shares)
    return np.where(variances > 0, 1 - unlike / np.where(variances > 0, variances, 1), 0)


def covariance(sample: Sample, axis: int | None = None) -> Measurement:
    """Radial, or along an axis."""
    maps = sample.shared(_covariances)
    found = radial(sample, maps) if axis is None else along(sample, axis, maps)
    return replace(found, value_label=COVARIANCE_LABEL)


def across(sample: Sample) -> Measurement | None:
    names = sample.names
    curves = _by_distance(sample, sample.shared(correlations)[len(names) :])
    series = tuple(
        Series(
            f"{names[a][0]},{names[b][0]}", f"{names[a][1]} – {names[b][1]}", names[b if b == a + 1 else a][2], values
        )
        for (a, b), values in zip(_pairs(sample)[len(names) :], curves, strict=True)
    )
    return curve(sample, series, min(sample.spacing)) if series else None


def plane(sample: Sample) -> Measurement:
    lags = np.arange(-sample.reach, sample.reach + 1)
    label = "Probability" if sample.picture.kind == "labels" else "Correlation"
    x, y = lags * sample.spacing[-1], -lags * sample.spacing[-2]
    maps = _own(sample) if len(sample.shape) == 2 else _own(sample)[:, sample.reach]
    return Measurement("map", label, sample.series(maps), x, f"Offset ({sample.picture.unit})", y)


def mean_correlation(sample: Sample) -> np.ndarray:
    """The radial autocovariance of all phases or channels together, as a share of their variance."""
    if sample.picture.kind == "labels":  # as tones, which are centred first: the tail then tends to 0
        masks = (Microstructure(mask, "grey", sample.picture.spacing) for mask in sample.planes())
        parts = [Sample(mask, mask.data, sample.reach, (0, 1)) for mask in masks]
        return np.mean([mean_correlation(part) for part in parts[len(parts) == 2 :]], axis=0)
    return np.mean(_by_distance(sample, _own(sample)), axis=0)


def correlation_length(sample: Sample) -> float:
    """Pixels over which the most persistent phase or channel loses all but 1/e of its covariance."""
    longest = 0.0
    for values in _by_distance(sample, _own(sample)):
        floor = values[0] ** 2 if sample.picture.kind == "labels" else 0.0
        if values[0] > floor:
            below = np.flatnonzero(values - floor < (values[0] - floor) / math.e)
            longest = max(longest, float(below[0] if len(below) else sample.reach))
    return longest

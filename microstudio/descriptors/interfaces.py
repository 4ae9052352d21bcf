"""The shapes of interfaces at several scales, from the slopes and second derivatives of the blurred picture.

Each is a ratio without a unit that does not depend on direction or contrast. S2 and the histogram do not fix them, so
they tell real shapes from a random field with the same spectrum. In tones, an interface is a line of equal lightness.
A volume is measured on its sections across all three axes.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from microstudio.core import boxes
from microstudio.core.measurement import Measurement, Series, jackknife
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import in_slabs, run_all
from microstudio.descriptors import tones
from microstudio.descriptors.sample import Sample

# Straightness is that of the interfaces within a square of this many scales a side.
_WINDOW = 8
_SMALLEST_LEVEL = 2 * _WINDOW
SMALLEST_SIDE = _SMALLEST_LEVEL + 4  # before the blur
_LEAST_PIXELS = (_SMALLEST_LEVEL - _WINDOW - 1) ** 2
_TILES = 4  # along a side, for the standard errors
_LONGEST_SIDE = 1536
_BAND_PIXELS = 2**16
_SECTION_PIXELS = 2**17


class Sums(NamedTuple):
    """Over pixels. Of the second derivative, `bend` is the part along the interface, and `second` is its whole norm."""

    pixels: np.ndarray
    slope: np.ndarray
    slope_squared: np.ndarray
    bend_squared: np.ndarray
    second_squared: np.ndarray
    slope_by_bend: np.ndarray
    slope_by_absolute_bend: np.ndarray
    slope_by_second: np.ndarray
    ridge: np.ndarray  # the Laplacian times the difference of the principal second derivatives
    aligned: np.ndarray  # the difference of the structure tensor's eigenvalues
    window_slope_squared: np.ndarray  # and their sum


def straightness(sample: Sample) -> Measurement | None:
    return _by_scale(sample, "Straightness", lambda s: (s.aligned, s.window_slope_squared))


def curvature(sample: Sample) -> Measurement | None:
    return _by_scale(sample, "Curvature share", lambda s: (s.slope_by_absolute_bend, s.slope_by_second))


def convexity(sample: Sample) -> Measurement | None:
    return _by_scale(sample, "Convexity", lambda s: (-s.slope_by_bend, s.slope_by_absolute_bend))


def roundness(sample: Sample) -> Measurement | None:
    return _by_scale(
        sample, "Roundness", lambda s: (s.slope_by_absolute_bend, np.sqrt(s.slope_squared * s.bend_squared))
    )


def ridges(sample: Sample) -> Measurement | None:
    return _by_scale(sample, "Ridges less valleys", lambda s: (-s.ridge, s.second_squared))


def edges(sample: Sample) -> Measurement | None:
    def unevenness(s: Sums) -> tuple[np.ndarray, np.ndarray]:
        return (root := np.sqrt(s.slope_squared * s.pixels)) - s.slope, root

    return _by_scale(sample, "Edge contrast", unevenness)


def _by_scale(sample: Sample, label: str, ratio: Callable[[Sums], tuple[np.ndarray, np.ndarray]]) -> Measurement | None:
    """None for a picture too small for the finest scale."""
    sums = sample.shared(_sums)
    if not (levels := sums.shape[2]):
        return None
    values, errors = jackknife(lambda total: ratio(Sums(*total)), sums)
    series = (Series(*name, one, scale=1) for name, one in zip(_names(sample), values, strict=True))
    scales, x_label = 2.0 ** np.arange(levels) * min(sample.spacing), f"Scale of the blur ({sample.picture.unit})"
    return Measurement("curve", label, tuple(series), scales, x_label, is_by_scale=True, standard_errors=errors)


def _phases(sample: Sample) -> Iterable[int]:
    """Two phases share one interface, which is seen from the exemplar's rarer one."""
    shares = list(sample.picture.fractions.values())
    return [int(shares[1] <= shares[0])] if len(shares) == 2 else range(len(shares))


def _names(sample: Sample) -> list[tuple[str, str, str]]:
    return [sample.names[phase] for phase in _phases(sample)] if sample.picture.phases else [tones.LIGHT]


def within(sample: Sample, counted: np.ndarray) -> Sample:
    """One whose interfaces are measured only where all that they are worked out from lies in `counted`."""
    return sample.knowing(sample.pixels.shape, {_sums: _sums(sample, counted)})


def _sums(sample: Sample, counted: np.ndarray | None = None) -> np.ndarray:
    """[sum, series, scale, tile]"""
    stacks = _stacks(sample)
    masks: Sequence[np.ndarray | None] = [None] * len(stacks)
    if counted is not None:
        masks = _stacks(Sample.of(Microstructure(counted.view(np.uint8), "grey"), 0))
    # Scales beyond an eighth of the reach hold no shapes, and too few pixels to be steady.
    most = max(int(np.log2(max(sample.reach, 1))) - 2, 3)
    levels = _levels(min(min(stack.shape[1:3]) for stack in stacks), most)

    def of_series(phase: int | None) -> np.ndarray:
        planes = (
            tones.lightness(sample, one) if phase is None else (one == phase).astype(np.float32) for one in stacks
        )
        return np.sum([_over_levels(*pair, levels) for pair in zip(planes, masks, strict=True)], axis=0)

    sums = np.stack(run_all(of_series, _phases(sample) if sample.picture.phases else [None]), axis=1)
    return sums[:, :, Sums(*sums).pixels[0].sum(axis=-1) >= _LEAST_PIXELS]


def _stacks(sample: Sample) -> list[np.ndarray]:
    """Each is [section, row, column]."""
    if len(sample.shape) == 3:
        return [np.array([one.pixels for one in sample.sections(axis, _SECTION_PIXELS)]) for axis in range(3)]
    return [sample.pixels[boxes.middle(sample.shape, _LONGEST_SIDE)][None]]


def _levels(side: int, most: int) -> int:
    count = 0
    while count < most and side >= SMALLEST_SIDE:
        count, side = count + 1, (side - 3) // 2
    return count


def _over_levels(stack: np.ndarray, counted: np.ndarray | None, levels: int) -> np.ndarray:
    """[sum, scale, tile], on a Gaussian pyramid. Only pixels whose blur lies wholly in the frame are kept."""
    sums = np.zeros((len(Sums._fields), levels, _TILES**2))
    for level in range(levels):
        stack = _blurred(stack)
        counted = None if counted is None else _blurred(counted.astype(np.float32)) == 1
        rows = stack.shape[1] - _WINDOW - 1
        tile_rows = np.arange(rows) * _TILES // rows
        thickness = max(_BAND_PIXELS // stack[:, 0].size, 4 * _WINDOW)
        parts = in_slabs(partial(_of_band, stack, counted, tile_rows), rows, thickness)
        sums[:, level] = np.sum(parts, axis=0)
        stack, counted = stack[:, ::2, ::2], None if counted is None else counted[:, ::2, ::2]
    return sums


def _blurred(stack: np.ndarray) -> np.ndarray:
    """By the binomial kernel whose standard deviation is one pixel."""
    for _ in range(2):
        stack = (stack[:, :-4] + stack[:, 4:] + 4 * (stack[:, 1:-3] + stack[:, 3:-1]) + 6 * stack[:, 2:-2]) / 16
        stack = stack.swapaxes(1, 2)
    return stack


def _of_band(stack: np.ndarray, counted: np.ndarray | None, tile_rows: np.ndarray, start: int, stop: int) -> np.ndarray:
    """[sum, tile], over the windows that begin in these rows."""
    band = stack[:, start : stop + _WINDOW + 1]
    # Each difference is averaged across its direction, so that it favours neither axes nor diagonals.
    along_x, along_y = (band[:, :, 2:] - band[:, :, :-2]) / 2, (band[:, 2:] - band[:, :-2]) / 2
    x = (along_x[:, :-2] + 4 * along_x[:, 1:-1] + along_x[:, 2:]) / 6
    y = (along_y[:, :, :-2] + 4 * along_y[:, :, 1:-1] + along_y[:, :, 2:]) / 6
    slope_squared, cosine, sine = x * x + y * y, x * x - y * y, 2 * x * y
    windows = [_window_sums(one) for one in (slope_squared, cosine, sine)]

    # The rest is taken at the windows' middles.
    half, (rows, columns) = _WINDOW // 2, windows[0].shape[1:]
    middle = np.s_[:, half : half + rows, half : half + columns]
    around = np.s_[:, half : half + rows + 2, half : half + columns + 2]
    slope_squared, cosine, sine, band = slope_squared[middle], cosine[middle], sine[middle], band[around]
    xy = (along_x[:, 2:] - along_x[:, :-2])[middle] / 2
    xx, yy = band[:, :, 2:] + band[:, :, :-2] - 2 * band[:, :, 1:-1], band[:, 2:] + band[:, :-2] - 2 * band[:, 1:-1]
    xx = (xx[:, :-2] + 10 * xx[:, 1:-1] + xx[:, 2:]) / 12
    yy = (yy[:, :, :-2] + 10 * yy[:, :, 1:-1] + yy[:, :, 2:]) / 12
    laplacian, difference, slope = xx + yy, xx - yy, np.sqrt(slope_squared)
    bend = (laplacian - (difference * cosine + 2 * xy * sine) / (slope_squared + np.float32(1e-20))) / 2
    second_squared = xx * xx + yy * yy + 2 * xy * xy
    maps = Sums(
        np.ones_like(slope),
        slope,
        slope_squared,
        bend * bend,
        second_squared,
        slope * bend,
        slope * np.abs(bend),
        slope * np.sqrt(second_squared),
        laplacian * np.sqrt(difference * difference + 4 * xy * xy),
        np.sqrt(windows[1] ** 2 + windows[2] ** 2),
        windows[0],
    )
    if counted is not None:
        is_whole = _window_sums(counted[:, start + 1 : stop + _WINDOW, 1:-1].astype(np.uint8)) == _WINDOW**2
        maps = Sums(*(one * is_whole for one in maps))
    by_column = np.zeros((len(maps), _TILES, columns))
    for tile in range(tile_rows[start], tile_rows[stop - 1] + 1):
        first, last = np.searchsorted(tile_rows[start:stop], (tile, tile + 1))
        by_column[:, tile] = [one[:, first:last].sum(axis=(0, 1)) for one in maps]
    return np.add.reduceat(by_column, np.arange(_TILES) * columns // _TILES, axis=2).reshape(len(maps), -1)


def _window_sums(values: np.ndarray) -> np.ndarray:
    for shift in 2 ** np.arange(_WINDOW.bit_length() - 1):
        values = values[:, :-shift] + values[:, shift:]
        values = values[:, :, :-shift] + values[:, :, shift:]
    return values

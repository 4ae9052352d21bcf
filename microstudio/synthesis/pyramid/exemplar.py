"""One level of an exemplar's Gaussian pyramid, laid out for matching. A picture is a volume of one slice."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from microstudio.core.microstructure import Microstructure
from microstudio.synthesis.pyramid.distance import HEAVIEST, HEAVIEST_LANE, LANES
from microstudio.synthesis.pyramid.prices import kinds_of

_SIGMA = 0.2  # of the window's width


class Level(NamedTuple):
    values: np.ndarray  # [channel, z, y, x], as bytes
    # The same, flat, and mirrored outwards so that every pixel has a whole window.
    padded: np.ndarray
    strides: tuple[int, int]  # of `padded`, along z and y
    # Each run of `LANES` values in a window: its [channel, z, y, x] from the centre, and its place in `padded`.
    runs: np.ndarray
    rows: np.ndarray
    weights: np.ndarray  # [run, lane]
    radii: tuple[int, int, int]
    kinds: np.ndarray  # [z, y, x]: which price each pixel has


def channels_of(exemplars: tuple[Microstructure, ...]) -> list[np.ndarray]:
    """[channel, z, y, x] from 0 to 255. More than two phases get a channel each, so that none lies between others."""
    first = exemplars[0]
    if first.kind == "labels":
        shown = np.arange(len(first.phases))[len(first.phases) == 2 :]
        arrays = [np.equal.outer(shown, one.indices) * np.float32(255) for one in exemplars]
    else:
        low, high = min(float(one.data.min()) for one in exemplars), max(float(one.data.max()) for one in exemplars)
        tones = [np.moveaxis(one.data.reshape(*one.shape, -1), -1, 0) for one in exemplars]
        arrays = [((one - np.float64(low)) * (255 / (high - low or 1))).astype(np.float32) for one in tones]
    return [array.reshape(len(array), -1, *array.shape[-2:]) for array in arrays]


def pyramid(channels: np.ndarray, count: int, window: tuple[int, ...], periodic: bool) -> list[Level]:
    """Finest first."""
    levels = [_level(channels, window, periodic)]
    while len(levels) < count:
        blurred = ndimage.gaussian_filter(channels, 1, mode="wrap" if periodic else "reflect", axes=(1, 2, 3))
        channels = blurred[:, ::2, ::2, ::2]
        levels.append(_level(channels, window, periodic))
    return levels


def _level(channels: np.ndarray, window: tuple[int, ...], periodic: bool) -> Level:
    values = np.rint(channels).astype(np.uint8, order="C")
    rz, ry, rx = (side // 2 for side in window)
    padded = np.pad(values, [(0, 0), (rz, rz), (ry, ry), (rx, rx)], "wrap" if periodic else "symmetric")
    runs = np.mgrid[: len(values), : window[0], : window[1], : window[2] : LANES].reshape(4, -1).T
    flat = np.pad(padded.ravel(), (0, LANES))
    centred = np.ascontiguousarray(runs - (0, rz, ry, rx))
    strides, kinds = (padded.strides[1], padded.strides[2]), kinds_of(values, max(rz, ry, rx))
    return Level(values, flat, strides, centred, runs @ padded.strides, _weights(centred, window), (rz, ry, rx), kinds)


def _weights(runs: np.ndarray, window: tuple[int, ...]) -> np.ndarray:
    offsets = runs[:, None, 1:] + np.outer(range(LANES), (0, 0, 1))
    weights = np.exp(-0.5 * np.square(offsets / (_SIGMA * np.array(window))).sum(axis=-1))
    weights[offsets[..., 2] > window[2] // 2] = 0
    return (weights * min(HEAVIEST, HEAVIEST_LANE / weights.sum(axis=0).max())).astype(np.uint8)

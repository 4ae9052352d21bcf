"""Find large pieces of a result that stand in the exemplar, also mirrored, turned or slightly changed."""

import functools
from collections.abc import Iterator

import numpy as np

from microstudio.core.parallel import check_stop
from microstudio.descriptors.sample import Sample

_WINDOWS = 48
_KEY_SIDE = 8
_KEY_STEP = 2
_KEY_SPAN = (_KEY_SIDE - 1) * _KEY_STEP + 1
# A key that the exemplar holds more often than this says nothing: blank areas, or regular stripes.
_COMMON = 16
_PLACE_VALUES = np.array([2**42, 2**21, 1])


def window_side(exemplar: Sample, result: Sample, correlation_length: float) -> int:
    """A piece counts as large when it holds many features."""
    usual = max(64 if exemplar.picture.kind == "labels" else 112, round(8 * correlation_length))
    usual //= len(exemplar.shape) - 1
    return min(usual, min(exemplar.shape) * 2 // 3, min(result.shape))


def copied_share(exemplar: Sample, result: Sample, side: int) -> float:
    """The share of random windows of the result, `side` wide, that are copies.

    Small exact matches propose places, and the whole window decides: its squared difference must be under a
    tenth of its own variance.
    """
    if side < _KEY_SPAN + 4:
        return 0.0
    known = _scalar(exemplar, exemplar.pixels)
    cut = _balanced_cut(known)
    index = _Index(known > cut)
    rng = np.random.default_rng(0)
    verdicts = []
    for _ in range(_WINDOWS):
        check_stop()
        window = result.pixels[
            tuple(slice(at := rng.integers(length - side + 1), at + side) for length in result.shape)
        ]
        if window.min() == window.max():
            continue
        most = 0.1 * _variance(exemplar, window)
        verdicts.append(
            any(
                _mean_square(exemplar, pose, original) < most
                for pose in _poses(window, len(result.shape))
                for corner in index.likely_places(_scalar(exemplar, pose) > cut)
                for original in _tiled_windows(exemplar, corner, side)
            )
        )
    return float(np.mean(verdicts)) if verdicts else 0.0


def _poses(window: np.ndarray, dimensions: int) -> Iterator[np.ndarray]:
    """A picture turned and mirrored in every way; a volume mirrored only."""
    if dimensions == 2:
        return (np.rot90(face, turns) for face in (window, window[::-1]) for turns in range(4))
    return (np.flip(window, tuple(np.flatnonzero(flips))) for flips in np.ndindex(2, 2, 2))


def _scalar(sample: Sample, pixels: np.ndarray) -> np.ndarray:
    return pixels[..., 1] if sample.picture.kind == "colour" else pixels


def _balanced_cut(values: np.ndarray) -> float:
    levels, counts = np.unique(values[(slice(None, None, 3),) * values.ndim], return_counts=True)
    return levels[np.argmin(np.abs(np.cumsum(counts) / counts.sum() - 0.5)[: max(len(levels) - 1, 1)])]


def _keys(mask: np.ndarray) -> np.ndarray:
    """64 bits of the surroundings of each pixel."""
    keys = mask.astype(np.uint64)
    for bits in (1, _KEY_SIDE):
        for doubling in (1, 2, 4):
            shift = doubling * _KEY_STEP
            keys = keys[:-shift] | keys[shift:] << np.uint64(bits * doubling)
        keys = keys.T
    return np.ascontiguousarray(keys)


@functools.lru_cache(8)
def _key_places(side: int, dimensions: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows and columns of the keys that a window looks up, and the flat places of each one's bits."""
    room = side - _KEY_SPAN + 1
    step = max(1, room // 16) if dimensions == 2 else 1
    y, x = (axis.ravel() for axis in np.mgrid[:room:step, :room:step])
    across, down = np.indices((_KEY_SIDE, _KEY_SIDE)).reshape(2, -1) * _KEY_STEP
    return y, x, np.add.outer(y * side + x, down * side + across)


class _Index:
    """The exemplar's keys, sorted. Of a volume's, one in 16 is enough, since a window can look up all of its own."""

    def __init__(self, mask: np.ndarray) -> None:
        self._every = 1 if mask.ndim == 2 else 4
        keys = np.array(
            [_keys(plane)[:: self._every, :: self._every].copy() for plane in mask.reshape(-1, *mask.shape[-2:])]
        )
        self._shape, self._places = keys.shape, np.argsort(keys.ravel())
        self._keys = keys.ravel()[self._places]

    def likely_places(self, window: np.ndarray) -> list[tuple[int, ...]]:
        """The corners in the exemplar that most of a window's keys point to."""
        middle = len(window) // 2 * (window.ndim - 2)
        plane = window.reshape(-1, *window.shape[-2:])[middle]
        y, x, bits = _key_places(len(plane), window.ndim)
        keys = np.packbits(plane.ravel().take(bits), axis=1, bitorder="little").view("<u8").ravel()
        first = np.searchsorted(self._keys, keys)
        is_found = self._keys.take(first, mode="clip") == keys
        is_rare = is_found & (self._keys.take(first + _COMMON, mode="wrap") != keys)
        if not is_rare.any():
            return []
        y, x, first = y[is_rare], x[is_rare], first[is_rare]
        counts = np.searchsorted(self._keys, keys[is_rare], "right") - first
        found = self._places[np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())]
        w, v, u = np.unravel_index(found, self._shape)
        offsets = np.array([w - middle, v * self._every - y.repeat(counts), u * self._every - x.repeat(counts)])
        # As single numbers they sort many times as fast as rows would.
        _, firsts, votes = np.unique(_PLACE_VALUES @ offsets, return_index=True, return_counts=True)
        best = firsts[np.argsort(-votes, kind="stable")[:2]]
        return [tuple(corner) for corner in offsets[-window.ndim :, best].T.tolist()]


def _tiled_windows(exemplar: Sample, corner: tuple[int, ...], side: int) -> Iterator[np.ndarray]:
    """A window of the exemplar repeated without end, plainly and mirrored.

    Of a small exemplar, most windows of a tiling cross a seam.
    """
    if all(0 <= start <= length - side for start, length in zip(corner, exemplar.shape, strict=True)):
        yield exemplar.pixels[tuple(slice(start, start + side) for start in corner)]
        return
    for mirrored in (False, True):
        window = exemplar.pixels
        for axis, (start, length) in enumerate(zip(corner, exemplar.shape, strict=True)):
            tile, place = np.divmod(np.arange(start, start + side), length)
            window = window.take(np.where(mirrored & (tile % 2 == 1), length - 1 - place, place), axis)
        yield window


def _variance(sample: Sample, window: np.ndarray) -> float:
    if sample.picture.kind == "labels":
        shares = np.bincount(window.ravel()) / window.size
        return float(1 - shares @ shares) / 2
    return float(window.var(axis=tuple(range(len(sample.shape))), dtype=np.float64).mean())


def _mean_square(sample: Sample, window: np.ndarray, original: np.ndarray) -> float:
    """Of their difference. Two unlike phases differ by 1."""
    if sample.picture.kind == "labels":
        return np.count_nonzero(window != original) / window.size
    difference = np.subtract(window, original, dtype=np.float64)
    return float(np.square(difference, out=difference).mean())

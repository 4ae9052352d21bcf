"""Find large pieces of a result that stand in the exemplar, also mirrored, turned or slightly changed."""

import numpy as np

from microstudio.core.parallel import check_stop
from microstudio.descriptors.sample import Sample

_WINDOWS = 48
_KEY_SIDE = 8
_KEY_STEP = 2
_KEY_SPAN = (_KEY_SIDE - 1) * _KEY_STEP + 1
# A key that the exemplar holds more often than this says nothing: blank areas, or regular stripes.
_COMMON = 16


def window_side(exemplar: Sample, result: Sample, correlation_length: float) -> int:
    """A piece counts as large when it holds many features."""
    usual = max(64 if exemplar.picture.kind == "labels" else 112, round(8 * correlation_length))
    return min(usual, min(exemplar.shape) * 2 // 3, min(result.shape))


def copied_share(exemplar: Sample, result: Sample, side: int) -> float:
    """The share of random `side`×`side` windows of the result that are copies.

    Small exact matches propose places, and the whole window decides: its squared difference must be under a
    tenth of its own variance.
    """
    if side < _KEY_SPAN + 4:
        return 0.0
    known = _scalar(exemplar, exemplar.pixels)
    cut = _balanced_cut(known)
    keys = _keys(known > cut)
    order = np.argsort(keys.ravel())
    index = (keys.ravel()[order], order, keys.shape[1])
    rng = np.random.default_rng(0)
    verdicts = []
    for _ in range(_WINDOWS):
        check_stop()
        y, x = (rng.integers(length - side + 1) for length in result.shape)
        window = result.pixels[y : y + side, x : x + side]
        if window.min() == window.max():
            continue
        poses = (np.rot90(face, turns) for face in (window, window[::-1]) for turns in range(4))
        verdicts.append(
            any(
                _is_copy(exemplar, pose, _tiled_window(exemplar, corner, side, mirrored))
                for pose in poses
                for corner in _likely_places(_keys(_scalar(exemplar, pose) > cut), *index)
                for mirrored in (False, True)
            )
        )
    return float(np.mean(verdicts)) if verdicts else 0.0


def _scalar(sample: Sample, pixels: np.ndarray) -> np.ndarray:
    return pixels[..., 1] if sample.picture.kind == "colour" else pixels


def _balanced_cut(values: np.ndarray) -> float:
    levels, counts = np.unique(values[::3, ::3], return_counts=True)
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


def _likely_places(keys: np.ndarray, known: np.ndarray, places: np.ndarray, pitch: int) -> list[tuple[int, int]]:
    """The corners in the exemplar that most of a window's keys point to."""
    step = max(1, len(keys) // 16)
    y, x = (axis.ravel() for axis in np.mgrid[: keys.shape[0] : step, : keys.shape[1] : step])
    first, last = (np.searchsorted(known, keys[y, x], side) for side in ("left", "right"))
    counts = np.where(last - first <= _COMMON, last - first, 0)
    found = places[np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())]
    offsets = (found // pitch - y.repeat(counts)) + 1j * (found % pitch - x.repeat(counts))
    corners, votes = np.unique(offsets, return_counts=True)
    return [(int(corner.real), int(corner.imag)) for corner in corners[np.argsort(-votes, kind="stable")[:2]]]


def _tiled_window(exemplar: Sample, corner: tuple[int, int], side: int, mirrored: bool) -> np.ndarray:
    """A window of the exemplar repeated without end: of a small one, most windows of a tiling cross a seam."""
    lines = []
    for start, length in zip(corner, exemplar.shape, strict=True):
        tile, place = np.divmod(np.arange(start, start + side), length)
        lines.append(np.where(mirrored & (tile % 2 == 1), length - 1 - place, place))
    return exemplar.pixels.take(lines[0], axis=0).take(lines[1], axis=1)


def _is_copy(sample: Sample, window: np.ndarray, original: np.ndarray) -> bool:
    if sample.picture.kind == "labels":
        shares = np.bincount(window.ravel()) / window.size
        return bool(np.mean(window != original) < 0.1 * (1 - shares @ shares) / 2)
    values = window.astype(np.float64)
    return bool(np.mean((values - original) ** 2) < 0.1 * values.var(axis=(0, 1)).mean())

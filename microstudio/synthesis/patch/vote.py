"""Blend overlapping patches into a canvas (Acar and Sundararaghavan 2016, Eq. 5)."""

import numpy as np

from microstudio.core.jit import kernel
from microstudio.core.parallel import in_slabs
from microstudio.synthesis.patch.grid import SIDE, Grid
from microstudio.synthesis.patch.simd import ROW_BYTES, add_weighted_row

_SLAB = 64


def window(sigma: float) -> np.ndarray:
    """Gaussian weights across a patch, as integers: sums are then exact on every processor."""
    return np.ceil(64 * np.exp(-0.5 * ((np.arange(SIDE) - (SIDE - 1) / 2) / sigma) ** 2)).astype(np.int32)


def vote(sources: np.ndarray, grid: Grid, exemplar: np.ndarray, sigma: float) -> np.ndarray:
    """The weighted mean of the patches over each pixel."""
    height, width = grid.shape
    channels = exemplar.shape[2]
    weights = window(sigma)
    lanes = np.outer(weights, np.repeat(weights, channels))
    covered = (grid.columns[:, None] + np.arange(SIDE)) % width
    column_weight = np.bincount(covered.ravel(), np.tile(weights, len(grid.columns)), width)
    scale = np.repeat(1 / column_weight, channels).astype(np.float32)
    canvas = np.empty((height, width, channels), np.uint8)
    flat = canvas.reshape(height, -1)
    in_slabs(
        lambda start, stop: _vote_rows(
            sources, grid.rows, grid.columns, exemplar, weights, lanes, scale, flat, start, stop
        ),
        height,
        _SLAB,
    )
    return canvas


@kernel
def _vote_rows(
    sources: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    exemplar: np.ndarray,
    weights: np.ndarray,
    lanes: np.ndarray,
    scale: np.ndarray,
    canvas: np.ndarray,
    start: int,
    stop: int,
) -> None:
    height, length = canvas.shape
    channels = exemplar.shape[2]
    sums = np.empty(length + SIDE * channels, np.int32)
    for y in range(start, stop):
        sums[:] = 0
        row_weight = 0
        for i in range(len(rows)):
            first = y - rows[i] if y >= rows[i] else y - rows[i] + height
            for dy in range(first, SIDE, height):
                row_weight += weights[dy]
                for at in range(0, channels * SIDE, ROW_BYTES):
                    for j in range(len(columns)):
                        source_at = ((sources[i, j, 0] + dy) * exemplar.shape[1] + sources[i, j, 1]) * channels
                        add_weighted_row(
                            sums, columns[j] * channels + at, exemplar, source_at + at, lanes, dy * SIDE * channels + at
                        )
        for k in range(length, len(sums)):
            sums[k % length] += sums[k]
        row_scale = np.float32(1 / row_weight)
        for k in range(length):
            canvas[y, k] = np.uint8(np.float32(sums[k]) * scale[k] * row_scale + np.float32(0.5))


@kernel
def histograms(picture: np.ndarray) -> np.ndarray:
    counts = np.zeros((picture.shape[2], 256), np.int64)
    for y in range(picture.shape[0]):
        for x in range(picture.shape[1]):
            for c in range(picture.shape[2]):
                counts[c, picture[y, x, c]] += 1
    return counts


def restore_contrast(canvas: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Give each channel the histogram `wanted` back, in place: voting blurs."""
    height, width = canvas.shape[:2]
    counts = np.sum(in_slabs(lambda start, stop: histograms(canvas[start:stop]), height, 2 * _SLAB), axis=0)
    ranks = (np.cumsum(counts, axis=1) - counts / 2) / (height * width)
    wanted_ranks = np.cumsum(wanted, axis=1) / wanted[0].sum()
    table = np.array([np.searchsorted(*pair) for pair in zip(wanted_ranks, ranks, strict=True)])
    table = table.clip(0, 255).astype(np.uint8)
    in_slabs(lambda start, stop: _look_up(canvas[start:stop], table), height, 2 * _SLAB)
    return canvas


@kernel
def _look_up(picture: np.ndarray, table: np.ndarray) -> None:
    for y in range(picture.shape[0]):
        for x in range(picture.shape[1]):
            for c in range(picture.shape[2]):
                picture[y, x, c] = table[c, picture[y, x, c]]


def with_margin(canvas: np.ndarray, grid: Grid) -> np.ndarray:
    """Add the pixels that patches read where they wrap around."""
    return np.pad(canvas, [(0, SIDE), (0, SIDE), (0, 0)], "wrap") if grid.periodic else canvas

"""Find what microscopes and JPEG add to a picture: an info bar, and blur around labels."""

from dataclasses import replace

import numpy as np

from microstudio.core.microstructure import MOST_PHASES, Microstructure

BLURRED = "labels that JPEG has blurred"
_LOWEST_BAR, _HIGHEST_BAR, _ROWS_UNDER_BAR = 10, 0.3, 4


def with_hints(picture: Microstructure, is_lossy: bool) -> Microstructure:
    hints = picture.hints
    if picture.kind not in ("grey", "colour") or min(picture.shape[-2:]) < 32:
        return replace(picture, hints=replace(hints, databar_rows=0))
    ends = [picture.data] if len(picture.shape) == 2 else picture.data[[0, -1]]
    rows = {hints.databar_rows} if 0 < hints.databar_rows < picture.shape[-2] else set(map(databar_rows, ends))
    hints = replace(hints, databar_rows=rows.pop() if len(rows) == 1 else 0)
    if not is_lossy or not (count := _blurred_labels(ends[0][: len(ends[0]) - hints.databar_rows])):
        return replace(picture, hints=hints)
    warning = f"This looks like {count} {BLURRED}. Segment it (`phases={count}`) to get them back."
    return replace(picture, hints=replace(hints, blurred_labels=count), warnings=(*picture.warnings, warning))


def databar_rows(pixels: np.ndarray) -> int:
    """How many rows at the bottom belong to a strip of one flat tone with writing on it, under a straight edge."""
    from scipy import ndimage

    strip = pixels[-int(_HIGHEST_BAR * len(pixels)) - _LOWEST_BAR :].astype(np.float32)
    strip = strip.mean(axis=2) if strip.ndim == 3 else strip
    span, last = float(np.ptp(strip)), strip[-_LOWEST_BAR:]
    if not 0 < span < np.inf:
        return 0
    apart = np.abs(strip - np.median(last)) / span
    is_paper, is_ink = apart <= 0.03, apart > 0.45
    paper = is_paper.mean(axis=1)
    is_line = np.mean(np.abs(strip - np.median(strip, axis=1, keepdims=True)) <= 0.03 * span, axis=1) > 0.9
    is_drawn = is_line | ((paper > 0.35) & (paper + is_ink.mean(axis=1) > 0.7))
    end = len(strip) - int(is_drawn[::-1].argmax())
    if len(strip) - end > _ROWS_UNDER_BAR:
        return 0
    # The bar's edge is the sharpest step in the picture's favour, among the rows that the drawing reaches.
    start = int(np.flatnonzero(~is_drawn[:end]).max(initial=-1)) + 1
    edges = [row for row in range(max(start, _LOWEST_BAR), end - _LOWEST_BAR) if is_line[row] and not is_line[row - 1]]
    for top in edges:
        above, band = slice(top - _LOWEST_BAR, top), slice(top, end)
        letters = np.bincount(ndimage.label(is_ink[band], np.ones((3, 3)))[0].ravel())[1:]
        is_written = np.count_nonzero(letters >= 5) >= 5 and paper[band].mean() > 0.55
        if is_written and paper[above].mean() < paper[band].mean() - 0.25:
            return len(strip) - top
    return 0


def _blurred_labels(pixels: np.ndarray) -> int:
    """Each of JPEG's blocks is flat or holds an edge, and the colours gather in a few spikes. 0 for other pictures."""
    if pixels.dtype != np.uint8 or min(pixels.shape[:2]) < 8:
        return 0
    rows = pixels.reshape(*pixels.shape[:2], -1)[: len(pixels) // 8 * 8, : pixels.shape[1] // 8 * 8]
    blocks = rows.reshape(len(rows) // 8, 8, -1, 8, rows.shape[-1])[:: len(rows) // 1024 + 1]
    spans = np.ptp(blocks @ np.array((0.299, 0.587, 0.114) if blocks.shape[-1] == 3 else (1,), np.float32), axis=(1, 3))
    if np.mean((spans > 2.5) & (spans < 20)) > 0.12:
        return 0
    left = rows = blocks.reshape(-1, blocks.shape[-1])[:: blocks.size // 150_000 * 2 + 1].astype(np.int16)
    peaks, sharpest = 0, 0.0
    while len(left) > 0.005 * len(rows) and peaks <= MOST_PHASES:
        colours, counts = np.unique(left // 4, axis=0, return_counts=True)
        distances = np.abs(left - (4 * colours[counts.argmax()] + 1.5)).max(axis=1)
        near = distances < 48
        if np.mean(distances[near] <= 10) < 0.45 or near.sum() < 0.01 * len(rows):  # a hill, not a spike
            break
        left, peaks, sharpest = left[~near], peaks + 1, max(sharpest, float(np.mean(distances[near] < 4)))
    return peaks if 1 < peaks <= MOST_PHASES and len(left) < 0.25 * len(rows) and sharpest > 0.45 else 0

"""Whether an exemplar is the same material all over."""

import numpy as np

from microstudio.descriptors.sample import Sample

_REGIONS = 4
_CELLS = {2: 4, 3: 2}  # along each side of a region
# Regions must differ far more than the cells within them lead one to expect, and by enough to matter.
_LEAST_VARIANCE_RATIO = 12
_LEAST_SHARE = 0.03


def is_uneven(sample: Sample) -> bool:
    """An analysis of variance over four regions a side, of each phase or channel and of its roughness."""
    if min(sample.shape) <= 32:
        return False
    dimensions = len(sample.shape)
    inner = (slice(1, None),) * dimensions
    for plane in sample.planes():
        if dimensions == 3:
            plane = plane[tuple(slice(None, None, length // 192 + 1) for length in plane.shape)]
        values = (plane - np.float64(sample.value_range[0])).astype(np.float32)
        roughness = np.sum(
            [np.abs(np.diff(values, axis=axis, prepend=np.float32(0)))[inner] for axis in range(dimensions)], axis=0
        )
        if _varies_by_region(values) or _varies_by_region(roughness):
            return True
    return False


def _varies_by_region(field: np.ndarray) -> bool:
    side, within = _CELLS[field.ndim], tuple(range(1, 2 * field.ndim, 2))
    count = _REGIONS * side
    whole = field[tuple(slice(length // count * count) for length in field.shape)]
    cells = whole.reshape([n for length in whole.shape for n in (count, length // count)]).mean(axis=within)
    cells = cells.reshape((_REGIONS, side) * field.ndim)
    between = cells.mean(axis=within).var(ddof=1)
    expected = cells.var(axis=within, ddof=1).mean() / side**field.ndim
    return bool(between > max(_LEAST_VARIANCE_RATIO * expected, _LEAST_SHARE * field.var()))

"""Whether an exemplar is the same material all over."""

import numpy as np

from microstudio.descriptors.sample import Sample

_REGIONS, _CELLS = 4, 4
# Regions must differ far more than the cells within them lead one to expect, and by enough to matter.
_LEAST_VARIANCE_RATIO = 12
_LEAST_SHARE = 0.03


def is_uneven(sample: Sample) -> bool:
    """An analysis of variance over 4×4 regions, of each phase or channel and of its roughness."""
    if min(sample.shape) <= 2 * _REGIONS * _CELLS:
        return False
    for plane in sample.planes():
        values = (plane - np.float64(sample.value_range[0])).astype(np.float32)
        roughness = np.abs(np.diff(values, axis=0))[:, 1:] + np.abs(np.diff(values, axis=1))[1:]
        if _varies_by_region(values) or _varies_by_region(roughness):
            return True
    return False


def _varies_by_region(field: np.ndarray) -> bool:
    count = _REGIONS * _CELLS
    height, width = (length // count for length in field.shape)
    cells = field[: height * count, : width * count].reshape(count, height, count, width).mean(axis=(1, 3))
    cells = cells.reshape(_REGIONS, _CELLS, _REGIONS, _CELLS)
    between = cells.mean(axis=(1, 3)).var(ddof=1)
    expected = cells.var(axis=(1, 3), ddof=1).mean() / _CELLS**2
    return bool(between > max(_LEAST_VARIANCE_RATIO * expected, _LEAST_SHARE * field.var()))

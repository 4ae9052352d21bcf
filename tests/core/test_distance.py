import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from microstudio.core.distance import FARTHEST, squared_distance_to


@given(st.integers(1, 150), st.integers(1, 150), st.integers(0, 999), st.booleans())
def test_distances_equal_scipys(height, width, seed, periodic):
    rng = np.random.default_rng(seed)
    mask = rng.random((height, width)) < 0.003
    mask[rng.integers(height), rng.integers(width)] = True
    if periodic:
        expected = ndimage.distance_transform_edt(~np.tile(mask, (3, 3)))[height:-height, width:-width]
    else:
        expected = ndimage.distance_transform_edt(~mask)
    np.testing.assert_array_equal(squared_distance_to(mask, periodic), np.rint(expected.clip(0, FARTHEST) ** 2))

import numpy as np
import pytest

import microstudio as ms
from tests.materials import blobs, field, grey


def test_crops():
    volume = grey((10, 20, 30))
    np.testing.assert_array_equal(ms.load(volume, crop=(1, 2, 5, 6)).data, volume[:, 2:8, 1:6])
    np.testing.assert_array_equal(ms.load(volume, crop=(1, 2, 3, 5, 6, 7)).data, volume[3:, 2:8, 1:6])
    section = ms.load(volume, crop=(0, 4, 0, 30, 1, 10), pixel_size=1, slice_spacing=3)
    np.testing.assert_array_equal(section.data, volume[:, 4])
    assert section.spacing == (3, 1)
    for data, crop in ((volume, (0, 0, 5, 5, 5, 6)), (volume[0], (0, 0, 0, 5, 5, 1))):
        with pytest.raises(ms.MicroStudioError, match="crop"):
            ms.load(data, crop=crop)


@pytest.mark.parametrize("kind", ["gaussian", "median"])
def test_a_noisy_shaded_scan_is_segmented(kind):
    truth = blobs((48, 48, 48), 2.5)
    shading = np.linspace(0.55, 1.2, 48)[:, None, None]
    scan = ((100 + 70 * truth) * shading + 14 * field(truth.shape, 0, 1)).clip(0, 255).astype(np.uint8)
    assert np.mean(ms.load(scan, phases=2).data == truth) < 0.9
    assert np.mean(ms.load(scan, phases=2, denoise=0.8, denoise_filter=kind, even_lighting=True).data == truth) > 0.96


def test_a_pixel_size_that_replaces_unequal_sides_says_so():
    scan = ms.load(np.indices((8, 8, 8))[0] % 2, pixel_size=1, slice_spacing=3)
    found = ms.load(scan, pixel_size=2)
    assert (found.spacing, "1 × 1 × 3 µm" in found.warnings[-1]) == ((2, 2, 2), True)

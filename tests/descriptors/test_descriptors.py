from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import measure

import microstudio as ms
from microstudio.descriptors import two_point
from tests.materials import blobs, field, grey


def values(picture, key, series="1"):
    return ms.describe(picture)[key].values[series]


def test_independent_pixels_follow_the_closed_forms():
    found = ms.describe((np.random.default_rng(0).random((500, 700)) < 0.7).astype(np.uint8))
    lags = np.arange(33)
    for key in ("s2", "s2_x", "s2_y"):
        np.testing.assert_allclose(found[key].values["1"], np.where(lags, 0.49, 0.7), atol=0.005)
    for key in ("lineal", "lineal_x", "lineal_y"):
        np.testing.assert_allclose(found[key].values["1"], 0.7 ** (lags + 1), atol=0.005)
    np.testing.assert_allclose(found["s2_cross"].values["0,1"], np.where(lags, 0.21, 0), atol=0.005)
    assert found["euler"].values["1"] == pytest.approx(0.7 - 2 * 0.7**2 + 0.7**4, abs=0.002)


@given(st.integers(16, 90), st.integers(16, 90), st.integers(0, 999), st.sampled_from([20, 512]))
def test_s2_and_lineal_path_equal_brute_force(monkeypatch, height, width, seed, block):
    monkeypatch.setitem(two_point._BLOCK_SIDE, 2, block)
    labels = np.digitize(field((height, width), 1, seed), [-0.5, 0.5])
    mask, found = labels == 2, ms.describe(labels)
    reach = len(found["s2"].x) - 1
    for lag in range(1, reach + 1):
        assert found["s2_x"].values["2"][lag] == pytest.approx((mask[:, lag:] & mask[:, :-lag]).mean())
        assert found["s2_map"].values["2"][reach + 1, reach - lag] == pytest.approx(
            (mask[:-1, lag:] & mask[1:, :-lag]).mean()
        )
        segments = np.lib.stride_tricks.sliding_window_view(mask, lag + 1, axis=0).all(axis=-1)
        assert found["lineal_y"].values["2"][lag] == pytest.approx(segments.mean())


def test_discs_have_their_perimeter_and_count():
    y, x = np.indices((400, 600)) % 100 - 49.5
    found = ms.describe(ms.load((np.hypot(y, x) < 30).astype(np.uint8), pixel_size=0.5))
    assert found["surface"].values["1"] == pytest.approx(2 * np.pi * 15 / 50**2, rel=0.01)
    assert found["euler"].values["1"] == pytest.approx(1 / 50**2, rel=0.01)
    np.testing.assert_allclose(found["rose"].values["1"], 4 * 15 / 50**2, rtol=0.015)
    assert found["s2"].x[2] == 1


def test_unequal_pixel_sides_are_honoured():
    y, x = np.indices((300, 600))
    discs = np.hypot((y % 50 - 24.5) * 2, x % 100 - 49.5) < 30
    found = ms.describe(replace(ms.load(discs), spacing=(2.0, 1.0)))
    assert found["surface"].values["1"] == pytest.approx(2 * np.pi * 30 / 100**2, rel=0.02)
    np.testing.assert_allclose(found["rose"].values["1"], 4 * 30 / 100**2, rtol=0.04)


def test_minkowski_densities_agree_with_scikit_image():
    mask = np.pad(blobs((150, 210), 1.2), 1)
    cells = (mask.shape[0] - 1) * (mask.shape[1] - 1)
    assert values(mask, "euler") * cells == pytest.approx(measure.euler_number(mask, connectivity=1))
    assert values(mask, "surface") * cells == pytest.approx(measure.perimeter_crofton(mask, 4))


@pytest.mark.parametrize("angle", [0, 30, 90, 120])
def test_angles_run_counter_clockwise_as_the_picture_is_shown(angle):
    row, x = np.indices((300, 400))
    across = -x * np.sin(np.radians(angle)) - row * np.cos(np.radians(angle))
    rose = ms.describe(((across + 0.01) % 20 < 10).astype(np.uint8))["rose"]
    np.testing.assert_allclose(rose.values["1"], np.abs(np.sin(np.radians(rose.x - angle))) / 10, atol=0.008)


def test_the_label_coding_changes_nothing():
    plain, coded = ms.describe(blobs()), ms.describe(blobs() * 3.5 - 1)
    for key in plain:
        np.testing.assert_array_equal(plain[key].series[-1].values, coded[key].series[-1].values)


def test_smoothed_noise_has_a_gaussian_autocorrelation():
    found = ms.describe(1000 + field((700, 600), 3))["autocorrelation"]
    np.testing.assert_allclose(found.values["grey"], np.exp(-(found.x**2) / 36), atol=0.035)


def test_histogram_and_gradient():
    picture = grey()
    np.testing.assert_allclose(
        values(picture, "histogram", "grey"), np.histogram(picture, 32, (0, 256))[0] / picture.size
    )
    y, x = np.indices((300, 40))
    assert values(3.0 * x + 4.0 * y, "gradient", "grey") == pytest.approx(5)
    assert values(ndimage.gaussian_filter(picture, 2), "gradient", "grey") < 0.6 * values(picture, "gradient", "grey")

import numpy as np
import pytest
from skimage.filters import threshold_multiotsu

import microstudio as ms
from microstudio.prepare.segment import otsu_thresholds
from tests.materials import blobs, field, grey

RNG = np.random.default_rng(0)
TRUTH = blobs((120, 160), 4, cut=0.3)


def test_a_crop_is_left_top_width_height():
    np.testing.assert_array_equal(ms.load(grey(), crop=(10, 20, 30, 40)).data, grey()[20:60, 10:40])


@pytest.mark.parametrize("phases", [2, 3, 4])
def test_thresholds_agree_with_scikit_image(phases):
    values = grey((300, 300))
    np.testing.assert_allclose(otsu_thresholds(values, phases), threshold_multiotsu(values, phases) + 0.5, atol=1)


def test_eight_phases_are_found_despite_a_hot_pixel():
    truth = np.digitize(field(), np.linspace(-1.2, 1.2, 7))
    noisy = (1000 + 100 * truth + RNG.normal(0, 6, truth.shape)).astype(np.uint16)
    noisy[np.unravel_index(truth.argmax(), truth.shape)] = 65535
    np.testing.assert_array_equal(ms.load(noisy, phases=8).data, truth)


def test_a_value_above_a_threshold_belongs_to_the_next_phase():
    expected = (grey() > 100).astype(int) + (grey() > 150)
    np.testing.assert_array_equal(ms.load(grey(), thresholds=(100, 150)).data, expected)


def test_coloured_labels_are_merged_by_brightness_and_an_empty_phase_is_named():
    labels = np.digitize(field(), [-0.5, 0.5])
    picture = (255 * np.eye(3, dtype=np.uint8))[labels]
    np.testing.assert_array_equal(ms.load(picture, thresholds=100).data, labels == 1)
    assert ms.load(picture, thresholds=200).warnings == ("Phase 1 is empty; check the thresholds.",)


def test_colours_of_one_brightness_are_told_apart():
    picture = np.array([[40, 110, 200], [190, 70, 70]])[TRUTH] + RNG.normal(0, 8, (*TRUTH.shape, 3))
    found = ms.load(picture.clip(0, 255).astype(np.uint8), phases=2).data
    assert abs(np.corrcoef(found.ravel(), TRUTH.ravel())[0, 1]) > 0.999


@pytest.mark.parametrize("kind", ["gaussian", "median"])
def test_denoising_rescues_a_segmentation(kind):
    noisy = TRUTH + RNG.normal(0, 0.45, TRUTH.shape)
    assert (ms.load(noisy, phases=2).data == TRUTH).mean() < 0.9
    assert (ms.load(noisy, phases=2, denoise=1.5, denoise_filter=kind).data == TRUTH).mean() > 0.96


def test_denoising_labels_removes_specks_and_keeps_values():
    specked = np.where(RNG.random(TRUTH.shape) < 0.03, 1 - TRUTH, TRUTH) * 7 + 2
    assert (ms.load(specked, denoise=1).data == TRUTH * 7 + 2).mean() > 0.985


def test_even_lighting_rescues_a_vignetted_picture():
    truth = blobs((200, 240), 1.5)
    y, x = np.mgrid[-1:1:200j, -1:1:240j]
    picture = (120 + 35 * truth) * (1 - 0.3 * (x**2 + y**2) + 0.25 * x)
    assert (ms.load(picture, phases=2).data == truth).mean() < 0.85
    assert (ms.load(picture, phases=2, even_lighting=True).data == truth).mean() > 0.995


@pytest.mark.parametrize(
    ("preparation", "cause"),
    [
        ({"crop": (100, 0, 50, 50)}, "crop reaches"),
        ({"crop": (0, 0, 0, 50)}, "Crop"),
        ({"phases": 9}, "from 2 to 8"),
        ({"thresholds": (150, 100)}, "rising"),
        ({"thresholds": (100,), "phases": 3}, "need 2 thresholds"),
        ({"pixel_size": 0}, "Pixel size"),
        ({"pixel_size": float("nan")}, "finite"),
        ({"phase_names": ("a", "b")}, "segment it first"),
        ({"phases": 2, "phase_colours": ("red", "blue")}, "RRGGBB"),
        ({"phase": 2}, "no option `phase`; did you mean `phases`"),
    ],
)
def test_bad_settings_name_their_cause(preparation, cause):
    with pytest.raises(ms.MicroStudioError, match=cause):
        ms.load(grey(), **preparation)

import numpy as np
import pytest
from PIL import Image

import microstudio as ms
from microstudio.formats.fields import read_levels
from tests.materials import ROOT

GAPPED = np.where(np.arange(20).reshape(4, 5) % 7 == 3, np.nan, np.linspace(-2, 5, 20).reshape(4, 5))
MASK = np.arange(20).reshape(4, 5) % 3 == 0


@pytest.mark.parametrize("extension", ["npy", "tif", "png", "vti"])
def test_a_field_and_a_mask_come_back(extension, tmp_path):
    for values in (GAPPED, np.nan_to_num(GAPPED), np.full((4, 5), 0.3)):
        ms.save_field(values, path := tmp_path / f"field.{extension}")
        assert ms.load_field(path) == pytest.approx(values, abs=1e-4, nan_ok=True)
    ms.save_field(MASK, path)
    assert np.array_equal(read_levels(path) != 0, MASK)


@pytest.mark.parametrize(
    ("extension", "shape"),
    [("npy", (3, 4, 3)), ("tif", (3, 4, 3)), ("vti", (3, 4, 3)), ("vti", (2, 4, 5, 3)), ("npy", (1, 4, 5, 3))],
)
def test_volumes_and_vectors_come_back(extension, shape, tmp_path):
    values = np.random.default_rng(0).random(shape)
    ms.save_field(values, path := tmp_path / f"field.{extension}")
    assert ms.load_field(path) == pytest.approx(values)


@pytest.mark.parametrize("mode", ["L", "RGB", "P", "LA", "RGBA"])
def test_a_grey_image_maps_onto_the_range_that_is_given(mode, tmp_path):
    Image.fromarray(np.array([[0, 51, 255]] * 2, np.uint8)).convert(mode).save(path := tmp_path / "field.png")
    assert ms.load_field(path, (0.6, 0.1))[0] == pytest.approx([0.6, 0.5, 0.1])
    with pytest.raises(ms.MicroStudioError, match="what black and white stand for"):
        ms.load_field(path)


def test_a_colour_image_is_no_field(tmp_path):
    Image.new("RGB", (4, 4), "red").save(path := tmp_path / "field.png")
    with pytest.raises(ms.MicroStudioError, match="in colour"):
        ms.load_field(path, (0, 1))


@pytest.mark.parametrize("paint", [(0, 0, 0, 255), (255, 0, 0, 255), (0, 0, 90, 128)])
def test_a_mask_painted_on_a_clear_layer(paint, tmp_path):
    Image.fromarray(np.where(MASK[..., None], paint, (255, 255, 255, 0)).astype(np.uint8)).save(
        path := tmp_path / "mask.png"
    )
    assert np.array_equal(read_levels(path) != 0, MASK)


def test_a_volume_is_not_saved_as_png(tmp_path):
    with pytest.raises(ms.MicroStudioError, match=r"use \.npy, \.tif or \.vti"):
        ms.save_field(np.zeros((3, 4, 5)), tmp_path / "field.png")


@pytest.mark.parametrize("extension", ["tif", "png", "vti"])
def test_fields_of_version_1_still_open(extension):
    path = ROOT / "tests" / "formats" / "fixtures" / f"field_v1.{extension}"
    assert ms.load_field(path) == pytest.approx(GAPPED, abs=1e-4, nan_ok=True)


def test_a_palettes_transparency_counts(tmp_path):
    image = Image.fromarray(MASK.astype(np.uint8))
    image.putpalette([255, 255, 255, 0, 0, 0])
    image.save(path := tmp_path / "paint.png", transparency=0)
    assert np.array_equal(read_levels(path) != 0, MASK)
    assert np.array_equal(np.isnan(ms.load_field(path, (0, 1))), ~MASK)

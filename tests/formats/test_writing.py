import errno
import os

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from PIL import Image
from skimage import io

import microstudio as ms
from microstudio.formats import metadata
from tests.materials import blobs, colour, field, grey

pytestmark = pytest.mark.filterwarnings("ignore:PNG", "ignore:NPY")
EXTENSIONS = [".png", ".tif", ".npy"]
TYPES = st.sampled_from(["bool", "uint8", "int8", "uint16", "int32", "int64", "float32", "float64"])


@given(st.data(), TYPES, st.sampled_from(EXTENSIONS))
def test_labels_come_back_exactly(tmp_path, data, dtype, extension):
    finite = {"allow_nan": False, "allow_infinity": False}
    values = data.draw(arrays.arrays(dtype, st.integers(2, 8), elements=finite))
    array = values[np.random.default_rng(0).integers(len(values), size=(9, 14))]
    ms.save(array, path := tmp_path / f"a{extension}")
    np.testing.assert_array_equal(ms.load(path).data, array, strict=True)


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("array", [grey(), grey() * np.uint16(99), colour(), colour() * np.uint16(99)])
def test_tones_come_back_exactly(tmp_path, extension, array):
    ms.save(array, path := tmp_path / f"a{extension}")
    np.testing.assert_array_equal(ms.load(path).data, array, strict=True)


def test_grey_with_few_values_stays_grey(tmp_path):
    picture = np.pad(blobs() * 255, [(0, 1), (0, 0)])
    picture[-1, :10] = range(10)
    ms.save(ms.load(picture, crop=(0, 0, 50, 50)), path := tmp_path / "a.png")
    assert ms.load(path).kind == "grey"


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("dtype", [bool, float])
def test_rgb_labels_of_other_types(tmp_path, extension, dtype):
    ms.save(picture := ms.load(np.eye(3, dtype=dtype)[blobs() + blobs(seed=1)]), path := tmp_path / f"a{extension}")
    np.testing.assert_array_equal(ms.load(path).data, picture.data)


def test_floats_in_png_are_rescaled_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="as 0 to 65535"):
        ms.save(field(), path := tmp_path / "a.png")
    np.testing.assert_allclose(ms.load(path).data, field(), atol=1e-4)


@pytest.mark.parametrize("extension", [".png", ".tif"])
def test_other_programs_see_the_files_own_values(tmp_path, extension):
    path = tmp_path / f"a{extension}"
    for array in (blobs() * 85, np.array([[255, 0, 0], [0, 128, 255]], np.uint8)[blobs()]):
        result = ms.reconstruct(array, (40, 50), seed=0)
        ms.save(result, path)
        values = [np.unique(one.reshape(-1, *array.shape[2:]), axis=0) for one in (io.imread(path), array)]
        np.testing.assert_array_equal(*values)


@pytest.mark.parametrize("extension", [".png", ".tif"])
def test_names_scale_and_palette_travel_with_the_file(tmp_path, extension):
    image = Image.fromarray(blobs())
    image.putpalette([200, 0, 0, 0, 0, 200])
    image.save(source := tmp_path / "palette.png")
    picture = ms.load(source, pixel_size=0.4, phase_names=["<b>α</b>", "=1+1\n"])
    ms.save(picture, path := tmp_path / f"a{extension}")
    assert (ms.load(path).phases, ms.load(path).spacing) == (picture.phases, (0.4, 0.4))
    assert Image.open(path).mode == "P"


def test_imagej_finds_the_pixel_size(tmp_path):
    ms.save(ms.load(grey(), pixel_size=0.5), path := tmp_path / "a.tif")
    with tifffile.TiffFile(path) as file:
        assert (file.imagej_metadata["unit"], file.pages[0].resolution) == ("um", (2, 2))


def test_metadata_from_a_newer_version_is_left_alone_with_a_warning(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(metadata, "VERSION", 99)
        ms.save(ms.load(blobs(), pixel_size=2), path := tmp_path / "a.png")
    assert "newer MicroStudio" in ms.load(path).warnings[0]


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch, extension):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / f"a{extension}").write_bytes(b"precious")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(ms.MicroStudioError, match="No space left"):
        ms.save(grey(), path)
    assert path.read_bytes() == b"precious"
    assert list(tmp_path.iterdir()) == [path]

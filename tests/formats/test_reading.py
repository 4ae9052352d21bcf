from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps

import microstudio as ms
from tests.materials import blobs, colour, grey, micrograph

MASK = blobs((37, 53))


@pytest.mark.parametrize("values", [[False, True], [0, 1], [0, 255], [1, 2], [0.0, 1.0], [0.25, 0.75], [-1, 1]])
@pytest.mark.parametrize("extension", [".npy", ".tif"])
def test_labels_are_recognised_in_any_coding(tmp_path, values, extension):
    array, path = np.array(values)[MASK], tmp_path / f"labels{extension}"
    (np.save if extension == ".npy" else tifffile.imwrite)(path, array)
    found = ms.load(path)
    assert found.kind == "labels"
    assert found.data.dtype == array.dtype
    assert found.fractions == pytest.approx({values[0]: 1 - MASK.mean(), values[1]: MASK.mean()})


@pytest.mark.parametrize("extension", [".png", ".bmp", ".tif"])
@pytest.mark.parametrize("mode", ["1", "L", "RGB", "RGBA"])
def test_black_and_white_is_two_phases_in_any_mode(tmp_path, extension, mode):
    Image.fromarray(MASK * 255).convert(mode).save(path := tmp_path / f"labels{extension}")
    np.testing.assert_array_equal(ms.load(path).indices, MASK)


@pytest.mark.parametrize("extension", [".png", ".bmp", ".tif"])
def test_a_palette_keeps_its_indices_and_colours(tmp_path, extension):
    image = Image.fromarray(MASK * 2 + 1)
    image.putpalette([0, 0, 0, 255, 0, 0, 0, 0, 0, 0, 0, 255])
    image.save(path := tmp_path / f"palette{extension}")
    assert [(phase.value, phase.colour) for phase in ms.load(path).phases] == [(1, "#ff0000"), (3, "#0000ff")]


def test_one_stray_pixel_is_a_phase_and_a_ninth_value_makes_grey():
    array = np.zeros((300, 300), np.uint8)
    array[1, 1:8] = range(1, 8)
    assert len(ms.load(array).phases) == 8
    array[299, 298] = 8
    assert ms.load(array).kind == "grey"


def test_grey_stored_as_rgb_is_grey():
    np.testing.assert_array_equal(ms.load(np.dstack([grey()] * 3)).data, grey())


def test_sixteen_bit_colour_keeps_its_low_byte(tmp_path):
    array = colour().astype(np.uint16) * 200 + 7
    (path := tmp_path / "deep.png").write_bytes(imagecodecs.png_encode(array))
    np.testing.assert_array_equal(ms.load(path).data, array)


@pytest.mark.parametrize("details", [{"byteorder": ">"}, {"compression": "lzw"}, {"tile": (16, 16)}])
def test_tiff_layouts(tmp_path, details):
    tifffile.imwrite(path := tmp_path / "a.tif", array := grey().astype(np.uint16) * 9, **details)
    np.testing.assert_array_equal(ms.load(path).data, array)


def test_planar_rgb_and_singleton_axes(tmp_path):
    planes = np.moveaxis(colour(), -1, 0)
    tifffile.imwrite(path := tmp_path / "a.tif", planes, photometric="rgb", planarconfig="separate")
    np.testing.assert_array_equal(ms.load(path).data, colour())
    assert ms.load(MASK[None, :, :, None]).shape == MASK.shape


def test_a_jpeg_is_turned_as_its_exif_says(tmp_path):
    (exif := Image.Exif())[0x0112] = 6
    Image.fromarray(grey((40, 60))).save(path := tmp_path / "a.jpg", exif=exif, quality=100)
    np.testing.assert_allclose(ms.load(path).data, np.rot90(grey((40, 60)), -1).astype(int), atol=2)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_tiff_is_turned_as_pillow_turns_it(tmp_path, orientation):
    tifffile.imwrite(path := tmp_path / "a.tif", colour((20, 30)), extratags=[(274, "H", 1, orientation)])
    np.testing.assert_array_equal(ms.load(path).data, np.asarray(ImageOps.exif_transpose(Image.open(path))))


def test_a_tiff_in_another_colour_space_is_refused(tmp_path):
    Image.fromarray(colour()).convert("YCbCr").save(path := tmp_path / "a.tif")
    with pytest.raises(ms.MicroStudioError, match="YCBCR"):
        ms.load(path)


def test_only_a_calibration_is_a_pixel_size(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", grey(), resolution=(300, 300), resolutionunit="inch")
    assert ms.load(path).spacing is None
    tifffile.imwrite(path, grey(), imagej=True, resolution=(1 / 20, 1 / 50), metadata={"unit": "nm"})
    assert ms.load(path).spacing == pytest.approx((0.05, 0.02))


def test_the_content_decides_the_format(tmp_path):
    Image.fromarray(grey()).save(path := tmp_path / "really png µ.tif", "PNG")
    np.testing.assert_array_equal(ms.load(path).data, grey())


@pytest.mark.parametrize("extension", [".png", ".jpg", ".bmp", ".tif", ".npy"])
def test_a_truncated_file_is_refused(tmp_path, extension):
    path = tmp_path / f"cut{extension}"
    np.save(path, grey()) if extension == ".npy" else Image.fromarray(grey()).save(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(ms.MicroStudioError, match=r"cut\..* truncated"):
        ms.load(path)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.where(MASK, np.nan, 1.0), "NaN"),
        (np.array([{"a": 1}]), "pickled"),
        (np.zeros((20, 20), complex), "not real numbers"),
        (np.zeros((0, 20)), "empty"),
        (np.array(5), "shape"),
    ],
)
def test_arrays_that_are_no_picture_are_refused(tmp_path, array, cause):
    np.save(path := tmp_path / "a.npy", array)
    with pytest.raises(ms.MicroStudioError, match=cause):
        ms.load(path)


@given(
    st.sampled_from([".png", ".tif", ".npy"]), st.lists(st.tuples(st.integers(0, 600), st.integers(0, 255)), max_size=6)
)
def test_damaged_bytes_give_a_picture_or_our_own_error(tmp_path, extension, damage):
    ms.save(MASK, path := tmp_path / f"a{extension}")
    content = bytearray(path.read_bytes())
    for place, value in damage:
        content[place % len(content)] = value
    path.write_bytes(content)
    try:
        assert ms.load(path).data.size > 0
    except ms.MicroStudioError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize("name", ["version1.png", "version1.tif"])
def test_files_of_metadata_version_1_open_whole(name):
    found = ms.load(Path(__file__).parent / "fixtures" / name)
    assert [(p.value, p.name, p.colour) for p in found.phases] == [(-1, "α", "#112233"), (4, "pore", "#ddeeff")]
    assert (found.spacing, found.periodic, found.recipe["seed"]) == ((0.25, 0.25), True, 7)


@pytest.mark.parametrize(
    ("name", "kind", "shape", "fractions"),
    [
        ("li2018_composite.npy", "labels", (256, 256), {0: 0.5618, 1: 0.2690, 2: 0.1692}),
        ("nist_steel_grains_boundaries.tif", "labels", (600, 800), {0: 0.8929, 255: 0.1071}),
        ("uhcs_spheroidite_cropped.png", "grey", (484, 645), {}),
        ("sandstone_thin_section_blue_epoxy.png", "colour", (506, 631), {}),
        ("ipf_colour_map.jpg", "colour", (598, 600), {}),
    ],
)
def test_real_files_read_as_their_sources_record(name, kind, shape, fractions):
    found = ms.load(micrograph(name))
    assert (found.kind, found.shape, found.spacing) == (kind, shape, None)
    assert found.fractions == pytest.approx(fractions, abs=1e-4)

import zipfile
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import microstudio as ms
from tests.materials import blobs, colour, grey, real_file

VOLUME = blobs((12, 20, 17), 1.5) * 85
NAMES = ("a.tif", "a.npy", "a.npz", "a.vti", "a")


def save_slices(folder, volume, name="s{}.png", numbers=None):
    folder.mkdir(exist_ok=True)
    for number, pixels in zip(numbers or range(len(volume)), volume, strict=True):
        Image.fromarray(pixels).save(folder / name.format(number))
    return folder


@pytest.mark.filterwarnings("ignore:NPY has no place")
@pytest.mark.parametrize("name", NAMES)
@given(
    shape=st.tuples(st.integers(2, 5), st.integers(2, 6), st.integers(2, 6)),
    dtype=st.sampled_from(["?", "u1", "i1", "u2", "i4", "i8", "f4", "f8"]),
    values=st.sampled_from([3, 100]),
)
def test_any_volume_comes_back_whole(tmp_path_factory, name, shape, dtype, values):
    data = (np.random.default_rng(0).integers(values, size=shape) - (dtype[0] in "if")).astype(dtype)
    volume = ms.load(data, axes="zyx", pixel_size=0.25, slice_spacing=2)
    ms.save(volume, path := tmp_path_factory.mktemp("out") / name)
    found = ms.load(path, axes="zyx") if name == "a.npy" else ms.load(path)
    assert (found.axes, found.kind, found.data.dtype, found.warnings) == ("zyx", volume.kind, data.dtype, ())
    np.testing.assert_array_equal(found.data, data)
    assert found.spacing == (None if name == "a.npy" else (2, 0.25, 0.25))


@pytest.mark.parametrize("name", NAMES)
def test_colour_volumes_and_coloured_labels(tmp_path, name):
    for index, data in enumerate((colour((5, 9, 8)), np.array([(255, 0, 0), (0, 9, 200)], np.uint8)[VOLUME // 85])):
        volume = ms.load(data)
        ms.save(volume, path := tmp_path / f"{index}{name}")
        found = ms.load(path)
        np.testing.assert_array_equal(found.data, volume.data)
        assert (found.kind, found.phases) == (volume.kind, volume.phases)


@pytest.mark.parametrize("name", ["volume_v1.tif", "volume_v1.npz", "volume_v1.vti", "volume_v1_slices"])
def test_files_of_version_1_open_whole(name):
    found = ms.load(Path(__file__).parent / "fixtures" / name)
    np.testing.assert_array_equal(found.data, np.arange(60).reshape(3, 4, 5) % 7 // 3 * 85)
    assert (found.spacing, found.warnings) == ((2, 0.5, 0.5), ())
    assert [phase.name for phase in found.phases] == ["Pore", "<b>α</b>", "Binder"]


def test_other_programs_read_what_is_written(tmp_path):
    import pyvista

    volume = ms.load(VOLUME, pixel_size=0.5, slice_spacing=2)
    for name in ("a.vti", "a.tif", "a.npz"):
        ms.save(volume, tmp_path / name)
    grid = pyvista.read(tmp_path / "a.vti")
    assert (grid.dimensions, grid.spacing) == ((18, 21, 13), (0.5, 0.5, 2))
    np.testing.assert_array_equal(grid.cell_data["material"], VOLUME.ravel())
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert (file.imagej_metadata["slices"], file.imagej_metadata["spacing"]) == (12, 2)
    with np.load(tmp_path / "a.npz") as archive:
        assert archive.files == ["data"]
    ms.save(VOLUME[0], tmp_path / "flat.vti")
    np.testing.assert_array_equal(ms.load(tmp_path / "flat.vti").data, VOLUME[0])


def test_point_data_and_a_choice_of_arrays(tmp_path):
    import pyvista

    grid = pyvista.ImageData(dimensions=VOLUME.shape[::-1], spacing=(3, 3, 3))
    grid.point_data["labels"] = VOLUME.ravel()
    grid.save(tmp_path / "a.vti")
    found = ms.load(tmp_path / "a.vti")
    np.testing.assert_array_equal(found.data, VOLUME)
    assert found.spacing is None
    assert "no unit" in found.warnings[0]
    assert ms.load(tmp_path / "a.vti", pixel_size=3).warnings == ()
    grid.point_data["other"] = VOLUME.ravel() // 85
    grid.save(tmp_path / "a.vti")
    np.savez(tmp_path / "a.npz", labels=VOLUME, other=VOLUME // 85, scale=0.5)
    for name in ("a.vti", "a.npz"):
        with pytest.raises(ms.MicroStudioError, match="labels, other with `array"):
            ms.load(tmp_path / name)
        assert ms.load(tmp_path / name, array="other").data.max() == 1


def test_slices_are_sorted_as_numbers(tmp_path):
    folder = save_slices(tmp_path / "scan 1.5", VOLUME)
    for clutter in ("notes.txt", "._s1.png", "Thumbs.db"):
        (folder / clutter).write_text("clutter")
    found = ms.load(folder)
    np.testing.assert_array_equal(found.data, VOLUME)
    assert (found.name, found.warnings) == ("scan 1.5", ())
    found = ms.load(save_slices(tmp_path / "heights", VOLUME[:4], "z_{}.tif", [-1, 0.25, 0.5, 10]))
    np.testing.assert_array_equal(found.data, VOLUME[:4])
    (folder / "s7.png").unlink()
    assert "s6.png to s8.png" in ms.load(folder).warnings[0]


def test_slices_with_palettes_of_their_own(tmp_path):
    for number, pixels in enumerate(VOLUME // 85):
        image = Image.fromarray(pixels ^ number % 2)
        image.putpalette([9, 9, 9, 200, 200, 200][:: 1 - number % 2 * 2])
        image.save(tmp_path / f"{number}.png")
    np.testing.assert_array_equal(ms.load(tmp_path).data == 200, VOLUME > 0)


@pytest.mark.parametrize(
    ("name", "pixels", "cause"),
    [
        ("s0.png", VOLUME[0, 1:], "17×19"),
        ("s5.png", colour((20, 17)), "3 channels"),
        ("overview.png", VOLUME[0], "not named like"),
    ],
)
def test_an_odd_slice_is_named(tmp_path, name, pixels, cause):
    Image.fromarray(pixels).save(save_slices(tmp_path, VOLUME) / name)
    with pytest.raises(ms.MicroStudioError, match=f"^{name}.*{cause}"):
        ms.load(tmp_path)


def test_stacks_as_programs_write_them(tmp_path):
    path = tmp_path / "a.tif"
    images = [Image.fromarray(pixels) for pixels in VOLUME]
    for write in (
        lambda: images[0].save(path, save_all=True, append_images=images[1:], compression="tiff_lzw"),
        lambda: [tifffile.imwrite(path, pixels, append=index > 0) for index, pixels in enumerate(VOLUME)],
        lambda: tifffile.imwrite(path, VOLUME, imagej=True),
        lambda: tifffile.imwrite(path, VOLUME, ome=True, metadata={"axes": "ZYX"}),
        lambda: tifffile.imwrite(path, VOLUME, bigtiff=True, byteorder=">"),
    ):
        write()
        np.testing.assert_array_equal(ms.load(path).data, VOLUME)
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 1])
        try:
            complaint = " ".join(ms.load(path).warnings)
        except ms.MicroStudioError as error:
            complaint = str(error)
        assert "truncated" in complaint
    images[0].save(path, save_all=True, append_images=[*images[1:4], images[4].resize((17, 19))])
    with pytest.raises(ms.MicroStudioError, match=r"Slice 5 of a\.tif"):
        ms.load(path)


def test_times_are_not_taken_for_slices_and_no_spacing_is_made_up(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", VOLUME, imagej=True, metadata={"axes": "TYX"})
    assert (ms.load(path).axes, ms.load(path, axes="zyx").axes) == ("tyx", "zyx")
    for given_spacing, spacing in (({}, None), ({"spacing": 3}, (3, 0.5, 0.5))):
        tifffile.imwrite(
            path, VOLUME, imagej=True, resolution=(2, 2), metadata={"axes": "ZYX", "unit": "um", **given_spacing}
        )
        found = ms.load(path)
        assert (found.spacing, len(found.warnings)) == (spacing, spacing is None)


@pytest.mark.parametrize("name", ["a.npz", "a.vti"])
def test_damaged_files_are_refused_quietly(tmp_path, capfd, name):
    ms.save(grey((20, 20, 20)), path := tmp_path / name)
    content = path.read_bytes()
    for damaged in (content[: len(content) // 2], content[:2000] + b"A" * 800 + content[2800:]):
        path.write_bytes(damaged)
        with pytest.raises(ms.MicroStudioError, match="damaged"):
            ms.load(path)
    assert capfd.readouterr() == ("", "")


def test_archives_are_never_unpickled_and_huge_ones_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", a=np.array([[{}, {}], [{}, {}]]))
    with pytest.raises(ms.MicroStudioError, match="pickled"):
        ms.load(tmp_path / "a.npz")
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("a.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "u1", "fortran_order": False, "shape": (10**5,) * 3})
    with pytest.raises(ms.MicroStudioError, match="the limit is"):
        ms.load(tmp_path / "a.npz")


def test_saving_never_mixes_slices_with_other_files(tmp_path):
    (tmp_path / "mine.txt").touch()
    with pytest.raises(ms.MicroStudioError, match="not an empty folder"):
        ms.save(VOLUME, tmp_path)
    with pytest.raises(ms.MicroStudioError, match="to save a volume in"):
        ms.save(VOLUME, tmp_path / "a.png")
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


@pytest.mark.parametrize(
    ("name", "shape", "fractions"),
    [
        ("volumes/berea_200.npz", (200,) * 3, [0.8013, 0.1987]),
        ("volumes/nmc_electrode_256.tif", (256,) * 3, [0.4499, 0.4005, 0.1496]),
        ("volumes/woven_composite_150_labels.tif", (150,) * 3, [0.3011, 0.4919, 0.2070]),
        ("volumes/trabecular_bone_slices", (200,) * 3, []),
        ("formats/z_series.ome.tif", (5, 167, 439), []),
        ("formats/damask_20grains_32.vti", (32,) * 3, []),
    ],
)
def test_real_volumes(name, shape, fractions):
    found = ms.load(real_file(name))
    assert (found.shape, found.spacing) == (shape, None)
    assert list(found.fractions.values()) == pytest.approx(fractions, abs=1e-4)


def test_tiffs_with_axes_of_one_previews_chunks_and_palettes(tmp_path):
    path = tmp_path / "a.tif"
    for data, axes in ((VOLUME[None, :, None], "TZCYX"), (VOLUME[:1, None, None], "TZCYX"), (VOLUME[:1], "TYX")):
        tifffile.imwrite(path, data, metadata={"axes": axes})
        np.testing.assert_array_equal(ms.load(path).data, data.squeeze())
    preview = VOLUME[0, :5, :5]
    for parts, expected in (([VOLUME[0], preview, preview], VOLUME[0]), ([preview, VOLUME[:5], VOLUME[5:]], VOLUME)):
        with tifffile.TiffWriter(path) as writer:
            for part in parts:
                writer.write(part)
        np.testing.assert_array_equal(ms.load(path).data, expected)
    images = [Image.fromarray(pixels ^ number % 2) for number, pixels in enumerate(VOLUME // 85)]
    for number, image in enumerate(images):
        image.putpalette([9, 9, 9, 200, 200, 200][:: 1 - number % 2 * 2])
    images[0].save(path, save_all=True, append_images=images[1:])
    np.testing.assert_array_equal(ms.load(path).data == 200, VOLUME > 0)
    ms.save(ms.load(VOLUME, pixel_size=1), path)
    with Image.open(path) as stack:
        stack.save(tmp_path / "one.tif", tiffinfo={270: stack.tag_v2[270]})
    assert ms.load(tmp_path / "one.tif").shape == VOLUME.shape[1:]


def test_names_that_can_be_read_in_two_ways(tmp_path):
    for index, name in enumerate(("S1.{}.png", "x (1)-{:04}.png")):
        np.testing.assert_array_equal(ms.load(save_slices(tmp_path / str(index), VOLUME, name)).data, VOLUME)
    mixed = save_slices(tmp_path / "mixed", VOLUME, "{}.png", [f"z{k // 2}_c{k % 2}" for k in range(12)])
    assert "mix series" in ms.load(mixed).warnings[0]


def test_a_slice_spacing_completes_the_files_pixel_size(tmp_path):
    for index, pixels in enumerate(VOLUME):
        tifffile.imwrite(tmp_path / f"{index}.tif", pixels, imagej=True, resolution=(2, 2), metadata={"unit": "um"})
    assert ms.load(tmp_path).spacing is None
    assert ms.load(tmp_path, slice_spacing=3).spacing == (3, 0.5, 0.5)

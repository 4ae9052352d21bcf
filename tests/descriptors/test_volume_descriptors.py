import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage.measure import euler_number

import microstudio as ms
from microstudio.core.distance import squared_distance_to
from microstudio.descriptors import two_point
from tests.materials import blobs, colour, real_file


def ball(radius, shape, spacing=(1, 1, 1)):
    places = np.ogrid[tuple(map(slice, shape))]
    return (
        sum(((at - n / 2 + 0.3) * side) ** 2 for at, n, side in zip(places, shape, spacing, strict=True)) <= radius**2
    )


@pytest.mark.parametrize("depth", [0.5, 1.0])
def test_a_ball_has_its_minkowski_functionals(depth):
    shape, spacing = (int(32 / depth), 64, 64), (depth, 0.5, 0.5)
    found = ms.describe(ms.load(ball(12, shape, spacing), pixel_size=0.5, slice_spacing=depth))
    cells = np.prod(np.subtract(shape, 1) * spacing)
    assert found["fraction"].values["1"] * 32**3 == pytest.approx(4 / 3 * np.pi * 12**3, 0.005)
    assert found["surface"].values["1"] * cells == pytest.approx(4 * np.pi * 12**2, 0.01)
    assert found["mean_width"].values["1"] * cells == pytest.approx(24, 0.015)
    assert found["euler"].values["1"] * cells == pytest.approx(1)
    diameters, wider = found["pore_size"].x, found["pore_size"].values["1"]
    assert wider[diameters <= 16].min() > 0.93


def test_a_boolean_model_has_the_densities_of_miles_and_davy():
    rng, radius, side = np.random.default_rng(0), 8, 224
    germs = rng.random((side,) * 3) < (density := 2.5e-4)
    found = ms.describe(squared_distance_to(germs, periodic=True) <= radius**2)
    pores = 1 - found["fraction"].values["1"]
    area = density * 4 * np.pi * radius**2
    assert pores == pytest.approx(np.exp(-density * 4 / 3 * np.pi * radius**3), 0.03)
    assert found["surface"].values["1"] == pytest.approx(pores * area, 0.04)
    # Voxels close the narrowest gaps between balls, which lowers it.
    assert found["mean_width"].values["1"] == pytest.approx(pores * (density * 2 * radius - np.pi / 64 * area**2), 0.2)


@given(st.integers(0, 999), st.floats(0.1, 0.9))
def test_euler_number_equals_scikit_image(seed, fraction):
    mask = np.pad(np.random.default_rng(seed).random((7, 8, 9)) < fraction, 1)
    assert ms.describe(mask)["euler"].values["1"] * 8 * 9 * 10 == pytest.approx(euler_number(mask, 1), abs=1e-6)


@given(st.integers(0, 999), st.booleans())
def test_distances_equal_scipy(seed, periodic):
    mask = np.random.default_rng(seed).random((6, 9, 11)) < 0.02
    mask[1, 2, 3] = True
    expected = ndimage.distance_transform_edt(np.tile(~mask, (3, 3, 3)) if periodic else ~mask) ** 2
    np.testing.assert_allclose(
        squared_distance_to(mask, periodic), expected[6:12, 9:18, 11:22] if periodic else expected
    )


def test_two_point_and_lineal_path_equal_brute_force(monkeypatch):
    monkeypatch.setitem(two_point._BLOCK_SIDE, 3, 20)
    mask = blobs((50, 36, 41), (3, 1, 1.5)) > 0
    found = ms.describe(mask)
    for axis, name in enumerate("zyx"):
        lines = np.moveaxis(mask, axis, 0)
        assert found[f"s2_{name}"].values["1"][4] == pytest.approx((lines[4:] & lines[:-4]).mean(), abs=1e-4)
        assert found[f"lineal_{name}"].values["1"][2] == pytest.approx((lines[2:] & lines[1:-1] & lines[:-2]).mean())


def test_connection_is_through_faces_and_by_axis():
    mask = np.zeros((10, 12, 14), bool)
    mask[:, 2, 2] = True  # a rod along z
    mask[5, np.arange(12), np.arange(12)[::-1] + 2] = True  # a chain along y that touches at edges only
    found = ms.describe(mask)
    assert [found["connected"].values[f"1,{axis}"] for axis in "xyz"] == [0, 0, pytest.approx(10 / 22)]
    assert [found["percolation"].values[f"{phase},{axis}"] for phase in "01" for axis in "xyz"] == [1, 1, 1, 0, 0, 1]


def test_pore_sizes_of_two_kinds_of_slit():
    widths = np.pad(np.tile(np.repeat([0, 1, 0, 1], [7, 5, 7, 15]), 3), (0, 7))
    found = ms.describe(np.broadcast_to(widths, (96, 96, len(widths))))["pore_size"]
    wider = dict(zip(found.x, found.values["1"], strict=True))
    assert [wider[4], wider[6], wider[10], wider[20]] == pytest.approx([1, 0.75, 0.75, 0])


def test_pore_sizes_across_thick_slices():
    slits = np.broadcast_to((np.arange(64) % 8 == 4)[:, None, None], (64, 48, 48))
    found = ms.describe(ms.load(slits, pixel_size=1, slice_spacing=5))["pore_size"]
    assert found.values["1"].tolist() == (found.x <= 5).tolist()


def test_roses_of_a_slanted_laminate():
    z, _, x = np.indices((64, 32, 64))
    found = ms.describe((x + z) // 8 % 2)
    lying = {key: found[key].x[found[key].values["1"].argmin()] for key in ("rose", "rose_xz", "rose_yz")}
    assert (lying["rose"], lying["rose_yz"]) == (90, 0)
    assert lying["rose_xz"] in (40, 50)


def test_colour_volumes_have_all_tone_descriptors():
    found = ms.describe(colour((24, 24, 24)))
    assert {"histogram", "gradient", "channel_correlation", "autocorrelation_z", "rose_of_gradients_yz"} < set(found)
    assert abs(found["channel_correlation"].values["red,green"]) < 0.2


def test_berea_has_its_published_connected_porosity():
    found = ms.describe(real_file("volumes/berea_200.npz"))
    assert found["connected"].values["1,z"] * found["fraction"].values["1"] == pytest.approx(0.197743, abs=1e-6)

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import microstudio as ms
from microstudio.core.crystal.colouring import Colouring, colours_of
from tests.crystals import (
    COPPER,
    CUBIC,
    HEXAGONAL,
    TITANIUM,
    ang_text,
    random_angles,
    rotations_of,
    scan_file,
    voigt_moduli,
)


def scan_of(folder, angles, symmetry=43, **options):
    (folder / "a.ang").write_text(ang_text(angles % (2 * np.pi), symmetries=(symmetry,)))
    return ms.load(folder / "a.ang", **options)


def moduli(scan):
    found = ms.describe(scan, ["modulus"])["modulus"]
    return {name: dict(zip(found.x, values, strict=True)) for name, values in found.values.items()}


def test_single_crystals_of_copper(tmp_path):
    cube = moduli(scan_of(tmp_path, np.broadcast_to([np.pi / 2, 0, 0], (8, 8, 3)), stiffness=("copper",)))
    for average in cube.values():
        assert (average[0], average[45]) == pytest.approx((66.148, 129.809), 1e-4)
    diagonal = Rotation.align_vectors([1, 0, 0], [1, 1, 1])[0].as_euler("ZXZ")
    scan = scan_of(tmp_path, np.broadcast_to(diagonal, (8, 8, 3)), stiffness=("168:121.4:75.4",))
    assert moduli(scan)["voigt"][0] == pytest.approx(191.121, 1e-4)


@pytest.fixture(scope="module")
def random_texture(tmp_path_factory):
    scan = scan_of(tmp_path_factory.mktemp("scan"), np.ones((300, 300, 3)), stiffness=("copper",))
    return replace(scan, data=random_angles(90_000).reshape(300, 300, 3).astype(np.float32))


def test_random_copper(random_texture):
    for name, expected in (("voigt", 144.490), ("reuss", 108.857), ("hill", 126.960)):
        np.testing.assert_allclose(list(moduli(random_texture)[name].values()), expected, 0.005)


@pytest.mark.parametrize("key", ["odf", "odf_euler", "pole_figures", "inverse_pole_figures"])
def test_random_texture_is_flat(random_texture, key):
    (values,) = ms.describe(random_texture, [key])[key].values.values()
    assert np.nanmean(values) == pytest.approx(1, abs=0.02)
    assert np.nanstd(values) < 0.06


def test_random_misorientations_follow_mackenzie(tmp_path):
    scan = scan_of(tmp_path, random_angles(2500).reshape(50, 50, 3).repeat(2, 0).repeat(2, 1))
    found = ms.describe(scan, ["misorientation"])["misorientation"]
    shares = next(iter(found.values.values()))
    assert np.average(found.x, weights=shares) == pytest.approx(40.7, abs=0.5)
    assert found.x[shares.argmax()] == 42.5


@pytest.mark.parametrize(
    ("code", "group", "name", "constants"), [(43, CUBIC, "copper", COPPER), (62, HEXAGONAL, "titanium", TITANIUM)]
)
def test_symmetric_equivalents_change_nothing(tmp_path, code, group, name, constants):
    scan = ms.load(scan_file(tmp_path, (40, 40), 25, (code,)), stiffness=(name,))
    np.testing.assert_allclose(
        [moduli(scan)["voigt"][angle] for angle in (0, 30, 120)], voigt_moduli(scan.data, constants, (0, 30, 120)), 1e-4
    )
    turns = rotations_of(scan.data) * group[np.random.default_rng(0).integers(len(group), size=1600)]
    other = scan_of(tmp_path, turns.as_euler("ZXZ").reshape(40, 40, 3), code, stiffness=(name,))
    np.testing.assert_array_equal(other.companions["grain"], scan.companions["grain"])
    for (key, first), second in zip(ms.describe(scan).items(), ms.describe(other).values(), strict=True):
        for one, two in zip(first.values.values(), second.values.values(), strict=True):
            np.testing.assert_allclose(one, two, atol=0.01 * np.nanmax(np.abs(one)), err_msg=key)
    for axis in "xyz":
        first, second = (colours_of(one, (), Colouring(f"ipf-{axis}")).astype(int) for one in (scan, other))
        assert np.abs(first - second).mean() < 2


def test_the_corners_of_the_cubic_key_are_red_green_and_blue(tmp_path):
    angles = [
        Rotation.align_vectors([0, 0, 1], along)[0].as_euler("ZXZ") for along in ([1, 0, 0], [1, 0, 1], [1, 1, 1])
    ]
    colours = colours_of(scan_of(tmp_path, np.array([angles] * 3)), (), Colouring())
    np.testing.assert_allclose(colours[0], 255 * np.eye(3), atol=40)


def test_sizes_of_a_grid_of_bricks():
    bricks = np.arange(400).reshape(20, 20).repeat(10, 0).repeat(20, 1)
    found = ms.describe(ms.load(bricks, grains="values", pixel_size=1))
    assert float(*found["grain_density"].values.values()) == pytest.approx(361 / 80_000)
    by_count = next(iter(found["astm"].values.values()))
    assert by_count == pytest.approx(3.321928 * np.log10(361 / 0.08) - 2.954, abs=0.01)
    for key, expected in (("grain_area", np.log10(200)), ("grain_aspect", 2)):
        x, (shares,) = found[key].x, found[key].values.values()
        assert (shares.max(), x[shares.argmax()]) == (1, pytest.approx(expected, abs=x[1] - x[0]))

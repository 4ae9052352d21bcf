import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage.metrics import adapted_rand_error
from skimage.segmentation import find_boundaries

import microstudio as ms
from tests.crystals import CUBIC, grains_of, scan_file, voronoi
from tests.materials import field

CELLS = voronoi((200, 240), 70, seed=2) + 1
COLOURS = np.random.default_rng(1).integers(0, 256, (71, 3)).astype(np.uint8)


def check(found, within):
    assert found.grain_count == pytest.approx(70, abs=within)
    assert adapted_rand_error(CELLS, found.companions.get("grain", found.data))[0] < 0.08


@pytest.mark.parametrize("sign", [1, -1])
def test_etched_boundaries_with_faint_stretches(sign):
    depth = np.where(field(CELLS.shape, 3) > np.quantile(field(CELLS.shape, 3), 0.15), 110, 15)
    lines = ndimage.gaussian_filter(find_boundaries(CELLS) * depth * 1.0, 0.8)
    etched = 128 + sign * (50 - lines) + np.random.default_rng(0).normal(0, 4, CELLS.shape)
    check(ms.load(etched.astype(np.uint8), grains="boundaries"), 5)


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
def test_flat_colours(tmp_path, name):
    Image.fromarray(COLOURS[CELLS]).save(tmp_path / name, quality=70)
    check(ms.load(tmp_path / name, grains="colours"), 5 if name == "a.jpg" else 0)


def test_any_number_of_grains():
    numbers = np.arange(300 * 300).reshape(300, 300).repeat(2, 0).repeat(2, 1)
    assert ms.load(numbers, grains="values").grain_count == 90_000


@pytest.mark.parametrize("angle", [5, 20])
def test_misorientation_agrees_with_scipy(tmp_path, angle):
    scan = ms.load(scan_file(tmp_path, count=200), grain_angle=angle, smallest_grain=1)
    expected = grains_of(scan.data, scan.companions["phase"], CUBIC, angle)
    assert adapted_rand_error(expected + 1, scan.companions["grain"])[0] == 0


def test_assigned_orientations_follow_the_colours_and_say_so(tmp_path):
    with pytest.raises(ms.MicroStudioError, match="`symmetry`"):
        ms.load(COLOURS[CELLS], assign_orientations=True)
    found = ms.load(COLOURS[CELLS], assign_orientations=True, symmetry="m-3m")
    assert len(np.unique(found.data.reshape(-1, 3), axis=0)) == found.grain_count
    ms.save(found, tmp_path / "a.ctf")
    assert "assigned" in " ".join(ms.compare(found, tmp_path / "a.ctf").warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"denoise": 1}, "cannot be filtered"),
        ({"grains": "colours"}, "by misorientation"),
        ({"stiffness": ("titanium",)}, "lacks the phase's symmetry"),
        ({"stiffness": ("100:200:50",)}, "stable"),
        ({"stiffness": ("wood",)}, "choose copper"),
    ],
)
def test_what_does_not_suit_a_scan(tmp_path, options, words):
    with pytest.raises(ms.MicroStudioError, match=words):
        ms.load(scan_file(tmp_path, (12, 12), 5), **options)

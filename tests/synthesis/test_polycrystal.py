import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage.measure import label

import microstudio as ms
from tests.crystals import (
    COPPER,
    CUBIC,
    ang_text,
    census,
    grain_errors,
    grains_of,
    misorientation_histogram,
    scan_file,
    voigt_moduli,
    voronoi,
)


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    return ms.load(scan_file(tmp_path_factory.mktemp("scan"), (110, 110), 170, (43, 43)))


def orientations(picture):
    return {tuple(row) for row in np.c_[picture.data.reshape(-1, 3), picture.companions["phase"].ravel()]}


def test_a_larger_map(scan):
    result = ms.reconstruct(scan, (220, 220), seed=1)
    known, found = (grains_of(one.data, one.companions["phase"], CUBIC) for one in (scan, result))
    density, _, distance, boundary = grain_errors(known, found)
    assert (density, boundary) == (pytest.approx(1, abs=0.15), pytest.approx(1, abs=0.1))
    assert distance < 0.12
    assert np.bincount(found.ravel()).min() >= 4
    assert len(np.unique(found)) == result.grain_count
    assert orientations(result) <= orientations(scan)
    assert result.fractions == pytest.approx(scan.fractions, abs=0.01)
    np.testing.assert_allclose(voigt_moduli(result.data, COPPER), voigt_moduli(scan.data, COPPER), 0.01)
    first, second = (misorientation_histogram(one.data, one.companions["phase"], CUBIC) for one in (scan, result))
    assert np.abs(first - second).sum() / 2 < 0.1
    assert ms.compare(scan, result).verdict == "pass"


def test_twins_are_kept():
    copper = ms.load("gallery:ebsd", crop=(0, 0, 160, 160))
    result = ms.reconstruct(copper, (256, 256), seed=1)
    known, found = (
        misorientation_histogram(one.data, one.companions["phase"], CUBIC)[11:13].sum() for one in (copper, result)
    )
    assert known > 0.3
    assert found == pytest.approx(known, abs=0.06)


def test_a_volume_of_closed_grains(scan):
    result = ms.reconstruct(scan, (48, 56, 64), seed=1)
    numbers = result.companions["grain"]
    assert numbers.min() == 1
    assert label(numbers, connectivity=1).max() == result.grain_count
    for axis in range(3):
        density = np.mean([census(section)[0] for section in np.moveaxis(numbers, axis, 0)[::4]])
        assert density == pytest.approx(census(scan.companions["grain"])[0], rel=0.25)
    assert orientations(result) <= orientations(scan)
    np.testing.assert_allclose(voigt_moduli(result.data, COPPER), voigt_moduli(scan.data, COPPER), 0.02)


def test_a_volume_keeps_the_slant_of_the_grains():
    y, x = np.indices((120, 120))
    slanted = ms.load(voronoi((120, 240), 260)[y, x + y], grains="values")
    numbers = ms.reconstruct(slanted, (32, 80, 80), seed=1).data
    assert np.mean(numbers[:, 1:, 1:] != numbers[:, :-1, :-1]) > 1.5 * np.mean(
        numbers[:, 1:, :-1] != numbers[:, :-1, 1:]
    )


@pytest.mark.parametrize("shape", [(96, 80), (32, 32, 32)])
def test_periodic_and_the_same_on_any_number_of_threads(scan, shape):
    first, second, other = (
        ms.reconstruct(scan, shape, seed=seed, periodic=True, threads=threads)
        for seed, threads in ((1, 1), (1, 2), (2, 2))
    )
    np.testing.assert_array_equal(first.data, second.data)
    assert not np.array_equal(first.data, other.data)
    numbers = first.companions["grain"]
    for axis in range(len(shape)):
        assert np.mean(numbers.take(0, axis) != numbers.take(-1, axis)) < 0.4


@settings(max_examples=15)
@given(st.lists(st.integers(1, 30), min_size=2, max_size=3), st.booleans(), st.integers(1, 30))
def test_any_size_from_any_number_of_grains(tmp_path, shape, periodic, count):
    exemplar = ms.load(scan_file(tmp_path, (24, 30), count + 1))
    result = ms.reconstruct(exemplar, tuple(shape), seed=0, periodic=periodic)
    assert np.prod(result.shape) == np.prod(shape)
    assert result.companions["grain"].min() > 0
    assert orientations(result) <= orientations(exemplar)


def test_grains_keep_their_colours():
    exemplar = ms.load("gallery:colour-grains", grains="colours", crop=(0, 0, 160, 160))
    result = ms.reconstruct(exemplar, (200, 200), seed=1)
    known, found = (
        {tuple(one) for one in picture.companions["colour"].reshape(-1, 3)} for picture in (exemplar, result)
    )
    assert result.kind == "grains"
    assert found <= known


def test_a_scan_without_grains_is_refused(tmp_path):
    (tmp_path / "a.ang").write_text(ang_text(np.full((20, 20, 3), 4 * np.pi)))
    with pytest.raises(ms.MicroStudioError):
        ms.reconstruct(tmp_path / "a.ang")


@pytest.mark.parametrize(
    ("options", "words"),
    [({"method": "mrf"}, "cannot keep grains whole"), ({"orientation": 30}, "cannot follow fields")],
)
def test_what_a_polycrystal_cannot_do(scan, options, words):
    with pytest.raises(ms.MicroStudioError, match=words):
        ms.reconstruct(scan, (32, 32), **options)
    with pytest.raises(ms.MicroStudioError, match="whole grains"):
        ms.window_size(scan)

import numpy as np
import pytest
from scipy.spatial import KDTree

import microstudio as ms

FRAMED = ("grain_area", "grain_perimeter", "grain_aspect", "grain_intercepts")


def voronoi(shape, width, seed):
    """Of one material for each `width`. Slices lie a grain apart, and two sides give a section."""
    depth, *sides = (1, *shape)[-3:]
    box = np.multiply((depth + 2, *sides), (width, 1, 1))
    centres = np.random.default_rng(seed).random((box.prod() // width**3, 3)) * box
    places = np.moveaxis(np.indices((depth, *sides)), 0, -1) * (width, 1, 1)
    return ms.load(KDTree(centres, boxsize=box).query(places)[1].reshape(shape) + 1, grains="values")


def failures(comparison):
    return {key for key, error in comparison.errors.items() if error > comparison.allowed[key]}


@pytest.mark.parametrize(
    ("exemplar", "result"), [((300, 320), (16, 48, 56)), ((300, 320), (64, 72)), ((96, 80), (300, 320))]
)
def test_a_frame_that_cuts_more_grains_makes_no_other_material(exemplar, result):
    assert not failures(ms.compare(voronoi(exemplar, 12, 0), voronoi(result, 12, 1)))


def test_larger_grains_fail_in_a_small_frame_too():
    assert {"grain_area", "grain_perimeter"} <= failures(
        ms.compare(voronoi((300, 320), 12, 0), voronoi((16, 48, 56), 17, 1))
    )


def test_bricks_that_every_frame_cuts_alike_differ_in_nothing():
    y, x = np.indices((120, 160))
    bricks = (y + 5) // 10 * 20 + (x + 10) // 20 + 1
    large, small = (ms.load(one, grains="values") for one in (bricks, bricks[:30, :40]))
    for comparison in (ms.compare(large, small), ms.compare(small, large)):
        assert [comparison.errors[key] for key in FRAMED] == pytest.approx([0] * 4)


def test_two_volumes_are_held_as_closely_as_the_sections_that_are_measured():
    def allowed(repeats):
        exemplar, result = (voronoi((16, 48, 48), 12, seed).data.repeat(repeats, 0) for seed in (0, 1))
        return ms.compare(ms.load(exemplar, grains="values"), ms.load(result, grains="values")).allowed

    assert allowed(8) == pytest.approx(allowed(1))

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import microstudio as ms
from tests import crystals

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


def scan(path, angles, phases=None, symmetries=(43,)):
    path.write_text(crystals.ang_text(angles % (2 * np.pi), phases, symmetries))
    return ms.load(path)


def with_lamellae(turn, seed, shape=(144, 144), count=70):
    """Each grain holds lamellae that are turned by `turn` in the crystal's frame."""
    cells, parents = crystals.voronoi(shape, count, seed), Rotation.random(count, rng=seed)
    angles = np.array([one.as_euler("ZXZ") for one in (parents, parents * turn)])
    return angles[(np.indices(shape)[0] % 12 < 4).astype(int), cells]


@pytest.mark.parametrize(
    ("symmetry", "degrees", "axis", "other_axis", "key"),
    [
        (43, 60, (1, 1, 1), (1, 1, 0), "1,Σ3"),
        # For c/a = 1.59, about a: twice the angle between (0001) and (10-12).
        (62, 2 * np.degrees(np.arctan(4.69 / 2.95 / np.sqrt(3))), (1, 0, 0), (1, 0.27, 0.3), "1,{10-12}"),
    ],
)
def test_twins_are_known_by_axis_and_angle(tmp_path, symmetry, degrees, axis, other_axis, key):
    def material(axis, seed):
        turn = Rotation.from_rotvec(degrees * np.divide(axis, np.linalg.norm(axis)), degrees=True)
        return scan(tmp_path / f"{seed}.ang", with_lamellae(turn, seed), symmetries=(symmetry,))

    exemplar = material(axis, 0)
    # Two faces in 12 rows are a twin's, beside the boundaries of grains 17 pixels wide.
    assert ms.describe(exemplar, ["boundary_types"])["boundary_types"].values[key] == pytest.approx(0.5, abs=0.1)
    assert "boundary_types" not in failures(ms.compare(exemplar, material(axis, 1)))
    untwinned = ms.compare(exemplar, material(other_axis, 2))
    assert "twins take 0% of the boundary" in untwinned.aspects["connection"].sentence


def test_a_common_boundary_without_a_name_counts_too(tmp_path):
    def material(axis, seed):
        return scan(tmp_path / f"{seed}.ang", with_lamellae(Rotation.from_rotvec(axis, degrees=True), seed))

    found = ms.compare(material((30, 0, 0), 0), material((17.3, 17.3, 17.3), 1))
    assert "misorientation" not in failures(found)
    assert found.aspects["connection"].sentence.startswith("Common 30° boundaries take 0%")


def test_phases_in_bands_are_not_phases_at_random(tmp_path):
    def material(seed, is_banded):
        cells = crystals.voronoi((192, 192), 900, seed)
        rows = ndimage.mean(np.indices(cells.shape)[0], cells, np.arange(900))
        phases = np.nan_to_num(rows) // 24 % 2 if is_banded else np.arange(900) % 2
        angles = crystals.random_angles(900, seed)[cells]
        return scan(tmp_path / f"{seed}.ang", angles, 1 + phases.astype(int)[cells], (43, 43))

    banded = material(0, True)
    assert not failures(ms.compare(banded, material(1, True)))
    assert {"phase_covariance_x", "phase_width"} <= failures(ms.compare(banded, material(2, False)))


def test_a_volume_of_a_few_grains_is_weak_evidence():
    few = ms.load(crystals.voronoi((40, 40, 40), 6) + 1, grains="values")
    found = ms.compare(voronoi((300, 320), 24, 0), few)
    assert f"The result holds only {few.grain_count} grains." in found.reasons
    assert "cannot prove" in found.assumptions[1]


def test_columns_are_not_taken_for_equiaxed_grains():
    numbers = crystals.voronoi((48, 96, 96), 900) + 1
    equiaxed, columns = (ms.load(one, grains="values") for one in (numbers, numbers[[24] * 48]))
    assert "longer along z" in ms.compare(equiaxed, columns).aspects["size"].sentence
    section = ms.load(crystals.voronoi((48, 200, 200), 3900, seed=1)[24] + 1, grains="values")
    assert not any("along z" in reason for reason in ms.compare(section, equiaxed).reasons)
    assert any("times as long along z" in reason for reason in ms.compare(section, columns).reasons)

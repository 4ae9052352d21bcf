import numpy as np
import pytest

from microstudio.core.fields import Key, angles_of, vectors_of
from microstudio.study.painting import patterns
from microstudio.study.painting.brush import Brush, Stroke
from microstudio.study.painting.layers import LOCK, Painting, Pin

FRACTION, ORIENTATION = Key("fraction", 1), Key("orientation")


def stroked(
    layer, points, value=(0.8,), key=FRACTION, shape=(100, 120), plane=(0, 0), tool="brush", size=30, strength=1
):
    stroke = Stroke(key, layer, shape, *plane, Brush(tool, size, strength, np.float32(value), 0.2))
    for point in points:
        stroke.move_to(point)
    return stroke.finished()


def test_a_soft_stroke_fades_into_the_exemplars_value_and_does_not_build_up():
    values = stroked(None, [(50, 20), (50, 100), (50, 20)], strength=0.5).values[0, :, 60, 0]
    assert values[50] == pytest.approx(0.5)
    assert 0.2 < values[37] < values[40] < 0.5
    assert np.isnan(values[:35]).all()


def test_a_stroke_beside_the_picture_is_nothing():
    assert stroked(None, [(-90, -90), (-90, 400)]) is None


def test_smoothing_softens_a_step_and_erasing_leaves_a_gap():
    step = patterns.gradient((100, 120), (0, 0, 60), (0, 0, 60.1), np.float32([[0], [1]]), False)
    assert 0.2 < stroked(step, [(50, 60)], tool="smooth").values[0, 50, 58, 0] < 0.5
    erased = stroked(step, [(50, 60)], tool="erase").values[0, 50, :, 0]
    assert np.isnan(erased).sum() == 30


def test_the_comb_follows_the_stroke_and_blends_modulo_180():
    combed = stroked(None, [(90, 10), (50, 50), (10, 90)], (0, 0, 1), ORIENTATION, tool="comb")
    assert angles_of(combed.values[0, 50, 50]) == pytest.approx(45)
    half = stroked(
        patterns.filled(vectors_of(np.float32(160))), [(50, 50)], vectors_of(np.float32(30)), ORIENTATION, strength=0.5
    )
    assert angles_of(half.values[0, 50, 50]) == pytest.approx(5, abs=0.01)


def test_pins_are_joined_by_equation_4_5():
    layer = patterns.between((1, 10), [Pin((0.5, 0.5, 0.05), np.array([0.2])), Pin((0.5, 0.5, 0.95), np.array([0.8]))])
    assert layer.values[0, 0, [0, 3, 9], 0] == pytest.approx(
        [0.2, (0.2 / 3**4 + 0.8 / 6**4) / (3**-4 + 6**-4), 0.8], abs=1e-4
    )
    angles = [Pin((0.5, 0.5, place), vectors_of(np.float32(angle))) for place, angle in ((0, 170), (1, 30))]
    assert angles_of(patterns.between((1, 9), angles).values[0, 0, 4]) == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize("axis", range(3))
def test_key_slices_are_interpolated(axis):
    layer = None
    for index, value in ((4, 0.9), (24, 0.5), (4, 0.1)):
        layer = stroked(layer, [(16, 16)], (value,), shape=(32, 32, 32), plane=(axis, index))
    along = np.moveaxis(layer.values[..., 0], axis, 0)[:, 16, 16]
    assert along == pytest.approx(np.interp(range(32), (4, 24), (0.1, 0.5)), abs=1e-6)


def test_a_lock_in_a_volume_is_as_deep_as_the_brush():
    lock = stroked(None, [(16, 16)], (1,), LOCK, (32, 32, 32), (0, 10), size=8)
    assert np.flatnonzero(Painting({LOCK: lock}).mask(LOCK, (32, 32, 32))[:, 16, 16]).tolist() == list(range(6, 15))


def test_only_the_surroundings_of_a_stroke_have_changed():
    before = Painting().with_layer(FRACTION, patterns.filled(np.float32([0.3])))
    after = before.with_layer(FRACTION, stroked(before.layers[FRACTION], [(1000, 1500)], shape=(2048, 3000), size=100))
    rows, columns = np.nonzero(after.changed_from(before, (2048, 3000)))
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == pytest.approx((943, 1057, 1443, 1557), abs=7)

import numpy as np
import pytest

import microstudio as ms
from microstudio.properties import axes, constants
from microstudio.properties.physics import SOLID
from tests.materials import aligned_ellipses, angle_error, blobs, slanted_layers


@pytest.mark.parametrize("stiffness_by", ["estimate", "solve"])
@pytest.mark.parametrize("material", [slanted_layers, aligned_ellipses])
@pytest.mark.parametrize("degrees", [0, 15, 45, 120])
def test_the_major_axis_turns_with_the_material(stiffness_by, material, degrees):
    found = ms.principal_axes(material(degrees, 256), stiffness_by=stiffness_by, window=200)
    assert abs((found.whole.angles - degrees + 90) % 180 - 90) < 2
    assert found.defined.all()


def test_the_solved_stiffness_of_a_laminate_is_its_closed_form():
    found = ms.principal_axes(slanted_layers(0, 96, 8), elastic={0: (1, 0.3), 1: (10, 0.3)}, stiffness_by="solve")
    assert found.stiffness_voigt[1, 1].diagonal() == pytest.approx([6.493506, 2.447552, 0.699301], rel=1e-3)


def test_the_field_follows_each_half():
    found = ms.principal_axes(np.hstack([slanted_layers(30, 96), slanted_layers(100, 96)]), window=40)
    assert found.angles[:, [0, -1]].mean(axis=0) == pytest.approx([30, 100], abs=2)


@pytest.mark.parametrize("text", ["1:0.3", "168:121.4:75.4", "1:-0.8"])
def test_isotropic_and_cubic_stiffness_has_no_axes(text):
    strains, directions = axes.dominant(constants.stiffness(text, ""), SOLID)
    assert np.isnan(directions).all() or np.ptp(strains) < 1e-9
    assert not ms.principal_axes(blobs((24, 24, 24)), elastic=text, window=20).defined.any()


def test_chance_is_not_drawn_as_a_direction():
    found = ms.principal_axes(blobs((256, 256)))
    assert not found.whole.defined.any()
    assert found.defined.mean() < 0.1
    assert "no axes" in found.summary


@pytest.mark.parametrize(
    ("section", "defined", "axis"),
    [
        (slanted_layers(30, 48, 8), [False, False, True], (0.5, 0.866, 0)),
        (blobs((48, 48), 1.2), [True, False, False], (0, 0, 1)),
    ],
)
def test_laminates_and_fibres_have_one_axis_in_a_volume(section, defined, axis):
    whole = ms.principal_axes(np.broadcast_to(section, (32, 48, 48)), window=30).whole
    assert whole.defined.tolist() == defined
    assert whole.axes[whole.defined][0] == pytest.approx(axis, abs=0.02)


def test_the_painter_turns_the_major_axis():
    made = ms.reconstruct(slanted_layers(20), (96, 96), orientation=75, direction_from="estimate", seed=1)
    assert angle_error(made.data, 75) < 4


@pytest.mark.parametrize(
    ("picture", "options", "cause"),
    [
        ("gallery:lamellae", {}, "segment"),
        ("gallery:fibres", {"window": 2000}, "does not fit"),
        ("gallery:spinodal", {}, "movie"),
    ],
)
def test_bad_input_names_its_cause(picture, options, cause):
    with pytest.raises(ms.MicroStudioError, match=cause):
        ms.principal_axes(picture, **options)

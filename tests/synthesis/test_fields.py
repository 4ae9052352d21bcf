import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import microstudio as ms
from microstudio.core.fields import Field, Key, angles_of
from microstudio.core.stretch import stretched
from microstudio.synthesis.patch.guided.holes import inverse_distance
from tests.materials import (
    angle_error,
    blobs,
    boundaries,
    box_mask,
    circles,
    colour,
    field,
    grain_counts,
    grey,
    interface_rates,
    seam_rate,
    streaks,
    windowed,
)

BLOBS = ms.load(blobs((160, 160)))
RAMP = np.linspace(0.1, 0.6, 256)
STREAKS = (streaks() > 0.3).astype(np.uint8)
THREE = np.digitize(field((160, 160)), (-0.5, 0.6)).astype(np.int16) * 7 - 1


def graded(shape=(192, 256), seed=1, exemplar=BLOBS, **arguments):
    return ms.reconstruct(exemplar, shape, seed=seed, **{"fraction": RAMP, "phase": 1} | arguments)


def test_a_ramp_is_followed_with_the_natural_scatter_or_without():
    natural, strict = (windowed(graded(strictness=share).data - RAMP) for share in (0, 1))
    assert 0.5 < natural.std() / windowed(BLOBS.data).std() < 1.5
    assert np.abs(strict).mean() < min(0.012, 0.6 * np.abs(natural).mean())


@pytest.mark.parametrize("wanted", [0, 0.03, 0.31, 0.8, 1])
def test_a_constant_is_met(wanted):
    assert graded((96, 120), fraction=wanted).data.mean() == pytest.approx(wanted, abs=0.002 * (0 < wanted < 1))


def test_what_lies_beyond_the_exemplar_is_marked():
    beyond = graded(fraction=np.where(np.arange(256) < 128, 0.31, 0.85)).companions["beyond"]
    assert not beyond[:, :120].any()
    assert beyond[:, 136:].all()


def test_nan_leaves_the_material_as_it_is():
    result = graded(fraction=np.where(np.arange(256) < 128, np.nan, 0.6)).data
    assert result[:, :120].mean() == pytest.approx(BLOBS.data.mean(), abs=0.02)
    assert interface_rates(result[:, :120]) == pytest.approx(interface_rates(BLOBS.data), rel=0.12)


def test_several_phases_keep_their_labels_and_share_the_rest():
    one = ms.reconstruct(THREE, (128, 128), seed=1, fraction=0.6, phase=-1).fractions
    assert one[-1] == pytest.approx(0.6, abs=0.002)
    assert one[6] / one[13] == pytest.approx(np.mean(THREE == 6) / np.mean(THREE == 13), rel=0.03)
    two = ms.reconstruct(THREE, (128, 128), seed=1, fraction={-1: 0.1, "Phase 13": 0.5}).fractions
    assert list(two.values()) == pytest.approx([0.1, 0.4, 0.5], abs=0.002)


def test_the_seed_decides_whatever_the_threads():
    one, two, other = (
        graded(orientation=None, feature_size=RAMP + 0.8, seed=s, threads=n) for s, n in ((1, 1), (1, 2), (2, 2))
    )
    assert np.array_equal(one.data, two.data)
    assert np.mean(one.data != other.data) > 0.2


def test_a_periodic_result_has_no_seam():
    results = [graded((97, 130), seed, fraction=0.45, periodic=True).data for seed in range(4)]
    across = np.mean([np.r_[one[0] != one[-1], one[:, 0] != one[:, -1]] for one in results])
    assert across == pytest.approx(interface_rates(results[0]).mean(), rel=0.3)


@pytest.mark.parametrize("size", [0.6, 2])
def test_feature_size_and_interface_density_scale_the_structure(size):
    wanted = interface_rates(BLOBS.data).mean() / size
    perimeter = float(ms.describe(BLOBS, ["surface"])["surface"].values["1"]) / size
    for arguments in ({"feature_size": size}, {"interface": perimeter, "phase": 1}):
        result = ms.reconstruct(BLOBS, (200, 200), seed=1, **arguments)
        assert interface_rates(result.data).mean() == pytest.approx(wanted, rel=0.08)
        assert result.data.mean() == pytest.approx(BLOBS.data.mean(), abs=0.002)


@pytest.mark.parametrize(
    ("quantity", "descriptor", "dimensions"), [("euler", "euler", 2), ("curvature", "mean_width", 3)]
)
def test_densities_are_drawn_from_the_exemplar_that_has_them(quantity, descriptor, dimensions):
    fine, coarse = (blobs((128 if dimensions == 2 else 40,) * dimensions, length, cut=0.7) for length in (1.2, 3))
    wanted = [float(ms.describe(one, [descriptor])[descriptor].values["1"]) for one in (fine, coarse)]
    factor = 2 * np.pi if quantity == "curvature" else 1
    for own, other in (wanted, wanted[::-1]):
        result = ms.reconstruct([fine, coarse], fine.shape, seed=1, phase=1, **{quantity: factor * own})
        found = float(ms.describe(result, [descriptor])[descriptor].values["1"])
        assert abs(found - own) < 0.35 * abs(other - own)


def test_pooled_exemplars_widen_the_range():
    sparse, dense = blobs(cut=1.2), blobs(cut=-0.8, seed=1)
    alone, pooled = (graded((96, 96), exemplar=one, fraction=0.79) for one in (sparse, [sparse, dense]))
    assert alone.companions["beyond"].all()
    assert not pooled.companions["beyond"].any()
    assert len(pooled.recipe["exemplars"]) == 2


def test_an_angle_is_counter_clockwise_as_shown():
    result = ms.reconstruct(STREAKS, (128, 128), seed=1, orientation=45).data
    up_and_right, down_and_right = (
        np.mean(result[1:, :-1] != result[:-1, 1:]),
        np.mean(result[:-1, :-1] != result[1:, 1:]),
    )
    assert 3 * up_and_right < down_and_right


@pytest.mark.parametrize("kind", ["labels", "curved", "grey", "colour"])
def test_features_follow_circles(kind):
    tones = (128 + 35 * streaks()).clip(0, 255).astype(np.uint8)
    rings = np.hypot(*np.indices((160, 160)) + 10 + 2 * field((160, 160), 14))
    exemplar = {
        "labels": STREAKS,
        "curved": np.sin(rings) > 0,
        "grey": tones,
        "colour": np.dstack([tones, 255 - tones, tones // 2]),
    }[kind]
    result = ms.reconstruct(exemplar, (224, 224), seed=1, orientation=circles(224)).data
    assert angle_error(np.atleast_3d(result)[..., 0], circles(224)) < 5
    assert result.dtype == exemplar.dtype
    assert (result.mean(), result.std()) == pytest.approx((exemplar.mean(), exemplar.std()), rel=0.06)


def test_an_exemplar_without_direction_gets_a_warning():
    with pytest.warns(UserWarning, match="no clear direction"):
        ms.reconstruct(BLOBS, (64, 64), orientation=0)


def test_a_volume_follows_vectors():
    exemplar = (streaks((48, 48, 48)) > 0.3).astype(np.uint8)
    along_z = np.array([0, 0, 1]).reshape(1, 1, 1, 3)
    result = ms.reconstruct(exemplar, (40, 40, 40), seed=1, orientation=along_z)
    rates = interface_rates(result.data)
    assert 2 * rates[0] < rates[1:].min()
    assert ms.compare_fields(exemplar, result, orientation=along_z).errors["orientation"] < 10


def test_a_section_gives_a_graded_volume():
    ramp = np.linspace(0.15, 0.5, 64)[:, None, None]
    result = graded((64, 48, 48), fraction=ramp, strictness=1)
    assert np.abs(windowed(result.data - ramp, 32)).mean() < 0.012


def test_an_outline_is_filled_and_nothing_else():
    disc = np.hypot(*np.indices((128, 128)) - 64) < 50
    result = graded((128, 128), fraction=0.4, outline=disc, outside=1).data
    assert result[~disc].all()
    assert result[disc].mean() == pytest.approx(0.4, abs=0.002)


@pytest.mark.parametrize("periodic", [False, True])
def test_regrowth_changes_its_region_alone_and_leaves_no_seam(periodic):
    start, region = (
        ms.reconstruct(BLOBS, (192, 192), seed=1, periodic=periodic),
        box_mask((192, 192), (0, 100), (60, 150)),
    )
    results = [graded(None, seed, fraction=0.4, start=start, regrow=region, periodic=periodic) for seed in range(4)]
    assert all(np.array_equal(one.data[~region], start.data[~region]) for one in results)
    assert results[0].data[region].mean() == pytest.approx(0.4, abs=0.002)
    assert np.mean([seam_rate(one.data, region) for one in results]) == pytest.approx(
        interface_rates(start.data).mean(), rel=0.25
    )


def test_a_fill_follows_the_gradient_around_it_and_learns_nothing_from_the_hole():
    healthy = (field((160, 200)) > np.linspace(1.3, -1, 200)).astype(np.uint8)
    hole = box_mask(healthy.shape, (50, 110), (120, 180))
    result, other = (ms.reconstruct(np.where(hole, stain, healthy), inpaint=hole, seed=1).data for stain in (0, 1))
    assert np.array_equal(result, other)
    assert np.array_equal(result[~hole], healthy[~hole])
    assert result[hole].mean() == pytest.approx(healthy[:, 120:180].mean(), abs=0.05)
    assert seam_rate(result, hole) < 1.25 * interface_rates(healthy[:, 110:190]).mean()


@pytest.mark.parametrize(
    "healthy", [grey(), colour(), grey((32, 40, 40)), blobs((32, 40, 40))], ids=lambda one: str(one.shape)
)
def test_a_scratch_is_bridged(healthy):
    shape = ms.load(healthy).shape
    scratch = box_mask(shape, *[(8, 30)] * (len(shape) - 1), (20, 22))
    damaged = healthy.copy()
    damaged[scratch] = 255 if healthy.max() > 1 else 1
    result = ms.reconstruct(damaged, inpaint=scratch, seed=1).data.astype(float)
    assert np.array_equal(result[~scratch], healthy[~scratch])
    assert np.abs(result - healthy)[scratch].mean() < 0.6 * healthy.std()


def test_grain_boundaries_stay_closed():
    exemplar = boundaries()
    result = ms.reconstruct(exemplar, (256, 256), seed=1, fraction=exemplar.mean(), phase=1).data
    grains, _, loose_ends = grain_counts(result == 1)
    assert grains == pytest.approx(grain_counts(exemplar == 1)[0], rel=0.2)
    assert loose_ends < 0.25 * grains


def test_an_excluded_scale_bar_is_not_learnt():
    bar = box_mask((160, 160), (130, 140), (20, 120))
    exemplar = ms.load(np.where(bar, 9, BLOBS.data), exclude=ndimage.binary_dilation(bar), crop=(0, 10, 150, 150))
    assert list(exemplar.fractions) == [0, 1]
    assert np.array_equal(exemplar.data[:110], BLOBS.data[10:120, :150])


def test_a_touch_up_gives_pixels_to_phases():
    marks = 3 * box_mask(THREE.shape, (0, 9), (0, 9))
    assert np.array_equal(ms.load(THREE, touch_up=marks).data, np.where(marks, 13, THREE))
    with pytest.raises(ms.MicroStudioError, match="there are 3 phases"):
        ms.load(THREE, touch_up=2 * marks)


def test_inverse_distance_is_equation_4_5():
    rng = np.random.default_rng(0)
    values, known = rng.random((9, 12)), rng.random((9, 12)) < 0.4
    weights = np.sum((np.argwhere(~known)[:, None] - np.argwhere(known)) ** 2.0, axis=-1) ** -2
    assert inverse_distance(values[None], known)[0][~known] == pytest.approx(
        weights @ values[known] / weights.sum(1), 1e-5
    )


def test_fields_stretch_linearly_and_angles_modulo_180():
    assert stretched(Field.of(Key("fraction", 1), [0, 1]).values, (1, 4)).ravel() == pytest.approx([0, 0.25, 0.75, 1])
    assert np.isnan(stretched(Field.of(Key("fraction", 1), [np.nan, 1]).values, (1, 4)).ravel()).tolist() == [
        1,
        1,
        0,
        0,
    ]
    assert angles_of(stretched(Field.of(Key("orientation"), [170, 20]).values, (1, 3))).ravel() == pytest.approx(
        [170, 5, 20]
    )


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(8, 70), st.integers(8, 70), st.booleans(), st.floats(0, 1), st.floats(0.4, 4), st.integers(0, 99))
def test_any_size_and_field_gives_the_exemplars_labels(rows, columns, periodic, fraction, size, seed):
    result = ms.reconstruct(
        STREAKS * 9,
        (rows, columns),
        seed=seed,
        periodic=periodic,
        fraction=fraction,
        phase=9,
        feature_size=size,
        orientation=seed,
    )
    assert result.shape == (rows, columns)
    assert np.isin(result.data, (0, 9)).all()
    assert np.mean(result.data == 9) == pytest.approx(fraction, abs=0.002 + 1.5 / rows / columns)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(*[st.integers(0, 63)] * 2, *[st.integers(1, 40)] * 2, st.booleans())
def test_any_hole_leaves_the_rest(top, left, height, width, is_grey):
    exemplar, hole = (
        (grey if is_grey else blobs)((64, 67)),
        box_mask((64, 67), (top, top + height), (left, left + width)),
    )
    assert np.array_equal(ms.reconstruct(exemplar, inpaint=hole).data[~hole], exemplar[~hole])


HOLE = box_mask(THREE.shape, (10, 30), (10, 30))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fraction": 1.2, "phase": 6}, "fraction is 1.2; give values from 0 to 1"),
        ({"fraction": [[-0.1, 0.5]], "phase": 6}, "runs from -0.1 to 0.5"),
        ({"fraction": {6: 0.7, 13: [0.1, 0.6]}}, "sum to 1.3 at x ="),
        ({"fraction": {6: 0.2, 13: 0.2, -1: 0.2}}, "leave one phase without"),
        ({"fraction": 0.3, "phase": 5}, "no phase 5; its labels are -1, 6, 13"),
        ({"fraction": 0.3}, "which phase"),
        ({"fraction": np.zeros((3, 4, 5)), "phase": 6}, "is a volume"),
        ({"orientation": [np.inf]}, "infinite"),
        ({"orientation": [[1], [2, 3]]}, "differ in length"),
        ({"orientation": 3, "method": "mrf"}, "use the patch method"),
        ({"orientation": 3, "shape": (4, 90)}, "8 or more"),
        ({"curvature": 0.1, "phase": 6}, "for volumes"),
        ({"feature_size": 9}, "from 0.4 to 4"),
        ({"strictness": 1}, "does nothing without a field"),
        ({"inpaint": HOLE[:100]}, "is 160×100 but the exemplar is 160×160"),
        ({"inpaint": HOLE | True}, "covers everything"),
        ({"inpaint": HOLE & False}, "0 everywhere"),
        ({"inpaint": ~box_mask(THREE.shape, (0, 4))}, "no clear part"),
        ({"inpaint": HOLE, "shape": (64, 64)}, "leave out `shape`"),
        ({"regrow": HOLE}, "needs both"),
        ({"regrow": HOLE, "start": BLOBS}, "other values"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ms.MicroStudioError, match=message):
        ms.reconstruct(THREE, **arguments)


def test_a_fraction_needs_phases():
    with pytest.raises(ms.MicroStudioError, match="segment it first"):
        graded(exemplar=grey())

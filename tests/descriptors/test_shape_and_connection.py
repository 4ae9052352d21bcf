import numpy as np
import pytest
from scipy import ndimage

import microstudio as ms
from microstudio.descriptors import SHAPE_KEYS, interfaces, measure_all, pore_size
from microstudio.descriptors.sample import Sample
from tests.materials import blobs, box_mask, field, grey, packing, slanted_layers


def discs(radius, pitch=32, side=256):
    y, x = np.indices((side, side)) % pitch - (pitch - 1) / 2
    return (np.hypot(y, x) < radius).astype(np.uint8)


def shapes(picture):
    """[scale] for each descriptor."""
    found = measure_all(Sample.of(ms.load(picture), 32), SHAPE_KEYS)
    return {key: one.series[0].values for key, one in found.items()}


@pytest.mark.parametrize("degrees", [0, 20, 45])
def test_layers_are_straight_whatever_their_direction(degrees):
    found = shapes(slanted_layers(degrees, 256, period=24))
    assert found["straightness"] == pytest.approx(1, abs=0.01)
    assert found["curvature"][1:] == pytest.approx(0, abs=0.07)  # a disc has over 0.3


def test_discs_are_convex_and_round_and_holes_are_the_opposite():
    tones = ndimage.gaussian_filter(discs(8).astype(float), 1)
    bright, dark = shapes(tones), shapes(-tones)
    assert (bright["convexity"][0], dark["convexity"][0]) == pytest.approx((1, -1), abs=0.01)
    assert bright["roundness"][0] > 0.95
    assert bright["curvature"][1] > 0.3
    squares = np.tile(box_mask((32, 32), (8, 24), (8, 24)), (8, 8))
    assert shapes(ndimage.gaussian_filter(squares.astype(float), 1))["roundness"][0] < 0.8


def test_a_gaussian_field_against_closed_forms():
    """Its slopes follow Rayleigh's law, and it is symmetric under a change of sign."""
    found = shapes(field((768, 768), 2))
    assert found["edges"] == pytest.approx(1 - np.sqrt(np.pi) / 2, abs=0.005)
    assert np.r_[found["convexity"], found["ridges"]] == pytest.approx(0, abs=0.03)


def test_shapes_do_not_depend_on_contrast_offset_or_a_quarter_turn():
    tones = field((160, 160), (1.5, 3)) ** 3
    plain, changed = shapes(tones), shapes(1e6 + 0.01 * tones.T)
    assert np.array(list(changed.values())) == pytest.approx(np.array(list(plain.values())), abs=0.005)


def test_a_mask_leaves_out_all_that_lies_beyond_it():
    inside = box_mask((256, 256), (0, 256), (0, 128))
    sample = Sample.of(ms.load(np.where(inside, slanted_layers(30, 256, 24), blobs((256, 256)))), 32)
    assert interfaces.straightness(sample).series[0].values[0] < 0.9
    assert interfaces.straightness(interfaces.within(sample, inside)).series[0].values == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("key", ["straightness", "convexity", "connectedness"])
def test_the_jackknife_gives_the_scatter_between_real_samples(key):
    found = [measure_all(Sample.of(ms.load(blobs((256, 256), seed=seed)), 32), [key])[key] for seed in range(30)]
    scatter = np.std([one.series[-1].values for one in found], axis=0, ddof=1)
    assert np.mean([one.standard_errors[-1] for one in found], axis=0) == pytest.approx(scatter, rel=0.35)


def test_the_width_of_discs_and_balls_is_their_mean_chord():
    assert ms.describe(discs(10), ["width"])["width"].values["1"] == pytest.approx(np.pi / 2 * 10, rel=0.03)
    balls = ms.load(packing((64, 64, 64), 8, 0.1), pixel_size=0.5)
    assert ms.describe(balls, ["width"])["width"].values["1"] == pytest.approx(4 / 3 * 8 * 0.5, rel=0.05)


def test_one_point_in_four_is_joined_where_a_window_holds_four_equal_discs():
    found = measure_all(Sample.of(ms.load(discs(8)), 32), ["connectedness"])["connectedness"].values
    assert (found["1"], found["0"]) == pytest.approx((0.25, 1))


def test_tones_are_parted_into_dark_and_light_areas():
    noisy = (60 + 120 * discs(10) + np.random.default_rng(0).normal(0, 15, (256, 256))).clip(0, 255).astype(np.uint8)
    found = ms.describe(noisy, ["tone_fraction", "width"])
    assert found["tone_fraction"].values["light"] == pytest.approx(discs(10).mean(), rel=0.03)
    assert found["width"].values["light"] == pytest.approx(np.pi / 2 * 10, rel=0.04)


def test_the_covariance_of_a_cut_gaussian_field_follows_the_arcsine_law():
    found = ms.describe(blobs((768, 768), 2, cut=0), ["covariance_x"])["covariance_x"]
    assert found.values["1"] == pytest.approx(2 / np.pi * np.arcsin(np.exp(-(found.x**2) / 16)), abs=0.02)


def test_chords_of_a_chessboard_are_as_long_as_its_squares():
    board = (np.indices((260, 260)) // 10).sum(axis=0) % 2
    found = ms.describe(board.astype(np.uint8), ["weighted_chords"])["weighted_chords"]
    assert found.values["1"] == pytest.approx((found.x < 10).astype(float), abs=0.05)


def test_a_section_of_fibres_is_of_one_width_but_one_of_equal_balls_is_not():
    assert pore_size.is_of_one_width(packing((192, 192), 6, 0.6) > 0)
    assert not pore_size.is_of_one_width(packing((24, 192, 192), 6, 0.4)[12] > 0)
    assert not pore_size.is_of_one_width(grey((192, 192), 4) > 128)

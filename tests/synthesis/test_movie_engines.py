import warnings

import numpy as np
import pytest
from skimage.measure import label
from skimage.segmentation import clear_border

import microstudio as ms
from tests.materials import field, interface_rates
from tests.movies import changed_shares, coarsening, coloured, flat_regions, grain_densities, growing, walls


def movie_of(frames, solid=False):
    return ms.load(frames, axes="tzyx" if solid else "tyx", find_picture=False)


def made(exemplar, shape, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ms.reconstruct(exemplar, shape, **{"seed": 1} | options)


def assert_no_flicker(exemplar, result, step=0):
    known, found = changed_shares(exemplar, step), changed_shares(result, step)
    assert 0.7 < found.sum() / known.sum() < 1.5
    assert (found <= 2 * known).all()


@pytest.mark.parametrize("cuts", [(0.4,), (0.3, 0.6)])
def test_every_frame_has_the_fractions_and_interfaces_of_its_time_despite_a_noisy_first(cuts):
    frames = coarsening(10, (96, 96), cuts=cuts)
    frames[0] = np.random.default_rng(0).permutation(frames[0].ravel()).reshape(96, 96)
    result = made(exemplar := movie_of(frames), (160, 192))
    assert (result.axes, result.shape) == ("tyx", (10, 160, 192))
    for known, found in zip(frames, result.data, strict=True):
        assert np.bincount(found.ravel()) / found.size == pytest.approx(
            np.bincount(known.ravel()) / known.size, abs=0.01
        )
        assert np.mean(interface_rates(found)) == pytest.approx(np.mean(interface_rates(known)), rel=0.06)
    assert_no_flicker(exemplar, result)


def test_a_grey_movie_keeps_each_frames_tones():
    frames = np.array([(2000 + 300 * k + 900 * field(length=2 + k / 4)) for k in range(6)]).clip(0).astype(np.uint16)
    result = made(movie_of(frames), (192, 192))
    assert result.data.dtype == np.uint16
    assert result.data.mean(axis=(1, 2)) == pytest.approx(frames.mean(axis=(1, 2)), rel=0.02)
    assert result.data.std(axis=(1, 2)) == pytest.approx(frames.std(axis=(1, 2)), rel=0.05)


@pytest.mark.parametrize("draw", [coloured, lambda one: coloured(one, lines=False), lambda one: 255 - 255 * walls(one)])
def test_grains_keep_their_density_as_they_grow(draw):
    frames = draw(growing(10, (160, 160), 220))
    result = made(exemplar := movie_of(frames), (300, 300))
    for known, found in zip(frames, result.data, strict=True):
        assert grain_densities(flat_regions(found))[0] == pytest.approx(
            grain_densities(flat_regions(known))[0], rel=0.15
        )
    assert_no_flicker(exemplar, result, 10)


def test_no_grain_comes_back_from_the_dead():
    """Every region of some size goes on from one of its own number, unless it grows in from beyond the frame."""
    result = made(movie_of(growing(12, (128, 128), 150).astype(np.uint16)), (256, 256))
    for before, after in zip(result.data[:-1], result.data[1:], strict=True):
        regions = clear_border(label(after))
        areas, kept = np.bincount(regions.ravel()), np.bincount(regions.ravel(), (before == after).ravel())
        assert (kept[areas > 8] > 0).all()


@pytest.mark.parametrize("frames", [coarsening(4), coloured(growing(4))], ids=["phases", "grains"])
def test_the_seed_decides_whatever_the_threads_and_a_periodic_movie_wraps(frames):
    one, other = (made(movie_of(frames), (150, 170), threads=threads, periodic=True).data for threads in (1, 3))
    assert np.array_equal(one, other)
    assert not np.array_equal(one, made(movie_of(frames), (150, 170), seed=2, periodic=True).data)
    assert np.mean(one[:, 0] != one[:, -1]) < 1.5 * np.mean(one[:, 1:] != one[:, :-1])


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (20, 17)])
@pytest.mark.parametrize("frames", [coarsening(3), coloured(growing(3))], ids=["phases", "grains"])
def test_any_size_can_be_made(frames, shape):
    assert made(movie_of(frames), shape).shape == (3, *shape)


def test_a_phase_may_be_missing_from_some_frames():
    frames = np.array([field((64, 64)) > level for level in (9, 9, 2, 1, 0, -9)], np.uint8)
    result = made(movie_of(frames), (128, 128))
    assert result.data.mean(axis=(1, 2)) == pytest.approx(frames.mean(axis=(1, 2)), abs=0.005)


def test_a_volume_evolves():
    exemplar = movie_of(coarsening(9, (32, 32, 32))[4:], solid=True)
    result = made(exemplar, (48, 44, 40))
    assert (result.axes, result.shape) == ("tzyx", (5, 48, 44, 40))
    assert max(ms.compare(exemplar, result).errors[key] for key in ("fraction", "surface", "s2")) < 0.05
    assert_no_flicker(exemplar, result)


def test_grains_grow_in_a_volume():
    exemplar = movie_of(growing(4, (40, 40, 40), 120).astype(np.uint16), solid=True)
    errors = ms.compare(exemplar, made(exemplar, (60, 60, 60))).errors
    assert errors["grain_boundary"] < 0.15


def test_the_papers_method_carries_its_source_map_between_optimisations():
    """Frames that only swap their phases are the same places of the exemplar, and so swap theirs."""
    first = coarsening(1, (32, 32))[0]
    exemplar = movie_of(np.array([first, 1 - first, first, 1 - coarsening(3, (32, 32))[2]]))
    result = made(exemplar, (40, 40), method="mrf", window=5, optimise_every=3).data
    assert np.array_equal(result[0], made(ms.load(first), (40, 40), method="mrf", window=5).data)
    assert np.array_equal(result[1], 1 - result[0])
    assert np.array_equal(result[2], result[0])
    assert 0.7 < np.mean(result[3] == result[1]) < 1
    assert np.mean(interface_rates(result[3])) < np.mean(interface_rates(result[1]))


def test_what_makes_no_movies_says_so():
    exemplar = movie_of(coarsening(3))
    for options, words in (
        ({"method": "anneal"}, "no movies"),
        ({"fraction": 0.3}, "movie"),
        ({"shape": (9, 9, 9)}, "movie"),
    ):
        with pytest.raises(ms.MicroStudioError, match=words):
            ms.reconstruct(exemplar, **options)

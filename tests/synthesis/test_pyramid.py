import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import microstudio as ms
from microstudio.synthesis.pyramid import engine, search
from microstudio.synthesis.pyramid.exemplar import channels_of, pyramid
from microstudio.synthesis.pyramid.plan import plan
from microstudio.synthesis.window_size import Fit
from tests.materials import blobs, colour, field, grey


def make(exemplar, shape, **options):
    return ms.reconstruct(exemplar, shape, **{"method": "pyramid", "seed": 1, "window": 5, **options})


@settings(max_examples=12)
@given(st.sampled_from(["picture", "exhaustive", "volume", "sections"]), st.booleans(), st.data())
def test_a_region_equals_that_region_of_the_whole(task, periodic, data):
    exemplar = blobs((20, 20, 20), 1.2) if task == "volume" else grey((32, 32))
    shape = (19, 26, 33) if task in ("volume", "sections") else (150, 211)
    options = {"window": 3, "levels": 2, "passes": 1, "periodic": periodic}
    options["search"] = "exhaustive" if task == "exhaustive" else "approximate"
    corner = [data.draw(st.integers(0, length - 1)) for length in shape]
    sides = [data.draw(st.integers(1, min(length - start, 12))) for length, start in zip(shape, corner, strict=True)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "_STEERED_PIXELS", 3000)  # so that only what the region depends on is made
        whole = make(exemplar, shape, **options)
        part = make(exemplar, shape, region=corner[::-1] + sides[::-1], threads=1, **options)
    assert (part.data == whole.data[tuple(slice(a, a + n) for a, n in zip(corner, sides, strict=True))]).all()


def test_regions_of_a_result_too_large_for_memory_fit_together():
    left, right = (make(blobs(), (10**7, 10**7), region=(5_000_000 + x, 7_000_000, 60, 40)).data for x in (0, 30))
    assert (left[:, 30:] == right[:, :30]).all()
    assert 0.1 < left.mean() < 0.6


def test_a_pass_corrects_each_pixel_once_and_none_within_anothers_window():
    (stage,) = plan((1, 11, 14), [range(1), range(11), range(14)], (0, 1, 2), [1], False)
    pixels = [list(itertools.product(*box)) for box in stage.subpasses]
    assert sorted(itertools.chain(*pixels)) == list(np.ndindex(1, 11, 14))
    assert all(
        abs(a[1] - b[1]) > 1 or abs(a[2] - b[2]) > 2 for one in pixels for a, b in itertools.combinations(one, 2)
    )


def test_the_exhaustive_search_finds_the_nearest_window():
    (level,) = pyramid(channels_of((ms.load(colour((30, 33))),))[0], 1, (1, 5, 19), False)
    wanted = np.random.default_rng(0).integers(256, size=(3, 5, 19), dtype=np.uint8)
    weights = level.weights.reshape(3, 5, 32)[..., :19].astype(int)
    windows = sliding_window_view(np.pad(level.values[:, 0], [(0, 0), (2, 2), (9, 9)], "symmetric"), (3, 5, 19))[0]
    distances = (weights * (windows.astype(int) - wanted) ** 2).sum(axis=(2, 3, 4))
    around = (np.zeros((1, 1), int), np.arange(5)[None] * 19, np.arange(19)[None])
    keys, prices = (np.zeros(1, int),) * 3, np.zeros(256, int)
    found, total = search.correct(level, wanted.reshape(3, -1), np.zeros(95, int), around, keys, prices, 1.0, True)
    assert total == distances.min() == distances[search.unpacked(found.item())[1:]]


@pytest.mark.parametrize("exemplar", [blobs((160, 160), cut=1), np.digitize(field((160, 160)), [-0.5, 0.8])])
def test_labels_keep_their_statistics(exemplar):
    result = make(exemplar, (300, 300), window=None)
    errors = ms.compare(exemplar, result).errors
    assert errors["fraction"] < 0.05
    assert errors["s2"] < 0.08
    assert errors["surface"] < 0.09
    assert (result.data == exemplar.ravel()[result.companions["source"]]).all()


def test_a_window_may_follow_the_features():
    result = make(grey(length=(1, 4)), (100, 140), window=(9, 5)).data.astype(int)
    assert abs(np.diff(result, axis=1)).mean() < 0.5 * abs(np.diff(result, axis=0)).mean()


def test_periodic_edges_join():
    result = make(blobs(length=3), (90, 101), periodic=True, window=9).data
    assert np.mean(result[0] != result[-1]) + np.mean(result[:, 0] != result[:, -1]) < 0.3


@pytest.mark.filterwarnings("ignore:.*disagree")
def test_sections_keep_their_direction_and_the_maximum_favours_the_last_phase():
    volume = blobs((96, 96, 96), (6, 1.5, 1.5), cut=0)
    sections = [volume[0], volume[:, 0]]
    result = make(sections, (32, 32, 32), levels=2).data
    along, down, across = (np.mean(np.diff(result, axis=axis) != 0) for axis in range(3))
    assert along < 0.6 * min(down, across)
    assert result.mean() == pytest.approx(np.mean(sections), abs=0.06)
    assert make(sections, (32, 32, 32), levels=2, compose="maximum").data.mean() > result.mean()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"region": (0, 0, 65, 5)}, "within the size"), ({"window": (3, 3, 3)}, "3 sides"), ({"levels": 7}, "at most 6")],
)
def test_refusals(options, message):
    with pytest.raises(ms.MicroStudioError, match=message):
        make(blobs(), (64, 64), **options)


def test_the_fit_finds_the_lengths_of_a_curve_that_it_can_describe():
    true, r = Fit(0.0346, 2.0964, 0.1, 0.011, 0.2572, 1.57), np.arange(151)
    found = Fit.of(true.corson(r) + true.wave(r))
    assert found.period == pytest.approx(24.43, 0.02)
    assert found.grain == pytest.approx(7.41, 0.15)


def test_both_window_rules_on_squares():
    inside = np.arange(192) % 24 < 12
    found = ms.window_size(np.outer(inside, inside))
    assert found.corson == 9  # as the thesis finds for its sample 5
    assert found.period == pytest.approx(24.4, 0.05)
    assert found.zero == 2 * found.first_zero + 1
    assert 8 <= found.first_zero <= 11

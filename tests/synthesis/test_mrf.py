import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import microstudio as ms
from microstudio.synthesis.mrf import engine, front, search
from tests.materials import blobs, colour, field, grey

EXEMPLARS = {
    "labels": np.digitize(field((40, 37), 1.5), [-0.4, 0.5]),
    "grey": grey((40, 37)),
    "colour": colour((40, 37)),
}


def mrf(exemplar, shape, **options):
    return ms.reconstruct(exemplar, shape, **{"method": "mrf", "seed": 1, "window": 7, **options})


@pytest.mark.parametrize("kind", EXEMPLARS)
def test_a_pixel_is_drawn_from_exactly_the_matches_within_1_3_times_the_best(kind):
    exemplar = ms.load(EXEMPLARS[kind])
    pixels = exemplar.data.reshape(40, 37, -1).astype(float)
    pixels = pixels if kind == "labels" else (pixels - pixels.min()) / np.ptp(pixels)
    sources = np.random.default_rng(2).integers(40 * 37, size=(7, 7), dtype=np.int32)
    sources[3, 3:] = sources[4:] = -1
    y, x = np.indices((7, 7)) - 3
    weights = np.exp(-(x**2 + y**2) / (2 * (0.16 * 7) ** 2)) * (sources >= 0)
    unlike = sliding_window_view(pixels, (7, 7), (0, 1)) - np.moveaxis(pixels.reshape(40 * 37, -1)[sources], -1, 0)
    distances = ((unlike != 0 if kind == "labels" else unlike**2).mean(axis=2) * weights).sum(
        axis=(2, 3)
    ) / weights.sum()
    good = {(y + 3) * 37 + x + 3 for y, x in np.argwhere(distances <= 1.3 * distances.min())}
    windows = engine.windows_of(exemplar, (7, 7))

    def drawn(counter, limit):
        found = sources.copy()
        search.fill(windows, found, np.zeros((7, 7), np.float32), np.array([24]), False, 0.3, limit, counter)
        return found[3, 3]

    assert len(good) > 1
    assert {drawn(counter, 1.0) for counter in range(25 * len(good))} == good
    assert drawn(0, 0.99 * distances.min()) == -1


def test_pixels_of_one_rank_do_not_see_each_other():
    pixels, offsets = np.random.default_rng(0).permutation(400)[:150], np.argwhere(np.ones((5, 5))) - 2
    ranks = front.window_totals(np.full((20, 20), -1, np.int32), pixels, offsets, True, True)
    y, x = np.divmod(pixels, 20)
    near = np.all([abs((np.subtract.outer(one, one) + 10) % 20 - 10) <= 2 for one in (y, x)], axis=0)
    later, earlier = np.nonzero(np.tril(near, -1))
    assert (ranks[later] > ranks[earlier]).all()


@pytest.mark.parametrize("kind", EXEMPLARS)
def test_every_pixel_is_that_of_its_source_whatever_the_threads(kind):
    exemplar = EXEMPLARS[kind]
    result = mrf(exemplar, (45, 60))
    assert result.finished
    assert (result.data == exemplar.reshape(-1, *exemplar.shape[2:])[result.companions["source"]]).all()
    assert (mrf(exemplar, (45, 60), threads=1).data == result.data).all()
    assert (mrf(exemplar, (45, 60), seed=2).data != result.data).any()


def test_growth_starts_from_a_3_by_3_seed_and_ends_under_any_threshold():
    previews = []
    result = mrf(grey(), (21, 21), threshold=0.001, progress=lambda report: previews.append(report.preview))
    first = next(filter(None, previews))()
    assert not first.finished
    assert np.argwhere(first.companions["source"] >= 0)[[0, -1]].tolist() == [[9, 9], [11, 11]]
    assert result.companions["source"].min() >= 0


def test_a_regular_pattern_is_continued_exactly():
    y, x = np.indices((36, 36))
    result = mrf((y % 6 < 3) & (x % 6 < 2), (50, 50), window=11).data
    assert (result[6:] == result[:-6]).all()
    assert (result[:, 6:] == result[:, :-6]).all()
    assert result[:48, :48].mean() == pytest.approx(1 / 6)


def test_periodic_edges_join():
    result = mrf(blobs((64, 64), 2.5), (48, 48), periodic=True, window=None).data
    assert np.mean(result[0] != result[-1]) + np.mean(result[:, 0] != result[:, -1]) < 0.4


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [((20, 20, 20), {}, "only pictures"), ((20, 20), {"window": 8}, "odd"), ((20, 20), {"window": 41}, "does not fit")],
)
def test_refusals(shape, options, message):
    with pytest.raises(ms.MicroStudioError, match=message):
        mrf(EXEMPLARS["grey"], shape, **options)

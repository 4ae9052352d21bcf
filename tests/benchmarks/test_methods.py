"""The published methods, and the descriptors beside PoreSpy's."""

import time

import numpy as np
import pytest

import microstudio as ms
from microstudio.core.parallel import thread_limit
from microstudio.descriptors import measure_all
from microstudio.descriptors.sample import Sample
from tests.benchmarks.test_accuracy import LI_2018, SEEDS, row
from tests.benchmarks.test_volumes import volume
from tests.materials import micrograph

# In %: the worst and the median of the thesis's Table 3.3.
THESIS = {"s2": (7.8, 3.3), "fraction": (4.1, 1.0), "surface": (9.4, 1.9), "euler": (24, 6.5)}


def timed(work, *arguments, **keywords):
    start = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - start


def scored(judge, keys, shape, crop=None, **options):
    """[image, seed, the errors in % and then the seconds]"""
    ms.reconstruct(micrograph("li2018_sandstone.npy"), (32, 32), **options)
    print(f"\n{options}: {', '.join(keys)}, seconds")
    found = []
    for name in LI_2018:
        exemplar = ms.load(micrograph(f"li2018_{name}.npy"), crop=crop)
        runs = [timed(ms.reconstruct, exemplar, shape, seed=seed, **options) for seed in SEEDS[:3]]
        scores = [(judge.score(exemplar.data, result.data), seconds) for result, seconds in runs]
        found.append([[*(100 * score[key] for key in keys), seconds] for score, seconds in scores])
        row(name, np.mean(found[-1], axis=0))
    row("median, worst seed", np.median(found, axis=0).max(axis=0))
    row("worst", np.max(found, axis=(0, 1)))
    return np.array(found)


def test_swaps_a_second():
    exemplar, seen = ms.load(micrograph("li2018_sandstone.npy")), []
    options = {"method": "anneal", "reach": 32, "directions": "diagonals", "threads": 1, "seed": 1}
    ms.reconstruct(exemplar, (32, 32), **options)
    _, seconds = timed(ms.reconstruct, exemplar, (256, 256), progress=seen.append, **options)
    print(f"\n{seen[-1].energy[-1][0] / seconds:,.0f} swaps a second")
    assert seen[-1].energy[-1][0] / seconds >= 500_000


def test_anneal(judge, peer_seconds):
    s2, seconds = scored(judge, ["s2"], (256, 256), method="anneal").max(axis=(0, 1))
    assert seconds <= 10 * peer_seconds
    assert s2 <= 1


def test_mrf(judge, peer_seconds):
    found = scored(judge, THESIS, (256, 256), (0, 0, 128, 128), method="mrf", window=11)
    assert found[..., -1].max() <= 10 * peer_seconds


def test_pyramid(judge, peer_seconds):
    found = scored(judge, THESIS, (512, 512), method="pyramid")
    assert found[..., -1].max() <= 3 * peer_seconds
    assert np.all(np.median(found, axis=0).max(axis=0)[:-1] < [worst for worst, _ in THESIS.values()])


@pytest.mark.parametrize("key", ["lineal", "chords", "pore_size", "s2"])
def test_descriptors_beside_porespy(key):
    """CPU seconds. PoreSpy measures the pores alone, and MicroStudio both phases. PoreSpy's S2 needs over 6 GB."""
    porespy = pytest.importorskip("porespy", reason="install porespy to time it")
    pores, metrics, filters = volume("berea")[:256, :256, :256] == 0, porespy.metrics, porespy.filters

    def along_each_axis(transform, distribution):
        return lambda mask: [distribution(transform(mask, axis=axis)) for axis in range(3)]

    peers = {
        "s2": metrics.two_point_correlation,
        "lineal": along_each_axis(filters.distance_transform_lin, metrics.lineal_path_distribution),
        "chords": along_each_axis(filters.apply_chords, metrics.chord_length_distribution),
        "pore_size": lambda mask: metrics.pore_size_distribution(filters.local_thickness(mask)),
    }

    def cpu_seconds(work, small, large):
        work(small)
        start = time.process_time()
        work(large)
        return time.process_time() - start

    with thread_limit(1):
        samples = Sample.of(ms.load(pores[:48, :48, :48]), 16), Sample.of(ms.load(pores), 32)
        ours = cpu_seconds(lambda sample: measure_all(sample, [key]), *samples)
    theirs = cpu_seconds(peers[key], pores[:48, :48, :48], pores)
    print(f"\n{key}: {ours:.2f} CPU s, PoreSpy {porespy.__version__} {theirs:.2f}, {theirs / ours:.1f} times")
    assert theirs >= 3 * ours


def test_counts_past_two_to_the_31():
    """The estimators' own counters, on a real array of that size. It needs about 10 GB."""
    stripes = np.tile(np.array([1] * 63 + [0], np.uint8), (1400, 1280, 20))
    found = measure_all(Sample(ms.load(stripes[:8, :8]), stripes, 2, (0, 1)), ["fraction", "lineal_x", "surface"])
    assert np.count_nonzero(stripes) > 2**31
    assert found["fraction"].values["1"] == pytest.approx(63 / 64)
    assert found["lineal_x"].values["1"] == pytest.approx([63 / 64, 62 / 64, 61 / 64], rel=2e-3)

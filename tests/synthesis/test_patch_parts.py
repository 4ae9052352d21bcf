import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.morphology import skeletonize

from microstudio.synthesis.patch import search
from microstudio.synthesis.patch.grid import SIDE, STRIDE, Grid
from microstudio.synthesis.patch.network import Network
from microstudio.synthesis.patch.patterns import PatternFit, measure_energy
from microstudio.synthesis.patch.vote import vote, with_margin
from tests.materials import ROOT, blobs, boundaries, field, grain_counts


@given(st.integers(8, 40), st.integers(8, 40), st.booleans(), st.sampled_from([4, 8]))
def test_vector_code_equals_plain_numpy(height, width, periodic, channels):
    rng = np.random.default_rng(height)
    exemplar = rng.integers(0, 256, (21, 26, channels), np.uint8)
    grid = Grid.covering((height, width), STRIDE, periodic)
    sources = rng.integers(0, (14, 19), (len(grid.rows), len(grid.columns), 2), np.int32)
    canvas = vote(sources, grid, exemplar, sigma=1e9)
    rules = search.Rules(np.zeros((7, 10), np.float32), 0, 0.0, 4, False, 1)
    found, mean_distance = search.improve(sources, grid, with_margin(canvas, grid), exemplar, rules)
    sums, counts, distances = np.zeros(canvas.shape), np.zeros(canvas.shape), []
    for i, j in np.ndindex(sources.shape[:2]):
        place = np.ix_((grid.rows[i] + np.arange(SIDE)) % height, (grid.columns[j] + np.arange(SIDE)) % width)
        before, after = (exemplar[y : y + SIDE, x : x + SIDE].astype(int) for y, x in (sources[i, j], found[i, j]))
        sums[place] += before
        counts[place] += 1
        distances.append(((canvas[place] - after) ** 2).sum())
        assert distances[-1] <= ((canvas[place] - before) ** 2).sum()
    np.testing.assert_allclose(canvas, sums / counts, atol=0.501)
    assert mean_distance == pytest.approx(np.mean(distances))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("cuts", [[0.3], [-0.5, 0.5]])
def test_counts_kept_through_flips_equal_a_recount(periodic, cuts):
    exemplar, start = (np.digitize(field((100, 130), n, n), cuts).astype(np.uint8) for n in (2, 1))
    fit = PatternFit(exemplar, start, np.zeros((100, 130, 4), np.uint8), periodic, None, np.random.default_rng(0))
    for _ in range(3):
        fit.sweep(0.0)
    assert np.count_nonzero(fit.labels != start) > 1000
    for kept, recounted in zip(fit.energy, measure_energy(exemplar, fit.labels, periodic), strict=True):
        np.testing.assert_allclose(kept, recounted, atol=1e-6)


@pytest.mark.parametrize(
    "labels",
    [blobs((200, 200)), blobs((200, 200), cut=-1), (np.indices((99, 200))[0] % 20 < 2).astype(np.uint8)],
    ids=["particles", "holes", "thin stripes"],
)
def test_only_a_net_of_walls_is_a_network(labels):
    assert Network.find(labels, 2) is None


def test_repair_leaves_a_whole_network_alone():
    for whole in (boundaries(), skeletonize(boundaries()).astype(np.uint8)):
        assert (Network.find(whole, 2).repair(whole, periodic=False) != whole).mean() < 0.002


def test_repair_closes_gaps():
    whole = boundaries()
    network = Network.find(whole, 2)
    broken = whole.copy()
    for y, x in np.argwhere(whole)[200::400]:
        broken[max(y - 3, 0) : y + 4, max(x - 3, 0) : x + 4] = 0
    assert grain_counts(broken == 1)[0] < 0.85 * grain_counts(whole == 1)[0]
    repaired = network.trim(network.repair(broken, periodic=False))
    assert grain_counts(repaired == 1)[0] == pytest.approx(grain_counts(whole == 1)[0], rel=0.05)
    assert (repaired != whole).mean() < 0.012


def test_warming_up_leaves_nothing_to_compile():
    script = """
import sys, numba, microstudio as ms
from microstudio.synthesis.registry import warm_up
from tests.synthesis.test_patch import EXEMPLARS
def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("microstudio.")]
    kernels = [one for m in modules for one in vars(m).values() if isinstance(one, numba.core.dispatcher.Dispatcher)]
    return {kernel.__name__: len(kernel.signatures) for kernel in kernels if kernel.signatures}
warm_up("patch", "labels", "picture"), warm_up("patch", "grey", "picture")
warm_up("patch", "labels", "picture", True), warm_up("patch", "grey", "picture", True)
before = compiled()
for exemplar in EXEMPLARS.values():
    ms.reconstruct(exemplar, (90, 70), orientation=[0, 90], feature_size=1.2)
    for periodic in (False, True):
        ms.reconstruct(exemplar, (90, 70), periodic=periodic)
assert compiled() == before, (before, compiled())
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)

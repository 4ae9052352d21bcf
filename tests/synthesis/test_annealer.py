import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microstudio.synthesis.patch.volume import goals
from microstudio.synthesis.patch.volume.annealer import Annealer
from microstudio.synthesis.patch.volume.energy import Energy
from microstudio.synthesis.patch.volume.enlarge import enlarge
from tests.materials import field


def labels_of(shape, phases, seed):
    values = field(shape, 1.5, seed)
    return np.digitize(values, np.quantile(values, np.arange(1, phases) / phases)).astype(np.uint8)


@settings(max_examples=16)
@given(st.integers(2, 8), st.integers(0, 3), st.booleans(), st.sampled_from([1, 2]), st.integers(0, 99))
def test_the_running_counts_equal_a_fresh_count(phases, sections, periodic, stride, seed):
    rng = np.random.default_rng(seed)
    if sections:
        goal = goals.of_sections([labels_of((90, 100), phases, k) for k in range(sections)], phases)
    else:
        goal = goals.of_volume(labels_of((40, 40, 40), phases, 0), phases)
    start = labels_of(rng.integers(22, 60, 3), phases, seed)
    annealer = Annealer(goal, start, stride, periodic, rng)
    assert annealer.sweep(20, 1) > 100
    fresh = Energy(goal, annealer.labels, stride, periodic)
    counted = fresh.weights > 0
    np.testing.assert_allclose(annealer.energy.excess[counted], fresh.excess[counted], atol=1e-4)


def test_cold_sweeps_lower_the_energy_and_spare_pinned_voxels():
    goal, start = goals.of_sections([labels_of((128, 128), 2, 0)], 2), labels_of((40, 40, 40), 4, 1) % 2
    pinned = np.random.default_rng(0).random(start.shape) < 0.1
    annealer = Annealer(goal, start, 1, True, np.random.default_rng(0), pinned)
    before = annealer.misfit
    for _ in range(6):
        annealer.sweep(0, 1)
    assert annealer.misfit < before / 20
    np.testing.assert_array_equal(annealer.labels[pinned], start[pinned])


@given(st.integers(2, 5), st.integers(0, 99))
def test_enlarging_keeps_the_fractions(phases, seed):
    coarse = labels_of((20, 17, 23), phases, seed)
    goal = goals.of_volume(coarse, phases)
    assert goals.shares(enlarge(coarse, (41, 34, 45), goal, 1, seed), phases) == pytest.approx(
        goal.fractions, abs=0.012
    )

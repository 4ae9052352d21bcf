from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import microstudio as ms
from microstudio.synthesis.anneal import engine, functions, swaps
from microstudio.synthesis.anneal.goals import Goals
from microstudio.synthesis.anneal.state import energy, lay_out, recount
from tests.materials import blobs, field, packing
from tests.runs import request_for

ALL_TERMS = {"lineal_weight": 1, "chords_weight": 2, "cluster_weight": 0.5}


def anneal(exemplar, shape, **options):
    return ms.reconstruct(exemplar, shape, **{"method": "anneal", "seed": 1, "cooling": 0.6, **options})


def laid_out(shape, phases, seed, **options):
    exemplar = ms.load(np.digitize(field((24,) * len(shape), 1.0, seed), [-0.3, 0.6][: phases - 1]))
    request = request_for(exemplar, shape, "anneal", seed, **options)
    goals = Goals.of(request, request.options)
    start = np.random.default_rng(seed).permutation(np.arange(np.prod(shape)) % phases).astype(np.uint8)
    return goals, *lay_out(start.reshape(shape), goals)


@settings(max_examples=15)
@given(
    st.sampled_from([(1, 60), (9, 14), (16, 16), (2, 7), (5, 6, 8), (1, 8, 9)]),
    st.integers(2, 3),
    st.booleans(),
    st.integers(0, 99),
)
def test_incremental_counts_equal_a_recount(shape, phases, at_interfaces, seed):
    goals, state, clusters = laid_out(shape, phases, seed, directions="many", **ALL_TERMS)
    before = state.phases.copy()
    tried, now, _ = swaps.anneal(
        state, clusters, seed, np.empty(3000), energy(state) / 30, at_interfaces, (energy(state), 0), (-1.0, 10**6)
    )
    assert tried == 3000
    assert (state.phases != before).any()
    assert (np.bincount(state.phases) == np.bincount(before)).all()
    assert (state.excess == recount(state.phases.reshape(shape), goals)).all()
    assert now == pytest.approx(energy(state))


@pytest.mark.parametrize("periodic", [False, True])
def test_functions_along_a_slant_equal_brute_force(periodic):
    mask, (dy, dx) = blobs((14, 17), 1.0, cut=0) > 0, (1, -2)
    numbers = functions.cluster_numbers(mask, periodic)

    def share(array, steps, test):
        lines = [[(y + k * dy, x + k * dx) for k in range(steps + 1)] for y, x in np.ndindex(mask.shape)]
        inside = [line for line in lines if periodic or all(0 <= y < 14 and 0 <= x < 17 for y, x in line)]
        return np.mean([test([array[y % 14, x % 17] for y, x in line]) for line in inside])

    lineal = [share(mask, r, all) for r in range(5)]
    cluster = [share(numbers, r, lambda line: line[0] == line[-1] != 0) for r in range(5)]
    chords = [r * share(mask, r + 1, lambda line: all(line[1:-1]) and not (line[0] or line[-1])) for r in (1, 2, 3)]
    assert functions.measure(functions.LINEAL, mask, (dy, dx), 4, periodic) == pytest.approx(lineal)
    assert functions.measure(functions.CLUSTER, numbers, (dy, dx), 4, periodic) == pytest.approx(cluster)
    assert functions.measure(functions.CHORDS, mask, (dy, dx), 4, periodic) == pytest.approx([0, *chords, 0])


def test_clusters_join_across_a_periodic_edge():
    mask = np.array([[1, 0, 0, 1], [0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0]], bool)
    assert [len(np.unique(functions.cluster_numbers(mask, periodic))) - 1 for periodic in (False, True)] == [3, 2]


def test_the_first_temperature_accepts_half_of_the_uphill_swaps():
    rises = np.random.default_rng(0).normal(size=500) * 1e-3
    temperatures = engine.schedule(rises, 1e-9, 0.9)
    assert np.exp(-rises[rises > 0] / temperatures[0]).mean() == pytest.approx(0.5)
    assert temperatures[1:] / temperatures[:-1] == pytest.approx(0.9)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_periodic_rods_are_recovered_exactly(seed):
    rods = replace(ms.load(np.arange(200) % 100 < 50), periodic=True)
    result = anneal(rods, (200,), seed=seed, cooling=0.9).data[0]
    assert any((np.roll(result, shift) == rods.data[0]).all() for shift in range(100))


def test_both_rules_stop_a_run_and_the_energy_is_reported():
    def last(**options):
        anneal(blobs(), (48, 48), progress=(seen := []).append, **options)
        return seen[-1]

    met, stuck = last(tolerance=1e-2), last(tolerance=0, failures=300)
    assert "tolerance" in met.stage
    assert met.energy[-1][1] <= 1e-2 < met.energy[0][1]
    assert "300 in a row" in stuck.stage
    assert stuck.energy[-1][0] > met.energy[-1][0]


def test_three_phases_keep_their_values_fractions_and_s2():
    exemplar = ms.load(np.array([-1, 7, 200])[np.digitize(field(), [-0.5, 0.6])])
    result = anneal(exemplar, (96, 96))
    assert result.fractions == pytest.approx(exemplar.fractions, abs=1e-4)
    assert result.periodic
    assert ms.compare(exemplar, np.tile(result.data, (3, 3))).errors["s2"] < 0.03  # it is fitted as it wraps
    assert (anneal(exemplar, (96, 96), threads=1).data == result.data).all()


def test_a_slant_needs_more_than_the_axes():
    y, x = np.indices((128, 128))
    exemplar = blobs((128, 256), (0.8, 5), cut=0)[(y + x) % 128, x]

    def slant(**options):
        mask = anneal(exemplar, (64, 64), **options).data
        return np.mean(mask[2:, 2:] != mask[:-2, :-2]) - np.mean(mask[2:, :-2] != mask[:-2, 2:])

    assert slant() > 0.2
    assert abs(slant(isotropic=True)) < 0.03
    assert slant(directions="axes") < slant() - 0.03


def test_a_hybrid_meets_the_lineal_path_that_s2_alone_misses():
    exemplar = packing((200, 200), 5, 0.3)
    alone, hybrid = (anneal(exemplar, (128, 128), directions="axes", lineal_weight=w) for w in (0, 1))
    errors = [ms.compare(exemplar, np.tile(one.data, (3, 3))).errors["lineal"] for one in (alone, hybrid)]
    assert errors[1] < errors[0] / 2
    assert [ms.compare(exemplar, one).checks["lineal"].fitted for one in (alone, hybrid)] == [False, True]


@pytest.mark.filterwarnings("ignore:.*disagree")
def test_sections_and_volumes_give_their_anisotropy():
    volume = blobs((48, 48, 48), (3, 1, 1), cut=0)
    for exemplar in (volume, [volume[0], volume[:, 0]]):
        result = anneal(exemplar, (20, 20, 20), directions="axes").data
        along, down, across = (np.mean(np.diff(result, axis=axis) != 0) for axis in range(3))
        assert along < 0.6 * min(down, across)


@pytest.mark.parametrize(
    ("exemplar", "shape", "options", "message"),
    [
        (field(), (32, 32), {}, "needs phases"),
        (blobs(), (32, 32), {"s2_weight": 0}, "nothing to fit"),
        (blobs(), (32, 32), {"only_phase": 3}, "there are 2"),
        (blobs(), (16, 16, 16), {"cluster_weight": 1}, "connected in 3D"),
        (blobs(), (1, 1), {}, "too few"),
        (blobs()[0], (32, 32), {}, "makes only lines"),
        ("formula:debye", (32, 32), {"lineal_weight": 1}, "S2 alone"),
        ("formula:debye", (32, 32), {"method": "patch", "cooling": None}, "no option|anneal method"),
    ],
)
def test_refusals(exemplar, shape, options, message):
    with pytest.raises(ms.MicroStudioError, match=message):
        anneal(exemplar, shape, **options)

"""How often the verdict is wrong, on real materials."""

import statistics
import time
from collections import Counter

import numpy as np
import pytest

import microstudio as ms
from tests.benchmarks import verdict_cases as cases
from tests.materials import blobs, real_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
both_halves = pytest.mark.parametrize("half", cases.PICTURES)


def outcome_of(comparison):
    if comparison.verdict == "pass":
        return "green" if comparison.confidence == "clear" else "weak"
    return comparison.verdict


def shares(title, comparisons, usual):
    """Prints the counts, and each case whose outcome is not among the usual ones."""
    outcomes = {name: outcome_of(one) for name, one in comparisons.items()}
    counts = Counter(outcomes.values())
    print(f"\n{title}: {dict(counts)} of {len(outcomes)}")
    for name, outcome in outcomes.items():
        if outcome not in usual:
            print(f"  {name}: {comparisons[name].summary}")
    return Counter({outcome: count / len(outcomes) for outcome, count in counts.items()})


@both_halves
def test_impostors(half, tell):
    def lightness(picture):
        """Of a part, since the score takes a minute on the largest."""
        return np.atleast_3d(picture)[:448, :448].mean(axis=-1)

    comparisons = {
        f"{name}, {how}": ms.compare(exemplar, impostor)
        for name, exemplar in cases.exemplars(half).items()
        for how, impostor in cases.impostors_of(exemplar).items()
        if tell.score(lightness(exemplar), lightness(impostor)) > 0.9
    }
    found = shares(f"Impostors, {half}", comparisons, ("fail",))
    assert found["fail"] >= 0.9
    assert not found["green"]


@both_halves
def test_default_results_and_altered_ones(half):
    made, altered = {}, {}
    for name, exemplar in cases.exemplars(half).items():
        result = ms.reconstruct(exemplar, seed=1)
        made[name] = ms.compare(exemplar, result)
        altered |= {
            f"{name}, {how}": ms.compare(exemplar, one) for how, one in cases.alterations_of(result.data).items()
        }
    green = shares(f"Default results, {half}", made, ("green",))["green"]
    assert shares(f"Altered results, {half}", altered, ("fail", "weak"))["green"] <= 0.05
    assert green >= 0.75


@both_halves
def test_pairs_of_real_samples(half):
    comparisons = {name: ms.compare(*pair) for name, *pair in cases.real_pairs(half)}
    assert shares(f"Real pairs, {half}", comparisons, ("green", "weak"))["fail"] <= 0.1


def test_how_often_a_true_sample_fails():
    pairs = ((blobs((256, 256), seed=seed), blobs((256, 256), seed=seed + 1000)) for seed in range(300))
    failed = [ms.compare(*pair).verdict for pair in pairs].count("fail")
    print(f"\n{failed} of 300 true samples fail")
    assert failed <= 15


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("li2018_sandstone.npy", (512, 512)),
        ("uhcs_spheroidite_cropped.png", (512, 512)),
        ("colour_grains.png", (512, 512)),
        ("li2018_sandstone.npy", (128, 128, 128)),
    ],
)
def test_a_comparison_takes_at_most_twice_the_reconstruction(name, shape):
    def seconds(work):
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    exemplar = ms.load(real_file(f"micrographs/{name}"))
    ms.compare(exemplar, result := ms.reconstruct(exemplar, shape, seed=1))
    runs = [
        (seconds(lambda: ms.compare(exemplar, result)), seconds(lambda: ms.reconstruct(exemplar, shape, seed=1)))
        for _ in range(5)
    ]
    comparing, making = map(statistics.median, zip(*runs, strict=True))
    print(f"\n{name} {shape}: compared in {comparing:.2f} s, made in {making:.2f} s")
    assert comparing <= 2 * making

import numpy as np
import pytest

import microstudio as ms
from tests.materials import grain_counts, micrograph, tone_errors

SEEDS = range(1, 6)
LI_2018 = ("alloy", "carbonate", "ceramics", "composite", "copolymer", "pmma", "sandstone")
LABELS = {
    **{f"li2018_{name}.npy": {} for name in LI_2018},
    "uhcs_spheroidite_cropped_mask.png": {},
    "nist_steel_grains_boundaries.tif": {},
    "sofc_three_phase.png": {"crop": (0, 0, 512, 512)},
}
# The most allowed, in %: for the median of the ten, and for the worst.
TARGETS = {
    "fraction": (0.5, 2),
    "s2": (1, 4),
    "lineal": (1.5, 6),
    "surface": (1, 4),
    "euler": (4, 16),
    "pattern": (1, 4),
    "foreign": (75, 110),
    "copied": (5, 100),
}
TONES = (
    "uhcs_spheroidite_cropped.png",
    "carbon_fibre_composite.png",
    "glass_fibre_composite.png",
    "nist_steel_grains_etched.tif",
    "nist_ti64_lamellar_sem.tif",
    "colour_grains.png",
    "ipf_colour_map.jpg",
    "sandstone_thin_section_blue_epoxy.png",
    "sandstone_thin_section_colour.jpg",
)


def results(exemplar):
    return [ms.reconstruct(exemplar, (512, 512), seed=seed).data for seed in SEEDS]


def row(title, figures):
    print(f"| {title} | " + " | ".join(f"{figure:.{0 if figure >= 10 else 2}f}" for figure in figures) + " |")


def test_labels(judge):
    print("\n| % | " + " | ".join(TARGETS) + " |")
    scores = []
    for name, preparation in LABELS.items():
        exemplar = ms.load(micrograph(name), **preparation)
        found = [judge.score(exemplar.data, result) for result in results(exemplar)]
        scores.append([[100 * one[key] for key in TARGETS] for one in found])
        row(exemplar.name, np.mean(scores[-1], axis=0))
    median, worst = np.median(scores, axis=0).max(axis=0), np.max(scores, axis=(0, 1))
    row("median of the ten, worst seed", median)
    row("worst of all runs", worst)
    assert np.all(np.column_stack([median, worst]) <= list(TARGETS.values()))


@pytest.mark.parametrize("name", ["uhcs_spheroidite_cropped_mask.png", "nist_steel_grains_boundaries.tif"])
def test_scatter_of_foreignness(judge, name):
    exemplar = ms.load(micrograph(name))
    made = (ms.reconstruct(exemplar, (512, 512), seed=seed).data for seed in range(100, 125))
    scores = 100 * np.array([judge.foreignness(exemplar.data, [result]) for result in made])
    print(f"\n{name}: foreign {scores.mean():.0f} on average, {scores.max():.0f} at most, {sum(scores > 110)} over 110")
    assert scores.mean() <= 110


@pytest.mark.parametrize(("name", "wall"), [("li2018_alloy.npy", 0), ("nist_steel_grains_boundaries.tif", 255)])
def test_grain_boundaries(name, wall):
    exemplar = ms.load(micrograph(name))
    ratios = np.array([grain_counts(result == wall) for result in results(exemplar)]) / grain_counts(
        exemplar.data == wall
    )
    print(f"\n{name}, over the exemplar's: E112 count, grains clear of the frame, loose ends")
    print(f"  from {ratios.min(axis=0).round(2)} to {ratios.max(axis=0).round(2)}")
    assert np.all(np.abs(ratios[:, :2] - 1) <= 0.15)
    assert np.all(ratios[:, 2] <= 1)


@pytest.mark.parametrize("name", TONES)
def test_grey_and_colour(name):
    exemplar = ms.load(micrograph(name))
    histogram, gradient = np.max([tone_errors(exemplar.data, result) for result in results(exemplar)], axis=0)
    print(f"\n| {exemplar.name} | {100 * histogram:.1f} | {100 * gradient:.1f} |")
    assert histogram <= 0.03
    assert gradient <= 0.1

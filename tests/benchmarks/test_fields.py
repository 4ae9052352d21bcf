"""Graded and oriented results, inpainting, and the brush."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import ndimage
from skimage.measure import perimeter_crofton

import microstudio as ms
from tests.benchmarks.test_accuracy import LI_2018
from tests.benchmarks.test_methods import timed
from tests.materials import (
    ROOT,
    angle_error,
    box_mask,
    circles,
    interface_rates,
    micrograph,
    real_file,
    seam_rate,
    streaks,
    windowed,
)

SEEDS = range(1, 9)
RANGES = {"sandstone": (0.1, 0.5), "ceramics": (0.2, 0.65)}


def show(title, *figures):
    print(f"| {title} | " + " | ".join(f"{figure:.3g}" for figure in figures) + " |")


def target(form, shape, low, high):
    places = np.indices(shape) / np.reshape(shape, (-1, *[1] * len(shape)))
    y, x = places[-2:]
    blobs = (
        np.exp(-((y - v) ** 2 + 2.25 * (x - u) ** 2) / (2 * width**2))
        for v, u, width in ((0.4, 0.3, 0.2), (0.65, 0.72, 0.15))
    )
    return low + (high - low) * (x if form == "ramp" else np.maximum(*blobs))


@pytest.mark.parametrize(("form", "shape"), [("ramp", (512, 768)), ("blobs", (512, 768)), ("ramp", (96, 96, 192))])
@pytest.mark.parametrize("name", RANGES)
def test_fractions(judge, name, form, shape):
    exemplar, width = ms.load(micrograph(f"li2018_{name}.npy")), 64 if len(shape) == 2 else 32
    wanted = target(form, shape, *RANGES[name])
    results = [ms.reconstruct(exemplar, shape, seed=seed, fraction=wanted, phase=1).data for seed in SEEDS]
    strict = [
        ms.reconstruct(exemplar, shape, seed=seed, fraction=wanted, phase=1, strictness=1).data for seed in SEEDS[:3]
    ]
    errors = np.array([windowed(one - wanted, width) for one in results])
    # A section has no cubes to measure, so a plain volume stands for it.
    natural = exemplar if len(shape) == 2 else ms.reconstruct(exemplar, (128, 128, 128), seed=1)
    scatter = [one.std() / windowed(natural.data, width).std() for one in errors]
    bias, worst_strict = (
        np.abs(errors.mean(axis=0)).mean(),
        max(np.abs(windowed(one - wanted, width)).mean() for one in strict),
    )
    foreign = max(judge.foreignness(exemplar.data, [one] if one.ndim == 2 else list(one)) for one in results)
    constant = max(
        abs(ms.reconstruct(exemplar, shape, seed=1, fraction=end, phase=1).data.mean() - end) for end in RANGES[name]
    )
    print("\nmean of seeds, least and most scatter, foreign, strict, constant")
    show(f"{name}, {form}, {len(shape)}D", bias, min(scatter), max(scatter), 100 * foreign, worst_strict, constant)
    assert bias <= 0.015
    assert 0.5 <= min(scatter) <= max(scatter) <= 1.5
    assert worst_strict <= 0.012
    assert constant <= 0.002
    assert foreign < 1.3


@pytest.mark.parametrize("name", ["copolymer", "lamellae", "streaks", "pearlite"])
def test_circles(name):
    exemplar = {
        "copolymer": lambda: ms.load(micrograph("li2018_copolymer.npy")),
        "lamellae": lambda: ms.load("gallery:lamellae", phases=2),
        "streaks": lambda: ms.load(ndimage.rotate(streaks((400, 400)), 30, reshape=False)[72:328, 72:328] > 0.4),
        "pearlite": lambda: ms.load(micrograph("uhcs_pearlite_infobar.tif"), crop=(0, 0, 400, 400), phases=2),
    }[name]()
    masks = [
        ms.reconstruct(exemplar, (512, 512), seed=seed, orientation=circles(512)).indices == 1 for seed in SEEDS[:3]
    ]
    own = exemplar.indices == 1
    angle = max(angle_error(mask, circles(512)) for mask in masks)
    fraction = max(abs(mask.mean() - own.mean()) for mask in masks)
    interface = max(abs(perimeter_crofton(mask) / mask.size / perimeter_crofton(own) * own.size - 1) for mask in masks)
    show(f"\n{name}: degrees, fraction, interface %", angle, fraction, 100 * interface)
    assert angle <= 5
    assert fraction <= 0.01
    assert interface <= 0.1


def interpolated(picture, hole):
    """Eq. 4.5, on the healthy part of 25² windows."""
    sums, cover = (ndimage.uniform_filter(one * 1.0, 25, mode="constant") for one in ((picture == 1) & ~hole, ~hole))
    known = np.argwhere(~hole)[::3]
    weights = np.sum((np.argwhere(hole)[::7, None] - known) ** 2.0, axis=-1) ** -2
    return np.mean(weights @ (sums / cover.clip(1e-9))[*known.T] / weights.sum(axis=1))


@pytest.mark.parametrize("name", [*LI_2018, "bone"])
def test_inpainting(name):
    if name == "bone":
        volume = ms.load(real_file("volumes/graded_bone_128.tif"), phases=2).data
        cases = [(volume.take(index, axis), (44, 84)) for axis in range(3) for index in (40, 64, 88)]
    else:
        cases = [(np.load(micrograph(f"li2018_{name}.npy")), (at, at + 80)) for at in (40, 88, 140)]
    misses, seams = [], []
    for picture, side in cases:
        hole = box_mask(picture.shape, side, side)
        fills = [ms.reconstruct(picture, inpaint=hole, seed=seed).data for seed in SEEDS]
        assert all(np.array_equal(fill[~hole], picture[~hole]) for fill in fills)
        misses.append(abs(np.mean([fill[hole] == 1 for fill in fills]) - interpolated(picture, hole)))
        seams.append(np.mean([seam_rate(fill, hole) for fill in fills]) / interface_rates(picture).mean())
    print(f"\n{name}: fraction {np.round(misses, 3)}, seam {np.round(seams, 2)}")
    assert max(misses) <= 0.03
    assert max(seams) <= 1.25


@pytest.mark.parametrize("name", RANGES)
def test_a_graded_picture_within_one_g(name, peer_seconds):
    path, ramp = micrograph(f"li2018_{name}.npy"), np.linspace(*RANGES[name], 512)
    seconds = [timed(ms.reconstruct, path, (512, 512), seed=seed, fraction=ramp, phase=1)[1] for seed in range(6)][1:]
    show(f"\n{name}: seconds, G", np.median(seconds), np.median(seconds) / peer_seconds)
    assert np.median(seconds) <= peer_seconds


def test_the_brush():
    """Needs a display."""
    command = [sys.executable, "-m", "tests.benchmarks.time_painting", micrograph("li2018_sandstone.npy")]
    found = json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    print("\n" + "\n".join(f"{name}: {figure:.3g}" for name, figure in found.items()))
    assert all(figure >= 30 for name, figure in found.items() if name.startswith("frames"))
    assert all(figure <= 0.3 for name, figure in found.items() if name.startswith("seconds") and "short" in name)

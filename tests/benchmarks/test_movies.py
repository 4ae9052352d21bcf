"""Movies at twice the width and height, by measures that share no code with the product."""

import subprocess
import sys
import time

import numpy as np
import pytest

import microstudio as ms
from tests.materials import real_file
from tests.movies import changed_shares, exponent, flat_regions, grain_densities

pytestmark = pytest.mark.filterwarnings("ignore")
LABELS = {
    "gallery:spinodal": {},
    "gallery:grain-growth": {"thresholds": [60]},
    "spinodal_axes.mp4": {"phases": 2},
    "spinodal_margins.gif": {"phases": 2},
}
GRAINS = {
    "gallery:grain-growth": {},
    "grain_growth.gif": {"trim": (0, 23)},
    "grain_growth_axes.mp4": {"grid": (200, 200)},
}


def doubled(name, preparation, peer_seconds):
    """With what misses the targets that all movies share."""
    exemplar = ms.load(name if ":" in name else real_file(f"movies/{name}"), **preparation)
    ms.reconstruct(ms.load(exemplar, trim=(1, 2)), (64, 64))
    start = time.perf_counter()
    result = ms.reconstruct(exemplar, tuple(2 * side for side in exemplar.shape[1:]), seed=1)
    cost = (time.perf_counter() - start) * 512**2 / np.prod(result.shape) / peer_seconds
    known, found = (changed_shares(one, 0 if one.phases else 10) for one in (exemplar, result))
    overall, most = found.sum() / known.sum(), np.max(found / known.clip(1e-9))
    print(f"\n{name}: {cost:.2f} G a frame at 512², change {overall:.2f}, at most {most:.2f}")
    return exemplar, result, ["speed"] * int(cost > 0.25) + ["change"] * int(not 0.7 <= overall <= 1.5 or most > 2)


@pytest.mark.parametrize("name", LABELS)
def test_labels(name, judge, peer_seconds):
    exemplar, result, misses = doubled(name, LABELS[name], peer_seconds)
    rows = []
    for frames in zip(exemplar.data, result.data, strict=True):
        each = [judge.errors(*(judge.statistics([one == p.value], 32) for one in frames), 1) for p in exemplar.phases]
        rows.append([100 * max(one[key] for one in each) for key in ("s2", "surface")])
    (s2, surface), worst = np.median(rows, axis=0), np.max(rows, axis=0)[1]
    print(f"median s2 {s2:.2f}%, median surface {surface:.2f}%, worst surface {worst:.2f}%")
    assert (s2 <= 2, surface <= 3, worst <= 10, misses) == (True, True, True, [])


@pytest.mark.parametrize("name", GRAINS)
def test_grains(name, peer_seconds):
    *movies, misses = doubled(name, GRAINS[name], peer_seconds)
    known, found = (np.array([grain_densities(flat_regions(frame)) for frame in one.data]) for one in movies)
    errors = np.abs(found / known - 1)[known[:, 2] >= 30, :2].max(axis=0, initial=0)
    wanted, made = exponent(known[:, 0]), exponent(found[:, 0])
    print(
        f"{known[0, 2]:.0f} to {known[-1, 2]:.0f} grains; per area {errors[0]:.1%}, cut ones as whole {errors[1]:.1%}"
    )
    print(f"exponent {made:.3f} for {wanted:.3f}")
    assert (errors.max() <= 0.15, abs(made / wanted - 1) <= 0.1, misses) == (True, True, [])


def test_colour(peer_seconds):
    assert not doubled("spinodal_margins.gif", {}, peer_seconds)[2]


def test_memory_does_not_grow_with_the_frames(tmp_path):
    peaks = []
    for every in (10, 1):
        words = [
            str(real_file("movies/spinodal_axes.mp4")),
            "--phases",
            "2",
            "--every",
            str(every),
            "--size",
            "512x512",
        ]
        script = "import resource, sys; from microstudio.__main__ import main; main(sys.argv[1:]); "
        script += "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
        command = [sys.executable, "-c", script, "reconstruct", *words, "-o", str(tmp_path / "out.tif")]
        peaks.append(int(subprocess.run(command, check=True, capture_output=True).stdout.split()[-1]) / 1024)
    print(f"\npeak memory: {peaks[0]:.0f} MB for 50 frames, {peaks[1]:.0f} MB for 500")
    assert peaks[1] < 1.1 * peaks[0]

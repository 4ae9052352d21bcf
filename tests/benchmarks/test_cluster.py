"""Ensembles and stores: speed on two workers, memory, seams; and the intervals of fractions."""

import itertools
import json
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

import microstudio as ms
from microstudio.synthesis.sampling import TILE_SIZES
from microstudio.synthesis.tiles.grid import TileGrid
from tests.benchmarks.test_methods import timed
from tests.materials import micrograph
from tests.study.test_sample_size import field
from tests.synthesis.test_tiles import border_steps

pytestmark = pytest.mark.filterwarnings("ignore")
KEYS = ("fraction", "s2", "lineal", "surface", "euler", "pattern")


def command(name, output, shape, *words):
    """The seconds of the whole command, and the most gigabytes of any of its processes."""
    words = [micrograph(name), "-o", output, "--size", "x".join(map(str, shape[::-1])), "--seed", 1, "--json", *words]
    start, most = time.perf_counter(), 0
    with subprocess.Popen(
        [sys.executable, "-m", "microstudio", "reconstruct", *map(str, words)], stdout=subprocess.PIPE
    ) as run:
        while True:
            with suppress(psutil.Error):
                most = max(
                    most,
                    *(one.memory_info().rss for one in (psutil.Process(run.pid), *psutil.Process(run.pid).children())),
                )
            with suppress(subprocess.TimeoutExpired):
                assert "errors" in json.loads(run.communicate(timeout=0.1)[0])
                return time.perf_counter() - start, most / 1e9


@pytest.mark.parametrize(("shape", "words"), [((1024, 1024), ("--count", 64)), ((8192, 8192), ())])
def test_two_workers(tmp_path, shape, words):
    ms.reconstruct(micrograph("li2018_sandstone.npy"), (64, 64))
    one, two = (
        command("li2018_sandstone.npy", tmp_path / f"{n}{'' if words else '.zarr'}", shape, *words, "--workers", n)[0]
        for n in (1, 2)
    )
    print(f"\n{shape} {words}: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f} times")
    assert one / two >= 1.7


@pytest.mark.parametrize(
    ("shape", "tenth", "held"), [((8192,) * 2, (2590,) * 2, (2048,) * 2), ((512,) * 3, (238,) * 3, (192,) * 3)]
)
def test_time_and_memory(tmp_path, shape, tenth, held):
    ms.reconstruct(exemplar := micrograph("li2018_sandstone.npy"), (32,) * len(shape))
    pace = timed(ms.reconstruct, exemplar, held, seed=1)[1] / np.prod(held)
    (short, little), (long, much) = (
        command("li2018_sandstone.npy", tmp_path / f"{one[0]}.zarr", one) for one in (tenth, shape)
    )
    print(
        f"\n{shape}: {long:.0f} s, {much:.2f} GB, {long / np.prod(shape) / pace:.2f} of the time in memory; "
        f"a tenth: {short:.1f} s, {little:.2f} GB"
    )
    assert much <= 2
    assert long / np.prod(shape) <= 2 * pace
    assert long <= 12 * short


@pytest.mark.parametrize("name", ["sandstone", "ceramics", "carbonate", "alloy"])
@pytest.mark.parametrize(("shape", "side"), [((4096, 4096), 256), ((192, 384, 384), 64)])
def test_seams(judge, tmp_path, name, shape, side):
    exemplar = ms.load(micrograph(f"li2018_{name}.npy"))
    values = ms.reconstruct_store(exemplar, tmp_path / "a.zarr", shape, seed=1).read()
    grid = TileGrid.covering(shape, TILE_SIZES[len(shape)], False)
    depths = [(edges[1] // 2, edges[1] // 2 + side) for edges in grid.edges[:-2]]
    borders = [edges[1:-1] for edges in grid.edges[-2:]]
    middles = [np.convolve(edges, (0.5, 0.5), "valid").astype(int) for edges in grid.edges[-2:]]
    across = [*itertools.product(borders[0], middles[1]), *itertools.product(middles[0], borders[1])]

    def scores(centres):
        corners = itertools.product([start for pair in depths for start in pair] or [None], centres)
        windows = ((z, tuple(slice(at - side // 2, at + side // 2) for at in centre)) for z, centre in corners)
        found = [
            judge.score(exemplar.data, (values if z is None else values[z - side : z])[..., *box])
            for z, box in itertools.islice(windows, 12)
        ]
        return 100 * np.array([[one[key] for key in KEYS] for one in found])

    straddling, within = scores(across), scores(list(itertools.product(*middles)))
    print(f"\n{name} {shape}: interfaces across borders {(ratio := border_steps(values, grid)):.3f}")
    for key, a, b in zip(KEYS, straddling.T, within.T, strict=True):
        print(f"  {key}: {a.mean():.1f} across, {b.mean():.1f} ± {b.std(ddof=1):.1f} within", end="")
    assert abs(ratio - 1) <= 0.1
    assert (straddling.mean(axis=0) <= within.mean(axis=0) + 2 * within.std(axis=0, ddof=1)).all()


@pytest.mark.parametrize(
    ("shape", "sigma", "fraction"),
    [
        ((256, 256), 2, 0.3),
        ((256, 256), 6, 0.5),
        ((256, 256), (8, 1), 0.1),
        ((128, 128), 6, 0.3),
        ((64, 64, 64), 2, 0.2),
    ],
)
def test_intervals(shape, sigma, fraction):
    found = [ms.sample_size(field(seed, shape, sigma, fraction)).fractions[1] for seed in range(200)]
    print(
        f"\n{shape}, σ {sigma}, {fraction}: {(share := np.mean([one.low < fraction < one.high for one in found])):.1%}"
    )
    assert 0.9 <= share <= 0.98

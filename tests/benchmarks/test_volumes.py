import functools
import io
import json
import statistics
import subprocess
import sys
import time
import zipfile

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import microstudio as ms
from microstudio.core.parallel import run_all
from tests.benchmarks import transport
from tests.benchmarks.test_accuracy import SEEDS, row
from tests.benchmarks.test_speed import whole_command
from tests.materials import ROOT, grain_counts, micrograph, packing, real_file, tone_errors

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CUBE = (128, 128, 128)
MATERIALS = ("berea", "nmc", "carbonate", "ceramics", "sandstone")
MEDIANS = {"fraction": 1, "s2": 2, "lineal": 2.5, "surface": 1.5, "euler": 5, "pattern": 2, "foreign": 110}


@functools.cache
def volume(name):
    """0 is pore in all of them."""
    if name == "berea":
        return tifffile.imread(io.BytesIO(zipfile.ZipFile(real_file("volumes/berea_400.zip")).read("berea.tif")))
    return ms.load(real_file("volumes/nmc_electrode_256.tif")).data if name == "nmc" else packing((256,) * 3, 10, 0.66)


@functools.cache
def section(name):
    if name not in ("berea", "nmc", "packing"):
        return np.load(micrograph(f"li2018_{name}.npy"))
    shares = np.array([(volume(name) == value).mean(axis=(1, 2)) for value in np.unique(volume(name)[0])]).T
    return volume(name)[np.linalg.norm(shares - shares.mean(axis=0), axis=1).argmin()]


def timed(exemplar, shape, seed):
    exemplar = ms.load(exemplar)
    if seed == 1:
        ms.reconstruct(exemplar, (8, 8, 8), effort=0.25)
    start = time.perf_counter()
    return ms.reconstruct(exemplar, shape, seed=seed).data, time.perf_counter() - start


@functools.cache
def runs(name):
    """Five results, and their median time."""
    results, seconds = zip(*(timed(section(name), CUBE, seed) for seed in SEEDS), strict=True)
    return results, statistics.median(seconds)


def test_speed_and_memory(peer_seconds, tmp_path):
    times = {name: runs(name)[1] for name in MATERIALS}
    print("\n" + ", ".join(f"{name} {t:.2f} s = {t / peer_seconds:.1f} G" for name, t in times.items()))
    assert max(times.values()) <= 6 * peer_seconds
    for name in ("berea", "nmc"):
        np.save(tmp_path / "section.npy", section(name))
        wall, _, peak = whole_command(
            "reconstruct", tmp_path / "section.npy", "-o", tmp_path / "a.tif", "--size", "256x256x256"
        )
        seconds = timed(section(name), (256,) * 3, 2)[1]
        print(f"{name} 256³: {seconds:.1f} s = {seconds / times[name]:.1f} × 128³; command {wall:.0f} s, {peak:.2f} GB")
        assert seconds <= 10 * times[name]
        assert peak <= 2


def test_sections(judge):
    print("\n| % | " + " | ".join(MEDIANS) + " |")
    scores = []
    for name in MATERIALS:
        found = [judge.score(section(name), result) for result in runs(name)[0]]
        scores.append([[100 * one[key] for key in MEDIANS] for one in found])
        row(name, np.mean(scores[-1], axis=0))
    medians, worst = np.median(scores, axis=0).max(axis=0), np.max(scores, axis=(0, 1))
    row("median, worst seed", medians)
    row("worst run", worst)
    limits = np.array(list(MEDIANS.values()))
    assert (medians <= limits).all()
    assert (worst <= 3 * limits).all()


def test_the_solver_gives_the_reference_value():
    assert transport.diffusivity(volume("berea")[100:300, 100:300, 100:300] == 0, 0) == pytest.approx(0.037439, 0.005)


@pytest.mark.parametrize("name", ["berea", "nmc", "packing"])
def test_unseen_3d_properties(judge, name):
    def properties(labels):
        pores = labels == 0
        diffusivity = np.mean([transport.diffusivity(pores, axis) for axis in range(3)])
        return diffusivity, 1e4 * judge.euler_density(pores), 100 * transport.connected_share(pores)

    corners = 128 * np.array(list(np.ndindex((len(volume(name)) // 128,) * 3)))
    crops = [volume(name)[z : z + 128, y : y + 128, x : x + 128] for z, y, x in corners]
    true, made = (np.mean(run_all(properties, group), axis=0) for group in (crops, runs(name)[0]))
    print(f"\n{name}: D_eff, Euler number per 10⁴ voxels, connected %")
    print(f"crops {true.round(4).tolist()}, results {made.round(4).tolist()}")
    assert abs(made[2] - true[2]) <= 2
    if name != "packing":
        assert (abs(made[:2] / true[:2] - 1) <= (0.15, 0.25)).all()


def test_closed_cells():
    wanted = grain_counts(section("alloy") == 0)[0]
    for result in runs("alloy")[0]:
        sections = [one for axis in range(3) for one in np.moveaxis(result, axis, 0)[::2]]
        sizes = np.bincount(ndimage.label(result)[0].ravel())[1:]
        ratio = np.mean([grain_counts(one == 0)[0] for one in sections]) / wanted
        plain = np.mean([ndimage.label(one)[1] for one in sections]) * 4 / ndimage.label(section("alloy"))[1]
        print(
            f"alloy: {len(sizes)} cells, largest {sizes.max() / sizes.sum():.0%}; "
            f"grains per area {ratio:.2f}, counting cut ones whole {plain:.2f}"
        )
        assert abs(ratio - 1) <= 0.3
        assert sizes.max() < 0.25 * sizes.sum()


def test_berea_from_its_volume(judge, peer_seconds):
    def mean_width(pores):
        return np.mean([judge.euler_density(one) for axis in range(3) for one in np.moveaxis(pores, axis, 0)])

    exemplar, found = volume("berea")[136:264, 136:264, 136:264], []
    for seed in SEEDS:
        result, seconds = timed(exemplar, (154,) * 3, seed)
        score = judge.score(exemplar, result)
        relative = [
            abs(measure(result == 0) / measure(exemplar == 0) - 1) for measure in (mean_width, judge.euler_density)
        ]
        errors = [score["s2"], score["fraction"], score["surface"], *relative, score["copied"]]
        found.append([*np.multiply(errors, 100), seconds / peer_seconds])
    print("\n| % | s2 | fraction | surface | mean width | euler | copied | G |")
    row("worst seed", worst := np.max(found, axis=0))
    assert (worst <= (6.31, 3.26, 2.23, 1.71, 1.04, 5, 10)).all()


@pytest.mark.parametrize(
    "name",
    [
        "micrographs/uhcs_spheroidite_cropped.png",
        "micrographs/nist_steel_grains_etched.tif",
        "micrographs/colour_grains.png",
        "micrographs/sandstone_thin_section_blue_epoxy.png",
        "volumes/woven_composite_150.tif",
        "volumes/trabecular_bone_slices",
    ],
)
def test_grey_and_colour(name):
    def tall(data):
        return data.reshape(-1, *data.shape[2:])

    exemplar = ms.load(real_file(name))
    result, seconds = timed(exemplar, CUBE, 1)
    pictures = exemplar.data if exemplar.axes == "zyx" else exemplar.data[None]
    histogram = tone_errors(tall(pictures), tall(result))[0]
    gradient = tone_errors(
        *(np.concatenate([np.concatenate([one, one[::-1]]) for one in data]) for data in (pictures, result))
    )[1]
    print(f"\n{name}: histogram {histogram:.1%}, gradient {gradient:.1%}, {seconds:.1f} s")
    assert histogram <= 0.1
    if "colour_grains" not in name:  # its gradient is mostly JPEG noise, which flat grains leave out
        assert gradient <= 0.1


def test_the_3d_tab():
    """Needs a display: run it under xvfb-run where there is none."""
    command = [sys.executable, "-m", "tests.benchmarks.time_volume_tab", real_file("volumes/nmc_electrode_256.tif")]
    found = json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    print("\n" + ", ".join(f"{name} {value:.3g}" for name, value in found.items()))
    assert found["seconds to show"] <= 3
    assert min(value for name, value in found.items() if name.endswith("a second")) >= 10

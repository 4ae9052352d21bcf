"""Designing a part."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.measure import block_reduce

import microstudio as ms
from tests.benchmarks.test_methods import timed
from tests.materials import aligned_ellipses, real_file, slanted_layers, streaks

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize(("smoothed", "known"), [("sensitivity", 203.19), ("density", 218.80)])
def test_the_half_mbb_beam(peer_seconds, smoothed, known):
    ms.optimise("mbb", iterations=1)
    design, seconds = timed(ms.optimise, "mbb", filter=smoothed)
    print(f"\n{smoothed}: {design.compliance:.2f} in {seconds / peer_seconds:.2f} G")
    assert (design.compliance, seconds <= 2 * peer_seconds) == (pytest.approx(known, rel=0.01), True)


@pytest.mark.parametrize("cell", ["crosses", "frames", "gyroid"])
def test_the_cantilever_lattice(peer_seconds, cell):
    design, optimising = timed(ms.optimise, "lattice-cantilever")
    found, seconds = timed(ms.lattice, design, (80, 160, 300), cell=cell, one_piece=True)
    errors = abs(block_reduce(found.result.data, 10, np.mean) - design.density)
    print(
        f"\n{cell}: {errors.mean():.4f}, {errors.max():.4f}; "
        f"{optimising / peer_seconds:.1f} + {seconds / peer_seconds:.1f} G"
    )
    assert (errors.mean() < 0.0128, errors.max() < 0.1, ndimage.label(found.result.data)[1]) == (True, True, 1)
    assert seconds <= 60 * peer_seconds


def test_verifying_that_lattice(peer_seconds):
    design = ms.optimise("lattice-cantilever")
    found, seconds = timed(ms.verify, ms.lattice(design, one_piece=True).result, design)
    print(f"\n{found.compliances} in {seconds:.0f} s = {seconds / peer_seconds:.0f} G")
    assert found.gains["uniform"] > 0


@pytest.mark.parametrize("stiffness_by", ["estimate", "solve"])
@pytest.mark.parametrize("material", [slanted_layers, aligned_ellipses])
def test_principal_axes(material, stiffness_by):
    found = {angle: ms.principal_axes(material(angle, 256), stiffness_by=stiffness_by) for angle in range(0, 180, 15)}
    worst = max(abs((one.whole.angles - angle + 90) % 180 - 90) for angle, one in found.items())
    windows = np.concatenate([abs((one.angles.ravel() - angle + 90) % 180 - 90) for angle, one in found.items()])
    print(f"\n{material.__name__}, {stiffness_by}: {worst:.2f}° at worst; windows {np.nanmedian(windows):.2f}°")
    assert worst <= 2


@pytest.mark.parametrize("name", ["lamellae", "streaks", "ellipses"])
def test_alignment(name):
    arrays = {"streaks": (streaks((256, 256)) > 0).astype(np.uint8), "ellipses": aligned_ellipses(0, 256)}
    exemplar, design = ms.load(arrays.get(name, "gallery:lamellae"), phases=2), ms.optimise("cantilever")
    found = [
        ms.verify(ms.reconstruct(exemplar, design=design, seed=seed), design, exemplar).gains for seed in (1, 2, 3)
    ]
    print(f"\n{name}: " + "; ".join(f"{one['unaligned']:.1%}, {one['uniform']:.1%}" for one in found))
    assert min(one["unaligned"] for one in found) >= 0.3


@pytest.mark.parametrize("tolerance", [1e-6, 1e-3])
def test_homogenising_a_printed_box(peer_seconds, tolerance):
    path = real_file("gcode/slic3r_track_crossing.gcode")
    box = ms.load(path, voxel_size=0.05, crop=(1000, 980, 31, 296, 296, 16))  # three solid layers under infill
    ms.effective_properties(ms.load(box, crop=(0, 0, 0, 48, 48, 16)), elastic={0: "1:0.3", 1: "abs-road"})
    found, seconds = timed(ms.effective_properties, box, elastic={0: "empty", 1: "abs-road"}, tolerance=tolerance)
    print(
        f"\n{tolerance}: {box.fractions}, {found.stiffness_voigt.diagonal().round(4)} in {seconds / peer_seconds:.0f} G"
    )
    assert seconds <= 120 * peer_seconds

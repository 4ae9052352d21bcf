"""Speed, memory, and how alike exemplar and result behave. TAUFACTOR_PYTHON names a Python that has TauFactor."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
import scipy.fft

import microstudio as ms
from tests.materials import SHARED, real_file
from tests.properties.oracles import sphere

pytestmark = pytest.mark.filterwarnings("ignore")
TWO = {0: (1, 0.3), 1: (10, 0.3)}


def median_seconds(work):
    times = []
    for _ in range(5):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return np.median(times)


def test_the_sphere():
    labels = sphere()
    values = labels.astype(np.float32)
    unit = median_seconds(lambda: sum(scipy.fft.rfftn(values).size for _ in range(600)))
    seconds = median_seconds(lambda: ms.effective_properties(labels, elastic=TWO))
    print(f"\n{seconds:.2f} s, {seconds / unit:.2f} times 600 real FFTs")
    assert seconds <= 2.5 * unit


def test_256_cubed_fits(tmp_path):
    np.save(tmp_path / "a.npy", np.kron(sphere(), np.ones((4, 4, 4), np.uint8)))
    script = "import resource, sys, microstudio as ms; "
    script += f"print(ms.effective_properties(sys.argv[1], elastic={TWO}).seconds, "
    script += "resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)"
    output = subprocess.run([sys.executable, "-c", script, tmp_path / "a.npy"], check=True, capture_output=True).stdout
    seconds, gigabytes = map(float, output.split())
    print(f"\n{seconds:.0f} s, {gigabytes:.2f} GB")
    assert gigabytes <= 4


def test_berea_against_taufactor():
    if not (python := os.environ.get("TAUFACTOR_PYTHON")):
        pytest.skip("TAUFACTOR_PYTHON is not set")
    script = "import sys, time, numpy, taufactor; pores = numpy.load(sys.argv[1])['im'].astype('uint8'); "
    script += (
        "start = time.perf_counter(); solver = taufactor.Solver(pores, device='cpu'); solver.solve(verbose=False); "
    )
    script += "print(time.perf_counter() - start, float(numpy.ravel(solver.tau)[0]))"
    path = real_file("volumes/berea_200.npz")
    theirs, known = map(
        float, subprocess.run([python, "-c", script, path], check=True, capture_output=True).stdout.split()[-2:]
    )
    berea, found = ms.load(path), []
    ours = median_seconds(lambda: found.append(ms.effective_properties(berea, transport=1, along="z").tortuosity["z"]))
    print(f"\n{found[0]:.4f} in {ours:.2f} s; TauFactor {known:.4f} in {theirs:.1f} s: {theirs / ours:.1f} times")
    assert (theirs >= 10 * ours, abs(found[0] / known - 1) <= 0.005) == (True, True)


def test_reconstructions_are_as_stiff():
    errors, estimates = [], []
    for path in sorted((SHARED / "data").rglob("li2018_*")) or pytest.skip("../shared/data is not here"):
        exemplar = ms.load(path)
        elastic = {
            value: (modulus, 0.3)
            for value, modulus in zip(exemplar.fractions, np.geomspace(1, 10, len(exemplar.phases)), strict=True)
        }
        known = ms.effective_properties(exemplar, elastic=elastic)
        results = (ms.reconstruct(exemplar, (512, 512), seed=seed) for seed in (1, 2, 3))
        found = [ms.effective_properties(one, elastic=elastic).stiffness_voigt for one in results]
        errors.append(
            np.linalg.norm(found - known.stiffness_voigt, axis=(1, 2)) / np.linalg.norm(known.stiffness_voigt)
        )
        estimates.append([known.to_json()["stiffness_estimate_errors"].get(key, np.nan) for key in ("s2", "s2_summed")])
        print(
            f"\n{path.stem}: {np.round(100 * errors[-1], 2)}%; from S2 {np.round(100 * np.array(estimates[-1]), 1)}%",
            end="",
        )
    print("\nmedians in %:", *(np.round(100 * np.nanmedian(one, axis=0), 2) for one in (errors, estimates)))
    assert np.median(errors, axis=0).max() <= 0.02

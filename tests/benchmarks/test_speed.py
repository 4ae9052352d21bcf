import json
import os
import statistics
import subprocess
import sys
import time

import microstudio as ms
from tests.benchmarks.test_accuracy import LI_2018
from tests.materials import ROOT, micrograph


def engine_seconds(name, side, runs):
    exemplar, times = ms.load(micrograph(f"li2018_{name}.npy")), []
    ms.reconstruct(exemplar, (64, 64))
    for seed in range(runs):
        start = time.perf_counter()
        ms.reconstruct(exemplar, (side, side), seed=seed)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


# A child's peak memory starts at its parent's, so a small process stands in between.
METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, "-m", "microstudio", *sys.argv[1:]], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)
"""


def whole_command(*arguments):
    """Wall seconds, CPU seconds and peak gigabytes."""
    return map(float, subprocess.check_output([sys.executable, "-c", METER, *arguments]).split())


def test_512(peer_seconds):
    times = {name: engine_seconds(name, 512, 5) for name in LI_2018}
    print("\n" + ", ".join(f"{name} {t:.2f} s = {t / peer_seconds:.2f} G" for name, t in times.items()))
    assert max(times.values()) <= 0.5 * peer_seconds


def test_2048(peer_seconds, tmp_path):
    small, large = engine_seconds("sandstone", 512, 5), engine_seconds("sandstone", 2048, 3)
    print(f"\n2048²: {large:.2f} s = {large / peer_seconds:.1f} G = {large / small:.1f} times 512²")
    assert large <= 20 * min(small, 0.5 * peer_seconds)
    for name, size in (
        ("li2018_sandstone.npy", "512x512"),
        ("li2018_sandstone.npy", "2048x2048"),
        ("li2018_alloy.npy", "2048x2048"),
        ("li2018_composite.npy", "2048x2048"),
        ("colour_grains.png", "2048x2048"),
    ):
        wall, cpu, peak = whole_command("reconstruct", micrograph(name), "-o", tmp_path / "a.png", "--size", size)
        print(f"whole command, {name} to {size}: {wall:.1f} s, {cpu:.1f} CPU s, {peak:.2f} GB")
        assert peak <= 1


def test_window(tmp_path):
    """Needs a display: run it under xvfb-run where there is none."""
    names = (
        "li2018_sandstone.npy",
        "uhcs_spheroidite_cropped.png",
        "colour_grains.png",
        "nist_steel_grains_boundaries.tif",
    )
    for cache in ("empty", "filled"):
        command = [sys.executable, "-m", "tests.benchmarks.time_window", str(time.time()), *map(micrograph, names)]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        found = json.loads(
            subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=subprocess.PIPE).stdout
        )
        print(f"\nkernel cache {cache}: " + ", ".join(f"{name} {seconds:.3f} s" for name, seconds in found.items()))
        assert found["window shown"] <= 3
        assert found["slowest first preview"] <= 0.3
        assert found["longest stall"] < 0.1
        assert found["slowest stop"] <= 1

"""Benchmarks run on request: `.venv/bin/python -m pytest tests/benchmarks -s`. Each prints its figures."""

import importlib.util
import os
import resource
import shutil
import statistics
import subprocess

import pytest

import microstudio as ms
from tests.materials import SHARED, micrograph


def _independent_score(name):
    path = SHARED / "tools" / f"{name}.py"
    if not path.exists():
        pytest.skip(f"the independent score, ../shared/tools/{name}.py, is not here")
    spec = importlib.util.spec_from_file_location(name, path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture(scope="session")
def judge():
    return _independent_score("judge")


@pytest.fixture(scope="session")
def tell():
    return _independent_score("tell")


@pytest.fixture(scope="session")
def peer_seconds(tmp_path_factory):
    """G: the CPU time of G'MIC's patch match from 256² to 512² on one thread, the median of five runs."""
    if not shutil.which("gmic"):
        pytest.skip("gmic is not installed")
    folder = tmp_path_factory.mktemp("peer")
    ms.save(ms.load(micrograph("li2018_sandstone.npy")).data * 255, folder / "in.png")
    times = []
    for _ in range(5):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = ["gmic", "in.png", "syntexturize_matchpatch", "512,512", "o", "out.png"]
        subprocess.run(command, cwd=folder, env=os.environ | {"OMP_NUM_THREADS": "1"}, check=True, capture_output=True)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    print(f"\nG = {statistics.median(times):.2f} s")
    return statistics.median(times)

"""The gradient method and the automaton. Training takes minutes for each material."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest

import microstudio as ms
from microstudio.synthesis.nca.colony import Colony
from tests.benchmarks.test_methods import timed
from tests.materials import micrograph

pytestmark = pytest.mark.filterwarnings("ignore")


def errors(judge, title, exemplar, values, keys=("fraction", "s2", "surface", "pattern", "euler")):
    score = judge.score(exemplar.data, values)
    print(f"\n{title}: " + ", ".join(f"{key} {100 * score[key]:.1f}" for key in keys), end="")
    return {key: 100 * score[key] for key in keys}


MATERIALS = ["sandstone", "carbonate", "ceramics"]


@cache
def trained(name):
    return timed(ms.train, micrograph(f"li2018_{name}.npy"), seed=1)


@pytest.mark.parametrize(("shape", "limit"), [((256, 256), 10), ((64, 64, 64), 60)])
def test_the_gradient_method(judge, peer_seconds, shape, limit):
    exemplar = ms.load(micrograph("li2018_sandstone.npy"))
    ms.reconstruct(exemplar, (16, 16), method="gradient", effort=0.25)
    result, seconds = timed(ms.reconstruct, exemplar, shape, method="gradient", seed=1)
    found = errors(judge, f"{shape} in {seconds / peer_seconds:.1f} G", exemplar, result.data)
    assert seconds <= limit * peer_seconds
    assert len(shape) == 3 or (found["s2"] <= 2 and found["surface"] <= 3 and found["pattern"] <= 4)


@pytest.mark.parametrize("name", MATERIALS)
def test_an_automaton_grows_lasts_and_heals(judge, peer_seconds, name):
    model, seconds = trained(name)
    print(f"\n{name}: trained in {seconds:.0f} s = {seconds / peer_seconds:.0f} G", end="")
    colony, found = Colony(model, (512, 512), 1), []
    for title, steps in (("grown", 48), ("after 480 steps", 432), ("healed", 48)):
        if title == "healed":
            colony.damage(np.hypot(*(np.indices((512, 512)) - 255.5)) < 64)
        colony.advance(steps)
        found.append(errors(judge, title, model, colony.values(colony.shares())))
        errors(judge, "  cut at 0.5", model, (colony.shares()[0] > 0.5).astype(np.uint8))
    assert seconds <= 600 * peer_seconds
    assert all(one["fraction"] <= 3 and one["s2"] <= 4 and one["surface"] <= 6 for one in found)


@pytest.mark.parametrize("name", MATERIALS)
def test_larger_samples_scatter_less(judge, name):
    model, spreads = trained(name)[0], []
    for side in (64, 128, 256):
        found = [judge.score(model.data, ms.reconstruct(model, (side, side), seed=k).data)["s2"] for k in range(6)]
        spreads.append(np.std(found))
        print(f"\n{name} at {side}²: s2 {100 * np.mean(found):.1f} ± {100 * spreads[-1]:.1f}", end="")
    assert spreads[-1] < spreads[0]


@pytest.mark.parametrize("name", MATERIALS)
def test_all_descriptors_together_beat_the_worst_choice(judge, name):
    exemplar, found = ms.load(micrograph(f"li2018_{name}.npy")), []
    choices = [{}, {"features": "seeded"}, {"gram": False}, {"correlations": False, "variation": False}]
    for options in choices:
        result = ms.reconstruct(exemplar, (256, 256), method="gradient", seed=1, **options)
        found.append(errors(judge, f"{name} {options}", exemplar, result.data))
    assert sum(found[0].values()) < max(sum(one.values()) for one in found[1:])


def test_sampling(peer_seconds):
    ms.reconstruct("gallery:sandstone-model", (32, 32))
    seconds = timed(ms.reconstruct, "gallery:sandstone-model", (1024, 1024))[1]
    script = "import resource, microstudio as ms; ms.reconstruct('gallery:sandstone-model', (4096, 4096), steps=9); "
    script += "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)"
    gigabytes = float(subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout)
    print(f"\n1024² in {seconds / peer_seconds:.1f} G; 4096² in {gigabytes:.2f} GB")
    assert (seconds <= 8 * peer_seconds, gigabytes <= 3) == (True, True)

"""Every route through the engines gives the pixels that it gave before the code was rearranged.

Vector instructions round differently from one processor to another, so hashes hold only where they were recorded.
To record them, run `python -m tests.synthesis.test_pinned_results` on a commit whose results are trusted.
"""

import hashlib
import json
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
import scipy
from llvmlite import binding

import microstudio as ms
from tests import movies
from tests.materials import blobs, boundaries, box_mask, colour, field, grey, packing

PINS = Path(__file__).with_name("pinned_results.json")
PICTURE, VOLUME = (72, 88), (24, 28, 32)
LABELS, THREE_PHASES = blobs((96, 96)), np.digitize(field((96, 96), 2.5), [-0.5, 0.6]).astype(np.uint8)
RAMP, HOLE = np.linspace(0.2, 0.4, 16)[None], box_mask((96, 96), (30, 60), (30, 60))


def movie(frames):
    return ms.load(frames, axes="tyx", find_picture=False)


def scan():
    return ms.load("gallery:ebsd", crop=(0, 0, 96, 96))


def run(exemplar, shape, **options):
    return ms.reconstruct(exemplar, shape, seed=1, **options)


ROUTES = {
    "labels": lambda: run(LABELS, PICTURE),
    "three phases, periodic": lambda: run(THREE_PHASES, PICTURE, periodic=True),
    "grain boundaries": lambda: run(boundaries((128, 128), 40), PICTURE),
    "grey": lambda: run(grey(), PICTURE),
    "colour": lambda: run(colour(), PICTURE),
    "mosaic": lambda: run(movies.coloured(movies.growing(1), lines=False)[0], PICTURE),
    "natural": lambda: run(LABELS, (40, 40), vary="natural"),
    "tiles": lambda: run(LABELS, (100, 150), tile_size=64),
    "section to volume": lambda: run(LABELS, VOLUME),
    "two sections": lambda: run([LABELS, blobs((96, 96), (4, 2), seed=1)], VOLUME),
    "rods": lambda: run([packing((96, 96), 5, 0.4), blobs((96, 96), (30, 3), cut=0.25)], VOLUME),
    "cells": lambda: run(boundaries((128, 128), 60), VOLUME),
    "grey section to volume": lambda: run(grey(), VOLUME),
    "colour section to volume": lambda: run(colour(), VOLUME),
    "mosaic to volume": lambda: run(movies.coloured(movies.growing(1), lines=False)[0], VOLUME),
    "label volume": lambda: run(blobs((32, 32, 32)), VOLUME),
    "grey volume": lambda: run(grey((32, 32, 32)), VOLUME),
    "volume in tiles": lambda: run(LABELS, (24, 40, 90), tile_size=48),
    "fraction field": lambda: run(LABELS, PICTURE, fraction=RAMP, phase=1, strictness=0.5),
    "fields of two phases": lambda: run(THREE_PHASES, PICTURE, fraction={0: RAMP, 2: 0.2}),
    "interface and Euler fields": lambda: run(LABELS, PICTURE, interface=0.15, euler=0.001, phase=1),
    "orientation and size": lambda: run(grey(), PICTURE, orientation=200 * RAMP, feature_size=1.3),
    "field in a volume": lambda: run(LABELS, VOLUME, fraction=RAMP, phase=1),
    "inpainting": lambda: run(LABELS, None, inpaint=HOLE),
    "regrowth": lambda: run(LABELS, None, start=blobs((96, 96), seed=2), regrow=HOLE),
    "outline": lambda: run(LABELS, (96, 96), outline=~HOLE, outside=1),
    "pool": lambda: run([LABELS, blobs((96, 96), seed=3, cut=0)], PICTURE, fraction=RAMP, phase=1),
    "scan": lambda: run(scan(), PICTURE),
    "scan to volume": lambda: run(scan(), VOLUME),
    "movie of phases": lambda: run(movie(movies.coarsening(4)), PICTURE),
    "movie of grains": lambda: run(movie(movies.coloured(movies.growing(4))), PICTURE),
    "mrf": lambda: run(LABELS[:48, :48], (32, 32), method="mrf"),
    "mrf movie": lambda: run(movie(movies.coarsening(3, (40, 40))), (32, 32), method="mrf"),
    "pyramid": lambda: run(LABELS, (48, 48), method="pyramid"),
    "pyramid to volume": lambda: run(LABELS[:48, :48], (16, 16, 16), method="pyramid"),
    "anneal": lambda: run(LABELS, (32, 32), method="anneal", lineal_weight=1),
    "anneal a formula": lambda: run("formula:debye,fraction=0.3,length=3", (32, 32)),
    "gradient": lambda: run(LABELS, (32, 32), method="gradient", features="seeded", effort=0.25),
    "trained model": lambda: run("gallery:sandstone-model", (48, 48)),
    "lattice": lambda: ms.lattice(RAMP, (64, 64)).result,
}


def machine():
    """All that the rounding depends on."""
    facts = [np.__version__, scipy.__version__, numba.__version__, binding.get_host_cpu_features().flatten()]
    return hashlib.sha256(" ".join(facts).encode()).hexdigest()[:16]


def digest(route):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return hashlib.sha256(np.ascontiguousarray(ROUTES[route]().data)).hexdigest()[:16]


@pytest.mark.parametrize("route", ROUTES)
def test_a_seed_gives_the_pinned_pixels(route):
    pins = json.loads(PINS.read_text())
    if pins["machine"] != machine():
        pytest.skip("the hashes were recorded with another processor or other libraries")
    assert digest(route) == pins["hashes"][route]


if __name__ == "__main__":
    PINS.write_text(
        json.dumps({"machine": machine(), "hashes": {route: digest(route) for route in ROUTES}}, indent=2) + "\n"
    )

"""Larger maps and volumes of real polycrystals, by measures that share no code with the product."""

import numpy as np
import pytest

import microstudio as ms
from tests.benchmarks.test_fields import show
from tests.benchmarks.test_methods import timed
from tests.crystals import (
    COPPER,
    CUBIC,
    HEXAGONAL,
    TITANIUM,
    census,
    grain_errors,
    grains_of,
    misorientation_histogram,
    voigt_moduli,
)
from tests.materials import real_file

SEEDS = range(1, 6)
MAGNESIUM = (59.7, 26.2, 21.7, 61.7, 16.4, 16.75)
MATERIALS = {
    "ebsd/duplex_steel.ang": ({}, CUBIC, COPPER),
    "ebsd/ti64_hcp.ang": ({}, HEXAGONAL, TITANIUM),
    "ebsd/mg_twins.ctf": ({}, HEXAGONAL, MAGNESIUM),
    "micrographs/colour_grains.png": ({"grains": "colours"}, None, None),
    "micrographs/nist_steel_grains_etched.tif": ({"grains": "boundaries"}, None, None),
    "micrographs/nist_steel_grains_boundaries.tif": ({"grains": "boundaries"}, None, None),
}


def grain_map(picture, group, cut=()):
    return picture.data[cut] if group is None else grains_of(picture.data[cut], picture.companions["phase"][cut], group)


def texture_errors(exemplar, result, constants):
    """Of the phase fractions and of E, and how many orientations are not the exemplar's."""
    known, found = (np.unique(np.ascontiguousarray(one.data).view("V12")) for one in (exemplar, result))
    indexed = {phase.value: exemplar.fractions[phase.value] for phase in exemplar.phases if phase.crystal}
    return (
        max(abs(result.fractions[value] - share / sum(indexed.values())) for value, share in indexed.items()),
        np.abs(voigt_moduli(result.data, constants) / voigt_moduli(exemplar.data, constants) - 1).max(),
        len(np.setdiff1d(found, known)),
    )


@pytest.mark.parametrize("name", MATERIALS)
def test_maps(name):
    preparation, group, constants = MATERIALS[name]
    exemplar, rows = ms.load(real_file(name), **preparation), []
    for seed in SEEDS:
        result = ms.reconstruct(exemplar, tuple(2 * length for length in exemplar.shape), seed=seed)
        density, plain, distance, boundary = grain_errors(grain_map(exemplar, group), grain_map(result, group))
        rows.append([abs(density - 1), abs(plain - 1), distance, abs(boundary - 1)])
        if group is not None:
            known, found = (
                misorientation_histogram(one.data, one.companions["phase"], group) for one in (exemplar, result)
            )
            rows[-1] += [np.abs(known - found).sum() / 2, *texture_errors(exemplar, result, constants)]
            assert "twins" not in name or found.argmax() == 17
    show(name, *(worst := np.max(rows, axis=0)))
    assert (worst <= [0.15, 0.15, 0.1, 0.1, 0.1, 0.01, 0.01, 0][: len(worst)]).all()


@pytest.mark.parametrize("name", MATERIALS)
def test_volumes(name):
    preparation, group, constants = MATERIALS[name]
    exemplar, rows = ms.load(real_file(name), **preparation), []
    known = census(grain_map(exemplar, group))[0]
    for seed in SEEDS[:3]:
        result = ms.reconstruct(exemplar, (128, 128, 128), seed=seed)
        cuts = [[(*[slice(None)] * axis, at) for at in range(4, 128, 12)] for axis in range(3)]
        rows.append(
            [abs(np.mean([census(grain_map(result, group, cut))[0] for cut in own]) / known - 1) for own in cuts]
        )
        rows[-1] += texture_errors(exemplar, result, constants) if group is not None else ()
    show(name, *(worst := np.max(rows, axis=0)))
    assert (worst <= [0.25, 0.25, 0.25, 0.01, 0.02, 0][: len(worst)]).all()


@pytest.mark.parametrize(("shape", "allowed"), [((400, 400), 2), ((128, 128, 128), 20)])
def test_speed(peer_seconds, shape, allowed):
    exemplar = ms.load(real_file("ebsd/ti64_hcp.ang"))
    ms.reconstruct(exemplar, (32,) * len(shape))
    seconds = np.median([timed(ms.reconstruct, exemplar, shape, seed=seed)[1] for seed in SEEDS])
    show(f"{shape}: s, G", seconds, seconds / peer_seconds)
    assert seconds < allowed * peer_seconds

"""Grain boundaries: their misorientation angles, and their types by axis and angle."""

from typing import NamedTuple

import numpy as np

from microstudio.core.crystal import rotations
from microstudio.core.crystal.lattice import Crystal
from microstudio.core.crystal.symmetry import symmetry_of
from microstudio.core.measurement import Measurement, Series
from microstudio.core.microstructure import Phase
from microstudio.descriptors.polycrystal.specimen import Specimen

_LARGEST_MISORIENTATION = {"m-3m": 65, "m-3": 90, "6/mmm": 95, "4/mmm": 100, "-3m": 105, "mmm": 120}
# A twin is half a turn about the normal of its plane (hkl).
_TWIN_PLANES = {
    "m-3m": {"Σ3 twins": (1, 1, 1), "Σ9 boundaries": (2, 2, 1)},
    "6/mmm": {
        "{10-12} twins": (1, 0, 2),
        "{10-11} twins": (1, 0, 1),
        "{11-22} twins": (1, 1, 2),
        "{11-21} twins": (1, 1, 1),
    },
}
_WITHIN = 5  # degrees
_LOW_ANGLE = 15
_MOST_FACES, _PROBED_FACES, _CANDIDATES = 4000, 600, 40
# An unnamed type counts where it holds this share of its phase's boundaries, between so many pairs of grains.
_COMMON_SHARE, _COMMON_PAIRS = 0.08, 10
# A rarer type's error is relative to this share.
_SMALLEST_SCALE = 0.1


class Faces(NamedTuple):
    """Between two pixels of unlike grains."""

    phases: np.ndarray  # [side, face]
    turns: np.ndarray  # [side, face, quaternion]
    pairs: np.ndarray  # a number for each pair of grains


class BoundaryType(NamedTuple):
    phase: Phase
    name: str
    equivalents: np.ndarray


def _faces(sample: Specimen) -> Faces:
    sides = []
    for flat, numbers, members in sample.maps:
        for grains, places in ((numbers, members), (numbers.T, members.T)):
            differs = (grains[1:] != grains[:-1]) & (grains[1:] > 0) & (grains[:-1] > 0)
            pixels = np.unravel_index(np.array([places[1:][differs], places[:-1][differs]]), flat.shape)
            sides.append((flat.labels[pixels], flat.data[pixels], np.sort(flat.grains[pixels], axis=0)))
    phases, angles, grains = (np.concatenate(parts, axis=1) for parts in zip(*sides, strict=True))
    return Faces(phases, rotations.from_euler(angles), grains[0].astype(np.int64) << 32 | grains[1])


def misorientations(sample: Specimen) -> Measurement | None:
    """Between the pixels on either side of a boundary. Two phases of one symmetry count towards "all"."""
    if not (crystals := sample.crystals):
        return None
    values, turns, _ = sample.shared(_faces)
    apart = np.full(values.shape[1], -1.0)
    groups = {phase.value: phase.crystal.group for phase in crystals if phase.crystal}
    for group in set(groups.values()):
        both = np.isin(values, [value for value in groups if groups[value] == group]).all(axis=0)
        apart[both] = rotations.misorientations(turns[0, both], turns[1, both], symmetry_of(group).operations)
    edges = np.arange(0, max(_LARGEST_MISORIENTATION.get(group, 180) for group in groups.values()) + 1, 5)
    masks = {("all", "All boundaries", "#1f5a96" if len(crystals) == 1 else "#7a8594"): apart >= 0}
    masks |= {
        (str(one.value), one.name, one.colour): (values == one.value).all(axis=0)
        for one in crystals
        if len(crystals) > 1
    }
    counts = {names: np.histogram(apart[mask], edges)[0] for names, mask in masks.items()}
    total = max(np.count_nonzero(apart >= 0), 1)
    series = tuple(Series(*names, one / total) for names, one in counts.items())
    return Measurement("histogram", "Share of the boundary", series, edges[1:] - 2.5, "Misorientation (°)")


def types(sample: Specimen) -> Measurement | None:
    """The share of all boundaries that lies within 5° of each type. Many axes share an angle, so both count."""
    if not sample.crystals or not (known := sample.of_exemplar(_types)):
        return None
    faces, series = sample.shared(_faces), []
    for phase, name, equivalents in known:
        found, share = _between_grains_of(faces, phase, _MOST_FACES)[::2]
        share *= np.count_nonzero(_is_near(found, equivalents)) / max(len(found), 1)
        label = f"{name} in {phase.name}" if len(sample.crystals) > 1 else name
        key = f"{phase.value},{name.removesuffix(' twins').removesuffix(' boundaries')}"
        series.append(Series(key, label, phase.colour, np.asarray(share), max(share, _SMALLEST_SCALE)))
    return Measurement("scalar", "Share of the boundary", tuple(series))


def _between_grains_of(faces: Faces, phase: Phase, most: int) -> tuple[np.ndarray, np.ndarray, float]:
    """An even spread of the misorientations within a phase, their pairs of grains, and the phase's share of faces."""
    places = np.flatnonzero((faces.phases == phase.value).all(axis=0))
    share = len(places) / max(len(faces.pairs), 1)
    places = places[:: len(places) // most + 1]
    found = rotations.product(rotations.inverse(faces.turns[0, places]), faces.turns[1, places])
    return found.astype(np.float32), faces.pairs[places], share


def _types(exemplar: Specimen) -> list[BoundaryType]:
    """Each crystal's twins, and the commonest other high-angle boundary where the exemplar has one."""
    known = []
    for phase in exemplar.crystals:
        crystal = phase.crystal
        assert crystal is not None
        operations = symmetry_of(crystal.group).operations
        twins = [BoundaryType(phase, name, _equivalents(turn, operations)) for name, turn in _twins(crystal).items()]
        found, pairs, _ = _between_grains_of(exemplar.shared(_faces), phase, _PROBED_FACES)
        is_open = ~_is_near(found, operations, _LOW_ANGLE)
        for twin in twins:
            is_open &= ~_is_near(found, twin.equivalents, 2 * _WITHIN)
        candidates = found[is_open][:: np.count_nonzero(is_open) // _CANDIDATES + 1]
        nears = [_is_near(found, _equivalents(turn, operations)) for turn in candidates]
        shares = [near.mean() * (len(np.unique(pairs[near])) >= _COMMON_PAIRS) for near in nears]
        known += twins
        if max(shares, default=0) >= _COMMON_SHARE:
            turn = candidates[np.argmax(shares)]
            angle = rotations.misorientations(np.eye(4)[0], turn, operations)
            known.append(BoundaryType(phase, f"Common {angle:.0f}° boundaries", _equivalents(turn, operations)))
    return known


def _twins(crystal: Crystal) -> dict[str, np.ndarray]:
    """A hexagonal crystal's depend on c/a, and so need its lattice."""
    if crystal.has_four_indices and crystal.lattice is None:
        return {}
    planes = _TWIN_PLANES.get(crystal.symmetry, {})
    normals = {name: np.linalg.solve(crystal.basis, plane) for name, plane in planes.items()}
    return {name: np.r_[0, normal / np.linalg.norm(normal)] for name, normal in normals.items()}


def _equivalents(turn: np.ndarray, operations: np.ndarray) -> np.ndarray:
    """Under the symmetry of either grain, and with the two swapped."""
    every = rotations.product(rotations.product(operations, turn)[:, None], operations).reshape(-1, 4)
    return np.r_[every, rotations.inverse(every)].astype(np.float32)


def _is_near(turns: np.ndarray, equivalents: np.ndarray, degrees: float = _WITHIN) -> np.ndarray:
    return np.abs(turns @ equivalents.T).max(axis=1) >= np.cos(np.radians(degrees) / 2)

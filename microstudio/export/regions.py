"""A picture as solvers want it: regions numbered from 0, each of one phase and one orientation."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from microstudio.core.crystal import elasticity, rotations
from microstudio.core.crystal.symmetry import symmetry_of
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, Phase
from microstudio.core.roads import has_roads
from microstudio.properties import assign, constants
from microstudio.properties.question import Question

_STAND_IN, _STIFFEST = "1:0.3", 5000


@dataclass(frozen=True, eq=False)
class Regions:
    indices: np.ndarray
    values: np.ndarray  # each region's label or grain number
    places: np.ndarray  # of its phase in `phases`
    phases: tuple[Phase, ...]
    quaternions: np.ndarray | None
    notes: tuple[str, ...]


def regions_of(picture: Microstructure) -> Regions:
    """Phases, or else grains. Pixels that lie in no grain join the nearest."""
    if not picture.is_polycrystal:
        values = np.array([phase.value for phase in picture.phases])
        return Regions(picture.indices, values, np.arange(len(values)), picture.phases, None, ())
    from microstudio.core.crystal.grains import nearest_members

    if not picture.grain_count:
        raise MicroStudioError(f"{picture.name} has no grain; check how its grains are found.")
    grains, notes = picture.grains, list[str]()
    if outside := np.count_nonzero(grains == 0):
        grains = grains.take(nearest_members(grains, None, picture.periodic))
        notes.append(f"{outside / grains.size:.1%} of the pixels lie in no grain, and were given to the nearest.")
    is_used = np.bincount(grains.ravel()) > 0
    numbers = (np.cumsum(is_used) - 1).astype(np.int32)
    # One pixel that really lies in each grain.
    members, samples = np.flatnonzero(picture.grains), np.zeros(np.count_nonzero(is_used), np.intp)
    samples[owners := numbers[picture.grains.ravel()[members]]] = members
    if picture.kind == "grains":
        whole = Phase(1, "Grains", "#1f5a96")
        return Regions(
            numbers[grains], picture.data.take(samples), np.zeros(len(samples), int), (whole,), None, tuple(notes)
        )
    labels = picture.labels.take(samples)
    phases = tuple(phase for phase in picture.phases if phase.value in labels)
    places = np.searchsorted([phase.value for phase in phases], labels)
    means = _mean_orientations(picture.data.reshape(-1, 3), members, owners, samples, places, phases)
    return Regions(numbers[grains], np.flatnonzero(is_used), places, phases, means, tuple(notes))


def _mean_orientations(
    angles: np.ndarray,
    members: np.ndarray,
    owners: np.ndarray,
    samples: np.ndarray,
    places: np.ndarray,
    phases: Sequence[Phase],
) -> np.ndarray:
    """Of each pixel's equivalents, the one nearest to its grain's sample counts."""
    firsts, sums = rotations.from_euler(angles[samples].astype(float)), np.zeros((len(samples), 4))
    for start in range(0, len(members), 1 << 17):
        own, pixels = owners[start : start + (1 << 17)], members[start : start + (1 << 17)]
        apart = rotations.product(rotations.inverse(firsts[own]), rotations.from_euler(angles[pixels].astype(float)))
        for place, phase in enumerate(phases):
            assert phase.crystal is not None
            inside = places[own] == place
            np.add.at(sums, own[inside], rotations.reduced(apart[inside], symmetry_of(phase.crystal.group).operations))
    means = rotations.product(firsts, sums / np.linalg.norm(sums, axis=1, keepdims=True))
    return means * np.where(means[:, :1] < 0, -1, 1)


def stiffness_of(phase: Phase, text: str) -> np.ndarray:
    return assign.crystal_stiffness(phase, text)[0] if phase.crystal else constants.stiffness(text, assign.title(phase))


def stiffnesses_of(
    picture: Microstructure, regions: Regions, given: Mapping[str, str]
) -> tuple[list[np.ndarray], list[str]]:
    """Mandel's matrix for each phase, with notes. A file without constants would not run, so they get a stand-in."""
    if picture.phases:
        given = Question(elastic=given).by_label(picture).elastic or {}
    elif given.keys() - {assign.OTHERS}:
        raise MicroStudioError(f"{picture.name} has grains but no phases; give one stiffness for all, without a label.")
    matrices, notes, lacking = [], [], []
    for phase in regions.phases:
        text = given.get(str(phase.value), given.get(assign.OTHERS, "")).strip(" :")
        if (
            not text
            and phase.crystal
            and (text := elasticity.known_for(phase.crystal, phase.name) or "") != (phase.crystal.stiffness or "")
        ):
            notes.append(f"{assign.title(phase)} has the stiffness of {text}; check that it suits.")
        lacking += [assign.title(phase)] * (not text)
        text = text or _STAND_IN
        if has_roads(picture) and (constants.is_for_roads(text) or text.count(":") > 1):
            raise MicroStudioError("A solver's file does not hold the roads' directions; give isotropic E:NU for it.")
        matrices.append(stiffness_of(phase, text))
    if not any(matrix.any() for matrix in matrices):
        raise MicroStudioError(f"Every phase of {picture.name} has a stiffness of 0; give one of them more.")
    if max(matrix.max() for matrix in matrices) > _STIFFEST:
        notes.append("A stiffness is far above diamond's. The constants are taken to be in GPa; check their unit.")
    if lacking:
        notes.append(
            f"E = 1 GPa and ν = 0.3 stand in for {', '.join(lacking)}; give constants (`elastic`), or edit the file."
        )
    return matrices, notes


def plain_names(phases: Sequence[Phase]) -> list[str]:
    """Distinct words of letters, digits and underscores, which are all that solvers take."""
    words: list[str] = []
    for place, phase in enumerate(phases, 1):
        letters = unicodedata.normalize("NFKD", phase.name).encode("ascii", "ignore").decode()
        word = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")[:40]
        word = word if word[:1].isalpha() else f"Phase_{word or place}"
        while word.upper() in map(str.upper, words):
            word += f"_{place}"
        words.append(word)
    return words

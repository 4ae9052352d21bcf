"""Phases, misorientations and Young's modulus."""

import numpy as np

from microstudio.core.crystal import elasticity, rotations
from microstudio.core.crystal.symmetry import symmetry_of
from microstudio.core.measurement import Measurement, Series
from microstudio.descriptors.polycrystal.specimen import Specimen

_LARGEST_MISORIENTATION = {"m-3m": 65, "m-3": 90, "6/mmm": 95, "4/mmm": 100, "-3m": 105, "mmm": 120}
_LOADING = np.arange(0, 181, 5)


def fractions(sample: Specimen) -> Measurement | None:
    if not sample.crystals:
        return None
    shares = zip(sample.crystals, sample.counts / max(sample.counts.sum(), 1), strict=True)
    series = (Series(str(phase.value), phase.name, phase.colour, np.asarray(share), 1) for phase, share in shares)
    return Measurement("scalar", "Share of the indexed points", tuple(series))


def misorientations(sample: Specimen) -> Measurement | None:
    """Between the pixels on either side of a boundary. Two phases of one symmetry count towards "all"."""
    if not (crystals := sample.crystals):
        return None
    sides = []
    for flat, numbers, members in sample.maps:
        for grains, places in ((numbers, members), (numbers.T, members.T)):
            differs = (grains[1:] != grains[:-1]) & (grains[1:] > 0) & (grains[:-1] > 0)
            pairs = np.unravel_index(np.array([places[1:][differs], places[:-1][differs]]), flat.shape)
            sides.append((flat.labels[pairs], flat.data[pairs]))
    values, angles = (np.concatenate(parts, axis=1) for parts in zip(*sides, strict=True))
    turns, apart = rotations.from_euler(angles), np.full(values.shape[1], -1.0)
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


def moduli(sample: Specimen) -> Measurement | None:
    """None unless every crystal has a stiffness."""
    crystals = [
        (phase.crystal, elasticity.chosen_for(phase.crystal, phase.name)) for phase in sample.crystals if phase.crystal
    ]
    if not crystals or not all(choice for _, choice in crystals):
        return None
    stiffness, compliance = np.zeros((2, 6, 6))
    for (crystal, choice), orientations, count in zip(crystals, sample.orientations, sample.counts, strict=True):
        own, turns = (
            elasticity.stiffness_of(str(choice), crystal),
            elasticity.turns_of(orientations).reshape(-1, 36).astype(float),
        )
        means = (turns.T @ turns).reshape(6, 6, 6, 6) * count / max(len(turns) * sample.counts.sum(), 1)
        stiffness += np.einsum("iajb,ab->ij", means, own)
        compliance += np.einsum("iajb,ab->ij", means, np.linalg.inv(own))
    averages = {"Voigt": stiffness, "Reuss": np.linalg.pinv(compliance)}
    averages["Hill"] = (averages["Voigt"] + averages["Reuss"]) / 2
    # Counter-clockwise as the map is shown, where y runs down.
    directions = np.c_[np.cos(np.radians(_LOADING)), -np.sin(np.radians(_LOADING)), 0 * _LOADING]
    series = (
        Series(name.lower(), name, colour, elasticity.youngs_moduli(one, directions) if one.any() else 0.0 * _LOADING)
        for (name, one), colour in zip(averages.items(), ("#d55e00", "#1f5a96", "#117733"), strict=True)
    )
    named = " and ".join(
        dict.fromkeys(str(choice) if str(choice).isalpha() else "typed constants" for _, choice in crystals)
    )
    return Measurement("curve", "E (GPa)", tuple(series), _LOADING, f"Loading angle from x (°), for {named}")

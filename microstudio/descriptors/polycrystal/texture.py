"""Phase fractions and Young's modulus."""

import numpy as np

from microstudio.core.crystal import elasticity
from microstudio.core.measurement import Measurement, Series
from microstudio.descriptors.polycrystal.specimen import Specimen

_LOADING = np.arange(0, 181, 5)


def fractions(sample: Specimen) -> Measurement | None:
    if not sample.crystals:
        return None
    shares = zip(sample.crystals, sample.counts / max(sample.counts.sum(), 1), strict=True)
    series = (Series(str(phase.value), phase.name, phase.colour, np.asarray(share), 1) for phase, share in shares)
    return Measurement("scalar", "Share of the indexed points", tuple(series))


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

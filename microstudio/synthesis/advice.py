"""What a user should know before a target is annealed, or sections are taken for a volume."""

from collections.abc import Sequence

import numpy as np

from microstudio.core.microstructure import Microstructure
from microstudio.core.sections import file_name
from microstudio.core.target import Target
from microstudio.descriptors import rose
from microstudio.synthesis import realisability
from microstudio.synthesis.compromise import fractions_of
from microstudio.synthesis.request import Task


def on(exemplars: Sequence[Microstructure], task: Task, dimensions: int = 3) -> tuple[str, ...]:
    if isinstance(exemplars[0], Target):
        return tuple(filter(None, [realisability.warning(exemplars[0], dimensions)]))
    if exemplars[0].is_polycrystal:
        return _on_polycrystal(exemplars[0])
    if task != "sections":
        return ()
    return tuple(filter(None, (_anisotropy(exemplars), _disagreement(exemplars), _missing_scale(exemplars))))


def _on_polycrystal(exemplar: Microstructure) -> tuple[str, ...]:
    missing = float(np.mean(exemplar.grains == 0))
    return (f"{missing:.0%} of the map is unindexed or specks. The result is of grains alone.",) * (missing > 0.03)


def _anisotropy(sections: Sequence[Microstructure]) -> str | None:
    if len(sections) == 3 or (anisotropy := rose.anisotropy(sections[0])) is None:
        return None
    found = (
        f"{file_name(sections[0])} is anisotropic: its features are about {anisotropy.ratio:.2g} times as long at "
        f"{anisotropy.angle}° as across."
    )
    if len(sections) == 2:
        return f"{found} The first of two sections must lie across the axis; swap them, or add a third."
    return (
        f"{found} One section gives an isotropic volume. To keep the direction, use two sections: "
        "one across the long axis, then one along it."
    )


def _disagreement(sections: Sequence[Microstructure]) -> str | None:
    if sections[0].kind != "labels":
        means = np.array([section.data.mean() for section in sections])
        if len(sections) == 1 or np.ptp(means) <= 0.3 * sections[0].data.std():
            return None
        listed = ", ".join(f"{mean:.4g}" for mean in means)
        return (
            f"The sections differ in brightness ({listed}). As a compromise, the volume has the tones of all together."
        )
    shares = np.array([list(section.fractions.values()) for section in sections])
    mean = fractions_of([section.indices for section in sections], shares.shape[1])
    spread = np.ptp(shares, axis=0)
    # Real sections of one material differ by chance, too.
    excess = spread / np.maximum(0.02, 0.15 * np.minimum(mean, 1 - mean))
    if excess.max() <= 1:
        return None
    worst = int(np.argmax(excess - 1e-6 * mean))
    listed = ", ".join(f"{share:.1%}" for share in shares[:, worst])
    return (
        f"The sections' fractions disagree: {sections[0].phases[worst].name} takes {listed} of them. "
        f"As a compromise, the volume has their weighted mean, {mean[worst]:.1%}."
    )


def _missing_scale(sections: Sequence[Microstructure]) -> str | None:
    unknown = [file_name(section) for section in sections if not section.spacing]
    if not 0 < len(unknown) < len(sections):
        return None
    return f"The pixel size of {' and '.join(unknown)} is unknown. It is taken to be that of the other sections."

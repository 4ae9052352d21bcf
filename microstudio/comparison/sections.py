"""Set a volume beside sections, and say what sections cannot prove."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from microstudio.comparison import judging
from microstudio.comparison.checks import checks_of, worst_of
from microstudio.comparison.copying import copied_share, window_side
from microstudio.comparison.doubts import A_SCAN, SECOND_SECTION, Doubt, Remedy
from microstudio.comparison.reference import Reference, sample_for
from microstudio.comparison.verdict import Comparison
from microstudio.core import boxes
from microstudio.core.measurement import Measurement, mean_of
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import run_all
from microstudio.core.sections import PLANES
from microstudio.descriptors import connectivity, measure_all, minkowski, pore_size, rose, tones
from microstudio.descriptors.sample import Sample

_SECTION_PIXELS = 2**19
_OF_THE_VOLUME = ("surface", "mean_width", "euler", "connected", "pore_size")
_ASSUMED = {
    1: "One section was given, so the material is assumed to look the same in every direction.",
    2: "Two sections were given, so the material is assumed to look the same in every plane along z.",
    3: "Three sections were given. Between their planes, the material is assumed to hold nothing else.",
}
_UNPROVED = "Sections cannot prove how phases connect in depth, or what flows through them."
_THIRD_SECTION = Remedy("Swap the two sections, or add a third.", "add_section")

# A rarer phase that does not connect is taken for isolated inclusions, and a commoner one for closed cells.
_INCLUSIONS, _CLOSED_CELLS = 0.03, 0.7
# Below this fraction real pores connect, or do not, by throats that hardly show in a section.
_NEAR_THRESHOLD = 0.15
_WELL_CONNECTED, _UNCONNECTED = 0.9, 0.05
# Objects this convex, and this seldom joined in a section, are separate particles.
_CONVEX, _SELDOM_JOINED = 0.7, 0.5
_PROBED = 512


def compare(
    exemplars: Sequence[Microstructure],
    references: Mapping[int, Reference],
    volume: Microstructure,
    fitted: tuple[str, ...],
) -> Comparison:
    """A volume's sections across each axis against the reference for that axis. Each check's worst plane counts."""
    sections, sizes = {}, []
    for axis, reference in references.items():
        exemplar, spacing = reference.sample, volume.spacing
        judging.check_spacing(exemplar.picture, spacing and spacing[:axis] + spacing[axis + 1 :], volume.name)
        pixels, warnings = judging.on_exemplars_terms(exemplar.picture, volume)
        samples = [
            exemplar.with_pixels(one.pixels)
            for one in replace(exemplar, picture=volume, pixels=pixels).sections(axis, _SECTION_PIXELS)
        ]
        parts = run_all(partial(measure_all, keys=reference.measurements), samples)
        measurements = {key: mean_of([part[key] for part in parts]) for key in parts[0]}
        # Sections that lie close together say much the same.
        independent = np.clip(volume.shape[axis] / (2 * reference.correlation_length + 1), 1, len(samples))
        sizes.append(size := samples[0].size * independent)
        checks = checks_of(reference, measurements, samples[0].shape, size, fitted, PLANES[axis])
        side = window_side(exemplar, samples[0], reference.correlation_length)
        copied = copied_share(exemplar, samples[len(samples) // 2], side)
        sections[PLANES[axis]] = judging.comparison_of(checks, copied, side, warnings, [reference], volume, size)
    own = {}
    if len(references) == 3 and volume.phases:
        own = measure_all(sample_for(volume, length=reference.correlation_length)[0], _OF_THE_VOLUME)
    warnings = warnings + judging.unconnected(own.get("connected"), None)
    copied = max(one.copied for one in sections.values())
    worst = worst_of(one.checks for one in sections.values())
    whole = judging.comparison_of(worst, copied, side, warnings, list(references.values()), volume, min(sizes))
    solid = tones.as_phases(replace(exemplar, picture=replace(exemplar.picture, spacing=None), pixels=pixels))
    connected = own.get("connected") if solid.picture.phases == volume.phases else None
    doubts = [
        *_of_depth(exemplars),
        *_of_connection(solid, connected or connectivity.connected(solid), list(dict.fromkeys(references.values()))),
    ]
    return replace(
        whole,
        doubts=(*doubts, *whole.doubts),
        against_difference=SECOND_SECTION if len(exemplars) == 1 else whole.against_difference,
        assumptions=(_ASSUMED[len(exemplars)], _UNPROVED),
        sections=sections,
        volume=own,
    )


def _middle(section: Sample) -> Sample:
    """As phases."""
    return tones.as_phases(section.with_pixels(section.pixels[boxes.middle(section.shape, _PROBED)]))


def _of_depth(exemplars: Sequence[Microstructure]) -> list[Doubt]:
    """Where the section itself speaks against what was assumed."""
    if len(exemplars) < 3 and (found := rose.anisotropy(exemplars[0])):
        which, remedy = ("section", SECOND_SECTION) if len(exemplars) == 1 else ("first section", _THIRD_SECTION)
        reason = f"The {which} is anisotropic, with features {found.ratio:.2g} times as long as wide"
        return [Doubt(f"{reason}, and does not show how they run in depth.", remedy, "shape")]
    if len(exemplars) > 1:
        return []
    section = _middle(Sample.of(exemplars[0], 0))
    reason = "Features of {} are all equally wide, like parallel fibres. No isotropic volume has such sections."
    return [
        Doubt(reason.format(tones.in_prose(key, label)), SECOND_SECTION, "shape")
        for (key, label, _), mask in zip(section.names, section.planes(), strict=True)
        if pore_size.is_of_one_width(mask)
    ]


def _of_connection(volume: Sample, connected: Measurement, references: Sequence[Reference]) -> list[Doubt]:
    shares = connectivity.shares_in(connected)
    doubts = []
    for phase, (series, by_axis) in enumerate(zip(minkowski.fraction(volume).series, shares, strict=True)):
        fraction, name = float(series.values), tones.in_prose(series.key, series.label)
        if by_axis.max() < _UNCONNECTED and not _INCLUSIONS < fraction < _CLOSED_CELLS:
            continue
        share, is_rare = by_axis.min(), fraction < _NEAR_THRESHOLD
        spans = (is_rare or share < _WELL_CONNECTED) and any(_spans(one, phase) for one in references)
        if spans and share < _WELL_CONNECTED and len(references) > 1:
            share = by_axis.max()  # the sections show fibres or layers, which connect along some axes only
        if share < _WELL_CONNECTED or (is_rare and not spans):
            reason = (
                f"At a fraction of {fraction:.0%}, {name} may be near the percolation threshold: {share:.0%} connects "
                "in this volume, but a section cannot settle that."
            )
        elif all(_is_separate(one, series.key) for one in references):
            reason = (
                f"The section shows {name} as separate particles, but {share:.0%} connects in this volume. A section "
                "cannot settle whether they touch."
            )
        else:
            continue
        doubts.append(Doubt(reason, A_SCAN, "connection"))
    return doubts


def _spans(reference: Reference, phase: int) -> bool:
    """What connects within a section does so in the volume."""
    return bool(connectivity.spanning_shares(_middle(reference.sample).plane(phase)).max() > 0.5)


def _is_separate(reference: Reference, key: str) -> bool:
    """Of two phases, only the rarer one's convexity is known."""
    if (convexity := reference.measurements.get("convexity")) is None or key not in convexity.values:
        return False
    joined = reference.measurements["connectedness"].values[key]
    return bool(convexity.values[key].max() > _CONVEX and joined < _SELDOM_JOINED)

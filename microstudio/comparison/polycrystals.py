"""Set a polycrystal beside its exemplar."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from microstudio.comparison import judging
from microstudio.comparison.checks import checks_of
from microstudio.comparison.copying import copied_share, window_side
from microstudio.comparison.criteria import criterion_for
from microstudio.comparison.doubts import Doubt, Remedy
from microstudio.comparison.reference import Reference, check_measurable, error_of_mean, own_errors
from microstudio.comparison.verdict import Comparison
from microstudio.core.colours import number_phases
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.descriptors import DESCRIPTORS, measure_all, rose
from microstudio.descriptors.polycrystal import shapes
from microstudio.descriptors.polycrystal.specimen import Specimen
from microstudio.descriptors.sample import Sample

_ENOUGH_GRAINS = 50
_ASSIGNED = "The orientations are assigned from colours, not measured: texture and moduli are not the material's own."
_BY_SECTIONS = "Grains are measured on xy sections, which also show the tips of grains, as a cleaned map does not."
_ASSUMED = (
    "Only the volume's xy sections are compared with the map.",
    "A section cannot prove how far grains and phases reach along z, or how they connect in depth.",
)
_ELONGATED = 1.3
_SECOND_MAP = Remedy("Check the grains' depth against a map cut at right angles to this one.")
_FITTED = ("phase_fraction", "grain_density", "astm", "grain_area", "misorientation", "modulus", "odf")
# These count a grain that the frame cuts as it is seen, so they depend on the frame's size.
_FRAMED = ("grain_area", "grain_perimeter", "grain_aspect", "grain_intercepts", "grain_neighbours")


@dataclass(frozen=True, eq=False)
class CrystalReference(Reference):
    sample: Specimen

    def too_few_in(self, picture: Microstructure) -> str:
        count = picture.grain_count
        return f"only {count} grain{'s' * (count != 1)}" if count < _ENOUGH_GRAINS else ""

    @property
    def warnings(self) -> tuple[str, ...]:
        if not (few := self.too_few_in(self.sample.picture)):
            return ()
        return (
            f"The exemplar has {few}, so its statistics are uncertain and its grains will repeat. "
            "A wider field of view would do better.",
        )


def reference(exemplar: Microstructure, longest_reach: int | None = None) -> CrystalReference:
    """The scatter is that of nine tiles."""
    check_measurable(exemplar)
    sample = Specimen.of(exemplar, longest_reach)
    measurements = measure_all(sample, DESCRIPTORS)
    own = own_errors(measurements)
    judged = [key for key in measurements if criterion_for(key) and key not in own]
    thirds = [[slice(k * length // 3, (k + 1) * length // 3) for k in range(3)] for length in exemplar.shape[-2:]]
    tiles = [sample.part((*[slice(None)] * (len(exemplar.shape) - 2), *tile)) for tile in itertools.product(*thirds)]
    parts = [measure_all(tile, judged) for tile in tiles if np.mean(tile.pixels > 0) > 0.2]
    errors = {key: np.zeros_like([one.values for one in found.series]) for key, found in measurements.items()}
    for key in judged if len(parts) > 1 else ():
        errors[key] = error_of_mean([part[key] for part in parts])
    return CrystalReference(sample, measurements, errors | own, 0, is_uneven=False, has_all=True)


def compare(known: Reference | None, exemplar: Microstructure, result: Microstructure, fitted: bool) -> Comparison:
    """`known` saves measuring the exemplar again."""
    if not (exemplar.is_polycrystal and result.is_polycrystal):
        plain = result if exemplar.is_polycrystal else exemplar
        raise MicroStudioError(f"{plain.name} has no grains to compare with the other's; find them with `grains`.")
    check_measurable(result, result.shape[-2:])
    judging.check_spacing(exemplar, result.spacing and result.spacing[-len(exemplar.shape) :], result.name)
    room = min(result.shape[-2:]) // 2
    if not isinstance(known, CrystalReference) or known.sample.reach > room:
        known = reference(exemplar, room)
    frame = tuple(map(min, exemplar.shape[-2:], result.shape[-2:]))
    if frame != exemplar.shape[-2:]:
        framed = measure_all(replace(known.sample, frame=frame), _FRAMED)
        known = replace(known, measurements=known.measurements | framed)
    sample = replace(known.sample.of_other(_with_the_phases_of(exemplar, result)), frame=frame)
    measurements = measure_all(sample, known.measurements)
    # Of a volume only some sections are measured, be it the result or the exemplar.
    size = known.sample.size * _measured_area(sample) / _measured_area(known.sample)
    is_by_sections = len(result.shape) > len(exemplar.shape)
    aims = tuple(key for key in _FITTED if fitted and not (is_by_sections and key == "grain_area"))
    checks = checks_of(known, measurements, sample.shape, size, aims)
    own, made = (_boundaries(one.maps[len(one.maps) // 2].grains) for one in (known.sample, sample))
    side = window_side(own, made, math.sqrt(known.sample.value_range[1]) / 4)
    warnings = [_BY_SECTIONS] * is_by_sections
    warnings += [_ASSIGNED] * (exemplar.scan.assigned or result.scan.assigned)
    found = judging.comparison_of(checks, copied_share(own, made, side), side, warnings, [known], result, size)
    if not is_by_sections:
        return found
    return replace(found, assumptions=_ASSUMED, doubts=(*_of_depth(known, sample), *found.doubts))


def _of_depth(known: CrystalReference, volume: Specimen) -> list[Doubt]:
    """A map vouches only for grains that are about as long along z as they are in its plane, either way."""
    if (ratio := rose.elongation(known.measurements["grain_rose"].series[0].values)) > _ELONGATED:
        reason = f"The map's grains are {ratio:.2g} times as long as wide, and it does not show how they run in depth."
        return [Doubt(reason, _SECOND_MAP, "shape")]
    along_z, in_plane = (float(one(volume).series[0].values) for one in (shapes.depth, shapes.mean_intercept))
    if not 1 / _ELONGATED <= (ratio := along_z / in_plane) <= _ELONGATED:
        reason = f"Grains are {ratio:.2g} times as long along z as across, which the map cannot vouch for."
        return [Doubt(reason, _SECOND_MAP, "shape")]
    return []


def _measured_area(sample: Specimen) -> int:
    return sum(one.grains.size for one in sample.maps)


def _boundaries(grains: np.ndarray) -> Sample:
    from skimage.segmentation import find_boundaries

    walls = find_boundaries(grains).astype(np.uint8)
    return Sample.of(Microstructure(walls, "labels", phases=number_phases(np.arange(2))), 0)


def _with_the_phases_of(exemplar: Microstructure, result: Microstructure) -> Microstructure:
    """Formats number phases as they must, so a crystal is known by its name, or else by its number or its place."""
    known, found = ([phase for phase in one.phases if phase.crystal] for one in (exemplar, result))
    if not (known and found):
        return result
    ways: tuple[tuple[list[object], list[object]], ...] = (
        ([phase.name for phase in known], [phase.name for phase in found]),
        ([phase.value for phase in known], [phase.value for phase in found]),
        (list(range(len(known))), list(range(len(found))) if len(found) == len(known) else [-1]),
    )
    for keys, own in ways:
        if len(set(keys)) == len(keys) and set(own) <= set(keys):
            pairs = {phase.value: known[keys.index(key)] for phase, key in zip(found, own, strict=True)}
            if all(
                one.crystal and (same := pairs[one.value].crystal) and same.symmetry == one.crystal.symmetry
                for one in found
            ):
                values = np.array(
                    [pairs[one.value].value if one.crystal else known[0].value - 1 for one in result.phases]
                )
                return replace(result, companions={**result.companions, "phase": values[result.indices]})
    raise MicroStudioError(f"{result.name} has other crystals than {exemplar.name}; check their phases and `symmetry`.")

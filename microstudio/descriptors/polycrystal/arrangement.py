"""How the phases of a polycrystal are arranged: descriptors of labels, taken on its map of phases."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from microstudio.core.measurement import Measurement, mean_of
from microstudio.core.microstructure import Microstructure
from microstudio.descriptors.polycrystal.specimen import Specimen
from microstudio.descriptors.sample import Sample

# A rarer phase is a few grains, which have no arrangement. Its fraction is still judged.
_LEAST_SHARE = 0.02


def on_phase_map(measure: Callable[[Sample], Measurement | None]) -> Callable[[Specimen], Measurement | None]:
    """The mean over a volume's xy sections. None where the exemplar has a single phase."""

    def of(sample: Specimen) -> Measurement | None:
        found = [one for flat in sample.shared(_phase_maps) if (one := measure(flat)) is not None]
        return None if not found else found[0] if len(found) == 1 else mean_of(found)

    return of


def _as_labels(exemplar: Specimen) -> Microstructure:
    """The exemplar with its common crystals as plain phases."""
    is_common = exemplar.counts >= _LEAST_SHARE * exemplar.counts.sum()
    phases = tuple(phase for phase, kept in zip(exemplar.crystals, is_common, strict=True) if kept)
    picture = exemplar.picture
    return Microstructure(picture.labels, "labels", picture.spacing and picture.spacing[-2:], phases)


def _phase_maps(sample: Specimen) -> list[Sample]:
    """Unindexed points and rare phases go to the nearest other phase."""
    if len(sample.crystals) < 2 or len((labels := sample.of_exemplar(_as_labels)).phases) < 2:
        return []
    maps = []
    for flat, _, members in sample.maps:
        masks = flat.labels.take(members) == np.array([phase.value for phase in labels.phases])[:, None, None]
        places, is_gap = masks.argmax(axis=0).astype(np.uint8), ~masks.any(axis=0)
        if is_gap.any() and not is_gap.all():
            places = places[*ndimage.distance_transform_edt(is_gap, return_distances=False, return_indices=True)]
        maps.append(Sample(labels, places, sample.reach, (0, 1)))
    return maps

"""Fractions, S2 and Minkowski densities of a store, summed block by block. They equal those of the whole."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from microstudio.core import boxes
from microstudio.core.boxes import Box
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement
from microstudio.core.parallel import CORES, run_all
from microstudio.core.progress import Job, Progress, step
from microstudio.descriptors import measure_all, minkowski, two_point
from microstudio.descriptors.sample import Sample
from microstudio.formats.stores.reading import Store

_DENSITIES = ("surface", "mean_width", "euler")
_CORRELATIONS = ("s2", "s2_x", "s2_y", "s2_z", "s2_map", "s2_cross")
KEYS = ("fraction", *_DENSITIES, *_CORRELATIONS)


def measure(store: Store, terms: Sample, keys: Collection[str]) -> Job[dict[str, Measurement]]:
    """`terms` gives the phases, the scale and the reach."""
    correlations = [key for key in _CORRELATIONS if key in keys]
    densities = [key for key in _DENSITIES if key in keys and (key != "mean_width" or len(store.shape) == 3)]
    blocks, work = two_point.blocks_of(store.shape), partial(_sums, store, terms, bool(densities), bool(correlations))
    totals = [np.zeros(())] * 3
    for start in range(0, len(blocks), batch := 2 * CORES):
        for sums in (
            yield from step(Progress(start / len(blocks), "Measuring"), run_all, work, blocks[start : start + batch])
        ):
            totals = [total + one for total, one in zip(totals, sums, strict=True)]
    counts, cells, products = totals
    known: dict[Any, np.ndarray] = {
        minkowski.cell_counts: cells,
        two_point.correlations: two_point.probabilities(terms.knowing(store.shape, {}), products),
    }
    whole = terms.knowing(store.shape, known)
    found = {"fraction": Measurement("scalar", "Fraction", whole.series(counts / counts.sum()))}
    found |= {key: minkowski.mean_density(whole, key) for key in densities} | measure_all(whole, correlations)
    return {key: one for key, one in found.items() if key in keys}


def _sums(store: Store, terms: Sample, has_cells: bool, has_products: bool, block: Box) -> list[np.ndarray]:
    wide = boxes.widened(block, terms.reach if has_products else int(has_cells), store.shape)
    values, core, phases = store.read(wide), boxes.inside(block, wide), terms.picture.phases
    counts = np.array([np.count_nonzero(values[core] == phase.value) for phase in phases])
    if counts.sum() != values[core].size:
        raise MicroStudioError(
            f"{store.path.name} holds other values elsewhere than in its middle; read a part of it with `box`."
        )
    sample, nothing = terms.with_pixels(terms.picture.indices_of(values)), np.zeros(())
    cells = sample.with_pixels(sample.pixels[tuple(slice(side.start, side.stop + 1) for side in core)])
    return [
        counts,
        minkowski.cell_counts(cells) if has_cells and min(cells.shape) > 1 else nothing,
        two_point.products(sample, core, [0.0] * len(phases)) if has_products else nothing,
    ]

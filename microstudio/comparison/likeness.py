"""Whether a result that followed fields still has the shapes of its material.

A painted fraction or size changes shapes on purpose. So the result is set beside the exemplar as it would be if it
were thickened, thinned and scaled as the fields ask. The shapes' descriptors do not depend on direction.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from microstudio.comparison.aspects import Aspect, aspect_of
from microstudio.comparison.checks import Check, checks_of
from microstudio.comparison.doubts import LARGER_RESULT, Remedy
from microstudio.comparison.reference import Reference, own_errors
from microstudio.core import boxes
from microstudio.core.fields import Key
from microstudio.core.measurement import Measurement, mean_of
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import run_all
from microstudio.descriptors import SHAPE_KEYS, interfaces, local, measure_all, minkowski
from microstudio.descriptors.sample import Sample

_PROBED = {2: 384, 3: 72}
# The fields that change shapes, in the order in which they are applied.
_CHANGES = ("feature_size", "fraction", "interface")
_GENTLER = Remedy("Paint values nearer to the exemplar's own, or add an exemplar that has them.")
# The exemplar is changed to these quantiles of each field, which stand for its thirds.
_QUANTILES = (1 / 6, 1 / 2, 5 / 6)
# For a result that was turned or scaled: the factor on the tolerances, and the straightness of flat interfaces.
_LEEWAY, _FLAT = 2.5, 0.9
_OF_BENDS = ("curvature", "convexity", "roundness")
# Lining features up makes them straighter and less curved on purpose.
_BY_ALIGNING = {"straightness": np.minimum, "curvature": np.maximum}


def likeness(
    exemplar: Microstructure, pixels: np.ndarray, targets: Mapping[Key, np.ndarray], counted: np.ndarray | None
) -> Aspect:
    """`pixels` are the result's, on the exemplar's terms. `targets` are NaN where there is none."""
    whole, dimensions = Sample.of(exemplar, 0), pixels.ndim - (exemplar.kind == "colour")
    quantities = {key.quantity for key in targets}
    if dimensions > len(whole.shape) and "orientation" in quantities:
        reason = "A section does not show how features look once they are turned out of its plane."
        return Aspect("shape", "can't tell", reason, Remedy("Use a 3D scan as the exemplar."))
    known = whole.with_pixels(whole.pixels[boxes.middle(whole.shape, _PROBED[len(whole.shape)])])
    spacing = exemplar.spacing and exemplar.spacing[-1:] * dimensions
    made = replace(whole, picture=replace(exemplar, spacing=spacing), pixels=pixels)
    achieved = measure_all(made if counted is None else interfaces.within(made, counted), SHAPE_KEYS)
    asked = {key: np.nanquantile(target, _QUANTILES) for key, target in targets.items() if key.quantity in _CHANGES}
    parts = run_all(
        lambda third: measure_all(_changed(known, {key: one[third] for key, one in asked.items()}), SHAPE_KEYS),
        range(len(_QUANTILES) if asked else 1),
    )
    expected = {key: _mean([part[key] for part in parts]) for key in achieved if all(key in part for part in parts)}
    reference = Reference(known, expected, own_errors(expected), 0, is_uneven=False)
    size = made.size if counted is None else max(int(counted.sum()), 1)
    checks = list(checks_of(reference, {key: achieved[key] for key in expected}, made.shape, size, ()).values())
    if quantities & {"orientation", "feature_size", "interface"}:
        checks = _after_resampling(checks, is_aligned="orientation" in quantities)
    larger = LARGER_RESULT if counted is None else Remedy("Judge it by eye: the part that was grown is small.")
    return aspect_of("shape", checks, [], _GENTLER, larger if size < known.size else _GENTLER)


def _after_resampling(checks: list[Check], is_aligned: bool) -> list[Check]:
    """Turning and scaling redraw the pixels' steps, which are all the bends that a flat interface has."""
    is_flat = any(one.key == "straightness" and one.target.series[one.worst].values[0] > _FLAT for one in checks)
    kept = []
    for check in checks:
        if (criterion := check.criterion) is None or (is_flat and check.key in _OF_BENDS):
            continue
        if is_aligned and (limit := _BY_ALIGNING.get(check.key)):
            pairs = zip(check.target.series, check.achieved.series, strict=True)
            series = tuple(replace(b, values=limit(a.values, b.values)) for a, b in pairs)
            check = replace(check, achieved=replace(check.achieved, series=series))
        kept.append(replace(check, criterion=criterion._replace(tolerance=_LEEWAY * criterion.tolerance)))
    return kept


def _mean(parts: Sequence[Measurement]) -> Measurement:
    """At the scales that all have. They come from one exemplar, so their mean is no surer than each."""
    count = min(len(part.series[0].values) for part in parts)
    parts = [one.first(count) for one in parts]
    return replace(mean_of(parts), standard_errors=np.mean([np.asarray(one.standard_errors) for one in parts], axis=0))


def _changed(exemplar: Sample, asked: Mapping[Key, float]) -> Sample:
    for key in sorted(asked, key=lambda key: _CHANGES.index(key.quantity)):
        if key.quantity == "feature_size":
            exemplar = _scaled(exemplar, asked[key])
        elif key.quantity == "fraction":
            exemplar = _with_fraction(exemplar, local.place_of(exemplar.picture, key), asked[key])
        elif asked[key] > 0:
            own = minkowski.surface(exemplar).series[local.place_of(exemplar.picture, key)].values
            exemplar = _scaled(exemplar, float(own) / asked[key])
    return exemplar


def _with_fraction(exemplar: Sample, phase: int, fraction: float) -> Sample:
    """The phase grown or thinned evenly at its interfaces."""
    mask = exemplar.plane(phase)
    if mask.all() or not mask.any():
        return exemplar
    inside, nearest = ndimage.distance_transform_edt(mask, return_indices=True)
    # The blur parts the many pixels that lie equally deep.
    depth = ndimage.gaussian_filter(inside - ndimage.distance_transform_edt(~mask), 0.5)
    is_inside = depth > np.quantile(depth, 1 - np.clip(fraction, 0.01, 0.99))
    return exemplar.with_pixels(np.where(is_inside, np.uint8(phase), exemplar.pixels[*nearest]))


def _scaled(exemplar: Sample, factor: float) -> Sample:
    factor = float(np.clip(factor, 0.25, 4))
    part = tuple(slice(max(round(length / factor), 2)) for length in exemplar.shape)
    planes = [ndimage.zoom(plane[part].astype(np.float32), factor, order=1) for plane in exemplar.planes()]
    if exemplar.picture.phases:
        return exemplar.with_pixels(np.argmax(planes, axis=0).astype(np.uint8))
    return exemplar.with_pixels(np.stack(planes, axis=-1) if len(planes) > 1 else planes[0])

"""Answer a `Question` about a picture."""

import itertools
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure, Phase
from microstudio.core.target import Target, require_pixels
from microstudio.properties import assign, bounds, estimate, plasticity
from microstudio.properties.homogenise import Homogeniser
from microstudio.properties.medium import Medium
from microstudio.properties.monitor import Monitor
from microstudio.properties.options import PropertyOptions
from microstudio.properties.question import Question
from microstudio.properties.results import Effective, Plasticity, Properties, Transport
from microstudio.properties.transport import Pores

_MOST_PLASTIC_POINTS = 270_000


def settled(question: Question, pictures: Sequence[Microstructure]) -> Question:
    """On the same terms for all the pictures."""
    question = question.by_label(pictures[0])
    for picture in pictures:
        assign.require_phases(picture)
    if question.plastic is None or question.options.stride:
        return question

    def fits(stride: int) -> bool:
        return all(np.prod(-(np.negative(one.shape) // stride)) <= _MOST_PLASTIC_POINTS for one in pictures)

    return replace(question, options=replace(question.options, stride=next(filter(fits, itertools.count(1)))))


def answer(picture: Microstructure, question: Question, monitor: Monitor) -> Properties:
    """`question` is settled. All constants are checked before the first solve."""
    start, options = time.perf_counter(), question.options
    # With plasticity, the stiffness is also the crystals' elasticity there.
    media = {
        name: assign.medium_of(picture, given, name == "stiffness", options)
        for name, given in (("stiffness", question.elastic), ("conduction", question.conductivity))
        if given is not None
    }
    pores = None if question.transport is None else pores_of(picture, question.transport)
    axes = axes_of(picture, options.along) if pores else ""
    crystals = None
    if question.plastic is not None:
        crystals = assign.aggregate_of(picture, question.plastic, question.elastic or {}, options.stride or 1)
    monitor.plan(len(media) + bool(pores) + bool(crystals))
    tensors = {name: _effective(picture, *medium, options, monitor) for name, medium in media.items()}
    found = Properties(
        picture,
        question,
        stiffness=tensors.get("stiffness"),
        conduction=tensors.get("conduction"),
        transport=_transport(*pores, axes, options, monitor) if pores else None,
        plasticity=_plasticity(*crystals, options, monitor) if crystals else None,
    )
    warnings = dict.fromkeys(_warnings(found, [medium for medium, _ in media.values()]))
    return replace(found, seconds=time.perf_counter() - start, warnings=tuple(warnings))


def pores_of(picture: Microstructure, label: str) -> tuple[Pores, Phase]:
    require_pixels(picture, "solve transport in")
    if (phase := picture.find_phase(label)) is None:
        raise MicroStudioError(f"{picture.name} has no phase {label}; prepare it as the exemplar was.")
    return Pores(picture.labels == phase.value, assign.sides_of(picture)), phase


def axes_of(picture: Microstructure, wanted: str) -> str:
    """`wanted` is "all", an axis or a load."""
    axes = "xyz"[: len(picture.shape)]
    if wanted != "all" and not set(wanted) <= set(axes):
        raise MicroStudioError(f"{picture.name} is a picture, and has no z; choose x or y.")
    return axes if wanted == "all" else wanted


def _effective(
    picture: Microstructure, medium: Medium, constants: Mapping[Phase, str], options: PropertyOptions, monitor: Monitor
) -> Effective:
    monitor.next_part()
    if isinstance(picture, Target):
        shares = np.array([1 - picture.fraction, picture.fraction])
        estimates = estimate.of_target(picture, medium, shares)
        return Effective(medium.physics, None, bounds.bounds_of(medium, shares), estimates, constants)
    solver = Homogeniser(medium, options, monitor)
    matrix, limits = solver.effective(), bounds.bounds_of(medium, medium.shares)
    estimates = estimate.of_picture(medium)
    return Effective(medium.physics, matrix, limits, estimates, constants, solver.scheme, monitor.residuals)


def _transport(pores: Pores, phase: Phase, axes: str, options: PropertyOptions, monitor: Monitor) -> Transport:
    monitor.next_part()
    count, diffusivity, connected = int(np.count_nonzero(pores.inside)), {}, {}
    for axis in axes:
        flow = pores.flow(axis, options, monitor)
        diffusivity[axis] = None if flow is None else flow.diffusivity
        connected[axis] = 0.0 if flow is None else len(flow.pixels) / count
        monitor.share = len(connected) / len(axes)
    return Transport(phase, count / pores.inside.size, diffusivity, connected, monitor.residuals)


def _plasticity(
    aggregate: plasticity.Aggregate, constants: Mapping[Phase, str], options: PropertyOptions, monitor: Monitor
) -> Plasticity:
    monitor.next_part()
    load = options.strain_component
    taylor, factor = plasticity.taylor(aggregate, load, options), plasticity.taylor_factor(aggregate, load)
    full = None if options.taylor_only else plasticity.full_field(aggregate, load, options, monitor)
    return Plasticity(load, factor, taylor, full, options.stride or 1, constants, monitor.residuals)


def _warnings(found: Properties, media: list[Medium]) -> Iterator[str]:
    picture, question = found.picture, found.question
    if isinstance(picture, Target):
        yield f"{picture.name} has no pixels, so it gets bounds and estimates but no full solve."
        return
    if picture.kind == "orientations" and (media or found.plasticity):
        if unindexed := sum(picture.fractions[phase.value] for phase in picture.phases if not phase.crystal):
            yield f"{unindexed:.1%} of {picture.name} is not indexed. Those points take the nearest orientation."
        if picture.scan.assigned:
            yield "The orientations were assigned from colours, and not measured."
    for medium in media:
        moduli = medium.physics.moduli(medium.table[~medium.is_empty])
        if (
            medium.physics.is_elastic
            and (moduli[:, 0] > 40 * moduli[:, 1]).any()
            and question.options.scheme != "spectral"
        ):
            yield "A phase is nearly incompressible, which makes elements too stiff. Check it with the spectral scheme."
        if not (picture.periodic or question.options.mirror) and _has_seam(medium):
            yield (
                "The solve joins opposite edges, which do not match here. At this contrast that lowers the result; "
                "the setting Mirror at the edges (`mirror`) avoids it."
            )
    for one, verb in ((found.stiffness, "carries no load"), (found.conduction, "conducts nothing")):
        if one is not None and np.linalg.matrix_rank(one.best, 1e-14 * one.bounds["voigt"].max()) < len(one.best):
            yield f"{picture.name} {verb} in {'some' if one.best.any() else 'any'} direction: it is in pieces."


def _has_seam(medium: Medium) -> bool:
    if medium.contrast < 100 and not medium.is_empty.any():
        return False
    sizes = np.trace(medium.table, 0, 1, 2)
    is_strong = (sizes > 0.1 * sizes.max())[medium.indices]
    for layers in (is_strong.swapaxes(0, axis) for axis in range(is_strong.ndim) if is_strong.shape[axis] > 1):
        inside = np.count_nonzero(layers[1:] != layers[:-1], axis=tuple(range(1, layers.ndim)))
        if np.count_nonzero(layers[0] != layers[-1]) > 1.5 * inside.max():
            return True
    return False

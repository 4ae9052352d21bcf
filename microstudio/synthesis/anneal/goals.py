"""What the annealer aims for: fractions, directions, and each function along each."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import run_all
from microstudio.core.sections import FAMILIES, by_plane
from microstudio.core.target import Target
from microstudio.descriptors.sample import Sample
from microstudio.descriptors.two_point import correlation_length
from microstudio.synthesis.anneal import functions
from microstudio.synthesis.anneal.functions import CLUSTER, S2, Direction
from microstudio.synthesis.anneal.options import TERMS, AnnealOptions
from microstudio.synthesis.compromise import fractions_of
from microstudio.synthesis.request import Request

_REACHES = {1: (32, 500), 2: (32, 100), 3: (16, 40)}


@dataclass(frozen=True, eq=False)
class Goals:
    fractions: np.ndarray
    directions: list[Direction]
    steps: list[int]  # along each direction
    weights: np.ndarray  # [term, phase]
    values: np.ndarray  # [term, phase, direction, step]

    @classmethod
    def of(cls, request: Request, options: AnnealOptions) -> Self:
        exemplar, weights = request.exemplar, _weights(request, options)
        fractions = np.array(list(exemplar.fractions.values()))
        if len(request.exemplars) > 1:
            fractions = fractions_of([one.indices for one in request.exemplars], len(fractions))
        if options.directions == "automatic":
            options = replace(options, directions="diagonals" if request.dimensions == 3 else "many")
        directions = functions.directions(request.shape, options.directions)
        directions = [one for one in directions if functions.most_steps(request.shape, one)]
        views = [] if isinstance(exemplar, Target) else [_views(request, options, one) for one in directions]
        reach = options.reach or _usual_reach(request)
        steps = [
            min(math.ceil(reach / math.hypot(*one)), functions.most_steps(request.shape, one)) for one in directions
        ]
        for k, direction in enumerate(directions):
            if isinstance(exemplar, Target):
                steps[k] = min(steps[k], max(int(exemplar.known_reach / math.hypot(*direction)), 1))
            else:
                steps[k] = min(steps[k], *(functions.most_steps(picture.shape, way) for picture, way in views[k]))
        values = np.zeros((*weights.shape, len(directions), max(steps, default=0) + 1))
        for term, phase in np.argwhere(weights):
            measured = _measured(views, term, phase, max(steps, default=0), fractions[phase])
            for k, (direction, count) in enumerate(zip(directions, steps, strict=True)):
                values[term, phase, k, : count + 1] = (
                    exemplar.s2(*np.outer(direction, range(count + 1))) + (1 - phase) * (1 - 2 * fractions[1])
                    if isinstance(exemplar, Target)
                    else np.mean([measured[view][: count + 1] for view in views[k]], axis=0)
                )
        return cls(fractions, directions, steps, weights, values)


def check(request: Request, options: AnnealOptions) -> None:
    count = len(request.exemplar.phases)
    if (options.only_phase or 0) > count:
        raise MicroStudioError(f"Only phase is {options.only_phase}, but there are {count}; give 1 to {count}.")
    if isinstance(request.exemplar, Target) and any(options.weights[1:]):
        raise MicroStudioError(
            f"{request.exemplar.name} gives S2 alone; set the other weights to 0, or use a picture as the exemplar."
        )
    if request.task == "sections" and options.cluster_weight:
        raise MicroStudioError("Sections do not show what is connected in 3D; set the cluster weight to 0.")


def _weights(request: Request, options: AnnealOptions) -> np.ndarray:
    weights = np.outer(options.weights, np.ones(len(request.exemplar.phases)))
    if options.only_phase:
        weights[:, np.arange(weights.shape[1]) != options.only_phase - 1] = 0
    elif weights.shape == (len(TERMS), 2):
        weights[S2, 0] = 0  # it follows from the other phase's
    return weights


def _usual_reach(request: Request) -> int:
    least, most = _REACHES[request.dimensions]
    if isinstance(request.exemplar, Target):
        return min(request.exemplar.reach, most)
    if request.dimensions == 1:
        return most
    samples = (Sample.of(one, min(min(one.shape) // 3, most)) for one in request.exemplars)
    part = (slice(768 if len(request.exemplar.shape) == 2 else 128),) * len(request.exemplar.shape)
    length = max(correlation_length(sample.with_pixels(sample.pixels[part])) for sample in samples)
    return int(np.clip(4 * length, least, most))


View = tuple[Microstructure, Direction]


def _views(request: Request, options: AnnealOptions, direction: Direction) -> list[View]:
    """The exemplars, and the directions in them, that show a direction of the result."""
    views = [(request.exemplar, direction)]
    if request.task == "sections":
        planes = zip(by_plane(request.exemplars), FAMILIES, strict=True)
        views = [
            (one, (direction[down], direction[along])) for one, (axis, down, along) in planes if not direction[axis]
        ]
    if options.isotropic or (request.task == "sections" and len(request.exemplars) == 1):
        views = [
            (picture, other)
            for picture in request.exemplars
            for other in functions.directions(picture.shape, options.directions)
            if np.dot(other, other) == np.dot(direction, direction)
        ]
    return views


def _measured(views: list[list[View]], term: int, phase: int, steps: int, fraction: float) -> dict[View, np.ndarray]:
    """Scaled to the result's fraction, where a section has another."""
    distinct = list(dict.fromkeys(itertools.chain(*views)))
    masks = {picture: picture.indices == phase for picture, _ in distinct}
    arrays = {one: functions.cluster_numbers(m, one.periodic) if term == CLUSTER else m for one, m in masks.items()}

    def measure(view: View) -> np.ndarray:
        picture, direction = view
        count = min(steps, functions.most_steps(picture.shape, direction))
        values = functions.measure(term, arrays[picture], direction, count, picture.periodic)
        own = float(masks[picture].mean())
        if not 0 < own < 1:
            return values
        if term == S2:
            return fraction**2 + (values - own**2) * fraction * (1 - fraction) / (own * (1 - own))
        return values * fraction / own

    return dict(zip(distinct, run_all(measure, distinct), strict=True))

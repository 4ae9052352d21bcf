"""Turn exemplars into what the annealer aims for."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from microstudio.core.distance import squared_distance_to
from microstudio.core.sections import FAMILIES, by_plane
from microstudio.synthesis.compromise import fractions_of
from microstudio.synthesis.patch.volume import counts
from microstudio.synthesis.patch.volume.energy import Goal, View, along

# One section implies isotropy, so all its poses count. Of two, the second may be turned about z. Three say all.
_POSES = {1: (8,), 2: (8, 2), 3: (1, 1, 1)}
# Sections whose fractions lie this near the mean are left as they are.
_NEAR = 0.005
_MOST_VOXELS = 4_000_000


def of_sections(sections: Sequence[np.ndarray], phases: int) -> Goal:
    """Each section is first brought to the fractions of all, or its patterns would pull away."""
    fractions = fractions_of(sections, phases)
    views = [
        View(_with_fractions(section, fractions)[None], poses)
        for section, poses in zip(sections, _POSES[len(sections)], strict=True)
    ]
    return Goal(by_plane(views), fractions, max(_correlation_length(view.labels) for view in views))


def of_volume(labels: np.ndarray, phases: int) -> Goal:
    every = -(-labels.size // _MOST_VOXELS)
    xy, xz, yz = (View(np.ascontiguousarray(labels.transpose(axes)[every // 2 :: every]), 1) for axes in FAMILIES)
    return Goal((xy, xz, yz), shares(labels, phases), _correlation_length(xy.labels), labels)


def squeezed(goal: Goal, factors: np.ndarray) -> Goal:
    """The goal for a volume that holds only every `factors`-th voxel along each axis."""
    views: dict[View, View] = {}
    for view, (_, rows, columns) in zip(goal.views, FAMILIES, strict=True):
        section, down, across = view.labels[0], factors[rows], factors[columns]
        whole = section[: len(section) // down * down, : section.shape[1] // across * across]
        stack = [whole[i::down, j::across] for i, j in np.ndindex(down, across)]
        views.setdefault(view, View(np.array(stack), view.poses))
    xy, xz, yz = (views[view] for view in goal.views)
    return Goal((xy, xz, yz), goal.fractions, max(_correlation_length(view.labels) for view in views.values()))


def chord_lengths(sections: Sequence[np.ndarray]) -> np.ndarray:
    """The mean distance between interfaces along z, y and x."""
    views = by_plane([View(one[None], poses) for one, poses in zip(sections, _POSES[len(sections)], strict=True)])
    rates = [[np.mean(np.diff(labels, axis=own) != 0) for labels, own in along(views, axis)] for axis in range(3)]
    return 1 / np.maximum([np.mean(rate) for rate in rates], 1e-9)


def shares(labels: np.ndarray, phases: int) -> np.ndarray:
    return counts.histogram(labels)[:phases] / labels.size


def _correlation_length(sections: np.ndarray) -> float:
    """Along rows or columns, whichever is shorter: where the most persistent phase keeps 1/e of its covariance."""
    sections = sections[:: len(sections) // 8 + 1, :512, :512]
    longest = 1.0
    for phase in np.flatnonzero(counts.histogram(sections)):
        mask = sections == phase
        limit, lag = (1 - 1 / math.e) * 2 * mask.var(), 1
        while lag < min(mask.shape[1:]) // 3:
            if max(np.mean(mask[:, lag:] != mask[:, :-lag]), np.mean(mask[..., lag:] != mask[..., :-lag])) >= limit:
                break
            lag += 1 + lag // 8
        longest = max(longest, lag)
    return longest


def _with_fractions(section: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """Each phase grows or shrinks evenly."""
    if np.abs(shares(section, len(fractions)) - fractions).max() < _NEAR:
        return section
    masks = (section == phase for phase in range(len(fractions)))
    depths = np.array([np.sqrt(squared_distance_to(~mask)) - np.sqrt(squared_distance_to(mask)) for mask in masks])
    # Ties are parted by curvature and then by smooth noise, so that an interface stays smooth as it moves.
    noise = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(depths.shape), (0, 6, 6))
    scores = depths + 0.3 * ndimage.gaussian_filter(depths, (0, 1, 1)) + noise
    for _ in range(4):
        for phase, fraction in enumerate(fractions):
            scores[phase] += np.quantile(np.delete(scores, phase, 0).max(axis=0) - scores[phase], fraction)
    return scores.argmax(axis=0).astype(np.uint8)

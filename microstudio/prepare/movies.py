"""Carry out a `Preparation` on a movie, with one segmentation for all its frames."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from microstudio.core.colours import number_phases
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.prepare import find_picture, segment, steps
from microstudio.prepare.options import Preparation

OPTIONS = ("trim", "every", "grid", "time_step")
_REFUSED = ("touch_up", "exclude", "frame", "grains", "grain_angle", "fill", "assign_orientations", "stiffness")


def settled(movie: Movie, preparation: Preparation) -> Preparation:
    """With the crop and the grid that are found, so that a recipe holds them and the user can correct them."""
    if not (movie.is_raw and preparation.find_picture) or preparation.crop:
        return preparation
    found = find_picture.in_movie(movie)
    return replace(preparation, crop=found.crop, grid=preparation.grid or found.grid)


def kept_frames(movie: Movie, preparation: Preparation) -> range:
    first, last = preparation.trim or (0, movie.count - 1)
    if last >= movie.count:
        raise MicroStudioError(f"The trim ends at frame {last}, but {movie.name} has frames 0 to {movie.count - 1}.")
    return range(first, last + 1, preparation.every)


def cleaned(frame: Microstructure, preparation: Preparation) -> Microstructure:
    """The pixel size is that of the grid."""
    cropped = steps.clean(frame, Preparation(crop=preparation.crop))
    if preparation.grid:
        cropped = _resampled(cropped, preparation.grid)
    filtered = steps.clean(steps.scale(cropped, preparation), replace(preparation, crop=None))
    return replace(filtered, phases=frame.phases)


def _resampled(frame: Microstructure, grid: tuple[int, ...]) -> Microstructure:
    """Each cell takes the pixel at its centre, which no neighbour has blurred."""
    data, spacing = frame.data, list(frame.spacing or ())
    for axis, count in zip((len(frame.shape) - 1, len(frame.shape) - 2), grid, strict=True):
        data = data.take((2 * np.arange(count) + 1) * frame.shape[axis] // (2 * count), axis)
        if spacing:
            spacing[axis] *= frame.shape[axis] / count
    return replace(frame, data=data, spacing=tuple(spacing) or None)


def pooled(movie: Movie, preparation: Preparation) -> Microstructure:
    """Some cleaned frames, end to end, from which the thresholds or the colours of the phases are learnt."""
    kept = kept_frames(movie, preparation)
    some = np.unique(np.linspace(0, len(kept) - 1, 12).round().astype(int))
    frames = [cleaned(frame, preparation) for frame in movie.frames(kept[index] for index in some)]
    return replace(frames[0], data=np.concatenate([frame.data for frame in frames]))


def labeller(pool: Microstructure, preparation: Preparation) -> Callable[[Microstructure], Microstructure]:
    count = preparation.phase_count
    if not count or (count == len(pool.phases) and not preparation.thresholds):
        return lambda frame: steps.label(frame, preparation)
    steps.check_phase_count(pool, count)
    by_colour = pool.kind == "colour" and not preparation.thresholds
    classify = segment.colour_classifier(pool.data, count) if by_colour else None
    cuts = () if by_colour else preparation.thresholds or segment.otsu_thresholds(segment.brightness(pool), count)
    naming = replace(preparation, phases=None, thresholds=None)

    def label(frame: Microstructure) -> Microstructure:
        indices = classify(frame.data) if classify else segment.apply_thresholds(segment.brightness(frame), cuts)
        phases = number_phases(np.arange(count), pool.inverted)
        return steps.label(replace(frame, data=indices, kind="labels", phases=phases, coding="values"), naming)

    return label


def prepared(movie: Movie, preparation: Preparation) -> Microstructure:
    """Trimmed to one frame, it is a picture."""
    kept, changed = kept_frames(movie, preparation), preparation.changed()
    for name in changed.keys() & _REFUSED if len(kept) > 1 else ():
        raise MicroStudioError(f"{movie.name} is a movie, which takes no `{name}`; leave it out, or trim to one frame.")
    if len(kept) == 1:
        return steps.label(replace(cleaned(movie.frame(kept[0]), preparation), warnings=movie.warnings), preparation)
    clock = movie.clock
    if preparation.time_step:
        start = clock.start / clock.step * preparation.time_step
        clock = replace(clock, start=start, step=preparation.time_step, is_known=True)
    clock = replace(clock, start=clock.start + kept.start * clock.step, step=clock.step * kept.step)
    label = labeller(pooled(movie, preparation) if preparation.phase_count else movie.still, preparation)
    if not changed.keys() & {*steps.CLEANING, "phases", "thresholds", "trim", "every", "grid"}:
        like = label(cleaned(movie.still, preparation))
        return replace(movie, phases=like.phases, spacing=like.spacing, clock=clock, is_raw=False)
    frames = (label(cleaned(frame, preparation)) for frame in movie.frames(kept))
    made = movie.with_frames(frames, clock=clock, recipe=None, is_raw=False)
    return replace(made, phases=tuple(phase for phase in made.phases if made.fractions[phase.value]))

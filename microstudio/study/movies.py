"""The steps of the main job that differ for a movie."""

from dataclasses import replace

from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.movie import Movie
from microstudio.descriptors.movie import course
from microstudio.prepare import movies
from microstudio.prepare.movies import OPTIONS
from microstudio.prepare.options import Preparation

__all__ = ["OPTIONS", "prepare"]


def prepare(movie: Movie, given: Preparation) -> Microstructure:
    preparation = movies.settled(movie, given)
    changed = preparation.changed()
    if not changed and not movie.is_raw:
        return movie
    made = movies.prepared(movie, preparation)
    warnings = [text for text in made.warnings if "plainly out of order" not in text]
    if preparation.crop and preparation.crop != given.crop:
        left, top, width, height = preparation.crop
        grid = f", and resampled to its own grid of {size_text(preparation.grid[::-1])}" if preparation.grid else ""
        warnings.append(
            f"The margins were cut off, leaving {width}×{height} pixels from x = {left}, y = {top}{grid}. "
            "If that is wrong, give a `crop`."
        )
    warnings += course.warnings_on(made) if isinstance(made, Movie) else ()
    origin = {**movie.origin, "preparations": [*movie.origin.get("preparations", ()), *[changed] * bool(changed)]}
    return replace(made, origin=origin, warnings=tuple(warnings))

"""Prepare one picture again and again while its settings are tried out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from microstudio.core.colours import get_ready_to_show
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.prepare import movies, segment, steps
from microstudio.prepare.options import Preparation
from microstudio.study import work
from microstudio.study.document import Exemplar


@dataclass(frozen=True, eq=False)
class Draft:
    exemplar: Exemplar
    # Counts and bin edges of the brightness before segmentation; None for labels and polycrystals.
    histogram: tuple[np.ndarray, np.ndarray] | None
    # The thresholds in force, given or automatic. None where colours were clustered, or nothing was segmented.
    thresholds: tuple[float, ...] | None


class Drafts:
    """Keeps the cleaned picture, so that dragging a threshold does not filter it again."""

    def __init__(self, start: Exemplar) -> None:
        self._original = self._cleaned = start.original
        self._cleaning = Preparation()
        crystals = {p.value: p.crystal for p in start.prepared.phases if p.crystal and start.preparation.stiffness}
        self._stiffness = {(value, one.symmetry): one.stiffness or "" for value, one in crystals.items()}

    def make(self, preparation: Preparation, names: Mapping[float, str], colours: Mapping[float, str]) -> Draft:
        """`names` and `colours` go by phase value, since how many phases there will be is not yet known."""
        unnamed = replace(preparation, phase_names=None, phase_colours=None, stiffness=None)
        cleaned = self._clean(unnamed)
        prepared = self._prepare(unnamed, cleaned)
        phases = prepared.phases
        stiffness = tuple(self._stiffness.get((p.value, p.crystal.symmetry), "") for p in phases if p.crystal)
        preparation = replace(
            unnamed,
            stiffness=stiffness if any(stiffness) else None,
            phase_names=tuple(names.get(p.value, p.name) for p in phases) if names and phases else None,
            phase_colours=tuple(colours.get(p.value, p.colour) for p in phases) if colours and phases else None,
        )
        if preparation != unnamed:
            prepared = self._prepare(preparation, cleaned)
        exemplar = Exemplar(self._original, preparation, prepared)
        get_ready_to_show(prepared)
        if cleaned.kind not in ("grey", "colour"):
            return Draft(exemplar, None, None)
        brightness, thresholds = segment.brightness(cleaned), preparation.thresholds
        if cleaned.kind == "grey" and preparation.phases and not thresholds:
            thresholds = segment.otsu_thresholds(brightness, preparation.phases)
        return Draft(exemplar, segment.histogram(brightness), thresholds)

    def _clean(self, preparation: Preparation) -> Microstructure:
        cleaning = Preparation.of({name: getattr(preparation, name) for name in steps.CLEANING})
        if cleaning != self._cleaning:
            self._cleaned, self._cleaning = steps.clean(self._original, cleaning), cleaning
        # Only its scale is taken from this one, which costs nothing but the crop.
        scaled = steps.clean(steps.scale(self._original, preparation), Preparation(crop=preparation.crop))
        return replace(self._cleaned, spacing=scaled.spacing, warnings=scaled.warnings)

    def _prepare(self, preparation: Preparation, cleaned: Microstructure) -> Microstructure:
        return work.prepare(self._original, preparation, cleaned)


class MovieDrafts(Drafts):
    """A draft holds only the frame at `index`, segmented as all will be."""

    def __init__(self, start: Exemplar, movie: Movie) -> None:
        super().__init__(start)
        self._movie, self.index = movie, 0
        self._pooling: Preparation | None = None

    def _clean(self, preparation: Preparation) -> Microstructure:
        pooling = Preparation.of(
            {name: getattr(preparation, name) for name in (*steps.CLEANING, "trim", "every", "grid")}
        )
        if pooling != self._pooling:
            self._cleaned, self._pooling = movies.pooled(self._movie, pooling), pooling
        return self._cleaned

    def _prepare(self, preparation: Preparation, cleaned: Microstructure) -> Microstructure:
        return movies.labeller(cleaned, preparation)(movies.cleaned(self._movie.frame(self.index), preparation))

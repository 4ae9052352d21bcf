"""A volume from one, two or three sections, from start to end."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, part, previewed_by, step
from microstudio.core.sections import by_plane
from microstudio.synthesis.patch.known import Known
from microstudio.synthesis.patch.mosaic import Mosaic
from microstudio.synthesis.patch.network import Network
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.patch.picture import PictureRun
from microstudio.synthesis.patch.volume import cells, goals, spectra
from microstudio.synthesis.patch.volume.annealer import settled
from microstudio.synthesis.patch.volume.energy import Goal
from microstudio.synthesis.patch.volume.ladder import Ladder
from microstudio.synthesis.patch.volume.palette import Palette
from microstudio.synthesis.patch.volume.solid_tones import Dresser, classify
from microstudio.synthesis.request import Request

# A thinner box would meet itself where it wraps, so it is cut from one this thick.
_THINNEST = 32
# Real sections end with a misfit under 0.3, packed balls under 1.1, and fingerprint lamellae at 2 or more.
_POOR_FIT = 1.4
_NO_COUNTERPART = (
    "No isotropic volume was found whose sections all look like this one. Lamellae of one spacing, or discs of one "
    "size, have none: slanting cuts would show other widths. For aligned material, add a section along its axis.",
    "No volume was found that has all of these sections. Check that each is on the right face, the right way round.",
)
_THICK_WALLS = (
    "The section shows closed cells, so the volume has them too. If the pores are open in 3D, as in bone or "
    "open foam, set `close_boundaries=False`."
)
_STUDYING = Progress(0, "Studying the sections")


class SectionsRun:
    def __init__(self, request: Request, known: Known | None = None, site: cells.Site | None = None) -> None:
        """Annealed labels continue what is `known`, and cells go by their `site`; `has_continued` says so."""
        self.site = site
        self.request, self.known, self.has_continued = request, known if request.exemplar.phases else None, False
        self.options = cast(PatchOptions, request.options)
        self.rng = np.random.default_rng(request.seed)
        self.box = tuple(length if request.periodic else max(length, _THINNEST) for length in request.shape)
        self.warnings: tuple[str, ...] = ()
        self.network: Network | None = None
        self.misfit = 0.0
        self.crop = tuple(slice(length) for length in request.shape)

    def job(self) -> Job[Microstructure]:
        exemplars = self.request.exemplars
        if self.request.exemplar.kind != "labels":
            return (yield from self._tones())
        sections = [one.indices for one in exemplars]
        goal = yield from step(_STUDYING, goals.of_sections, sections, len(exemplars[0].phases))
        chords = goals.chord_lengths(sections)
        if (axis := self._axis_of_rods(chords)) is not None:
            section = by_plane(exemplars)[axis]
            return (yield from self._rods(replace(section, data=section.values_of(goal.views[axis].labels[0])), axis))
        labels = (yield from self._showing(self._labels(goal, chords, self.options.effort), np.asarray))[self.crop]
        if self.misfit > _POOR_FIT and self.options.effort >= 1 and min(self.box) >= 2 * _THINNEST:
            self.warnings = (_NO_COUNTERPART[len(exemplars) > 1],)
        # A part cut from the box has statistics of its own.
        if labels.shape != self.box and min(labels.shape) >= 4 and self.options.fit_statistics and not self.network:
            settling = previewed_by(settled(goal, labels, False, self.rng), self._unfinished)
            labels = yield from part(settling, 1, 1)
        return replace(self.request.result(labels), warnings=self.warnings)

    def _showing(self, job: Job[np.ndarray], paint: Callable[[np.ndarray], np.ndarray]) -> Job[np.ndarray]:
        """Turn previews of bare arrays, at any level, into results."""

        def show(level: np.ndarray) -> Microstructure:
            values = paint(level)
            for axis in (2, 1, 0):
                values = values.take(np.arange(self.request.shape[axis]) * values.shape[axis] // self.box[axis], axis)
            return self.request.result(values, finished=False)

        return previewed_by(job, show)

    def _unfinished(self, values: np.ndarray) -> Microstructure:
        return self.request.result(values[self.crop], finished=False)

    def _axis_of_rods(self, chords: np.ndarray) -> int | None:
        """An axis along which the sections show next to no change."""
        axis = int(chords.argmax())
        return axis if chords[axis] > max(4 * self.box[axis], 16 * chords.min()) else None

    def _rods(self, section: Microstructure, axis: int) -> Job[Microstructure]:
        """A rod cannot move one voxel at a time, so its section is made in 2D and drawn out."""
        shape = self.request.shape

        def drawn_out(picture: Microstructure) -> Microstructure:
            values = picture.indices if picture.phases else picture.data
            return self.request.result(
                np.expand_dims(values, axis).repeat(shape[axis], axis), finished=picture.finished
            )

        flat = replace(self.request, exemplars=(section,), shape=shape[:axis] + shape[axis + 1 :])
        return drawn_out((yield from previewed_by(PictureRun(flat).job(), drawn_out)))

    def _labels(self, goal: Goal, chords: np.ndarray, effort: float) -> Job[np.ndarray]:
        """For the whole box."""
        network = self.network = yield from step(_STUDYING, self._network, goal)
        if network is not None:
            self.warnings = (_THICK_WALLS,) * (network.half_width > 2.5)
            return (yield from self._cells(goal, network.phase, chords))
        ladder = Ladder(goal, self.box, effort, self.rng, self.known)
        self.has_continued = self.known is not None
        # Long features are annealed short and then stretched: flips carry a change along them only slowly.
        room = min(*self.box, *(min(view.labels.shape[1:]) for view in goal.views)) // 12
        factors = np.clip(chords / chords.min() / 1.4, 1, max(room, 1)).astype(int)
        if factors.max() == 1:
            labels = yield from ladder.climb(self.options.levels)
        else:
            shape = tuple(np.rint(np.divide(self.box, factors)).astype(int).tolist())
            squeezed = yield from step(_STUDYING, goals.squeezed, goal, factors)
            labels = yield from part(
                replace(ladder, goal=squeezed, shape=shape, effort=2 * effort).climb(self.options.levels), 0, 0.6
            )
            labels = yield from part(ladder.refine(labels, 0, "Stretching"), 0.6, 1)
        self.misfit = ladder.misfit
        return labels

    def _network(self, goal: Goal) -> Network | None:
        if not self.options.close_boundaries:
            return None
        found = (Network.find(view.labels[0], len(goal.fractions)) for view in dict.fromkeys(goal.views))
        return next(filter(None, found), None)

    def _cells(self, goal: Goal, wall: int, chords: np.ndarray) -> Job[np.ndarray]:
        def tessellate() -> tuple[np.ndarray, np.ndarray]:
            grains = cells.Grains.of([cells.grains_within(view.labels[0] == wall) for view in goal.views])
            # Where a section grazes a wall, it shows pinholes that count as grains too.
            found = self._tessellation(replace(grains, per_pixel=0.92 * grains.per_pixel), chords)
            return cells.walled(found, goal.fractions, wall, self.site is None)

        labels, pinned = yield from step(Progress(0.1, "Growing grains"), tessellate)
        if not self.options.fit_statistics:
            return labels
        labels = yield from part(settled(goal, labels, self.site is None, self.rng, pinned), 0.4, 0.95)
        return (yield from step(Progress(0.95, "Finishing", lambda: labels), cells.without_pockets, labels, wall))

    def _tessellation(self, grains: cells.Grains, chords: np.ndarray) -> cells.Cells:
        stretch = np.minimum(chords, 20 * chords.min())
        stretch, self.has_continued = stretch / stretch.prod() ** (1 / 3), self.site is not None
        if self.site is None:
            return cells.tessellate(self.box, grains, stretch, self.rng)
        box = tuple(slice(side.start, side.start + n) for side, n in zip(self.site.box, self.box, strict=True))
        return cells.tessellate_at(self.site._replace(box=box), grains, stretch)

    def _tones(self) -> Job[Microstructure]:
        exemplars = self.request.exemplars
        palette = yield from step(_STUDYING, Palette, [one.data for one in exemplars], exemplars[0].kind == "colour")
        classes = yield from step(_STUDYING, classify, palette.codes)
        goal = yield from step(_STUDYING, goals.of_sections, classes, 1 + max(int(one.max()) for one in classes))
        chords = goals.chord_lengths(classes)
        if (axis := self._axis_of_rods(chords)) is not None:
            return (yield from self._rods(by_plane(exemplars)[axis], axis))
        mosaics = yield from step(_STUDYING, lambda: [Mosaic.find(one.data) for one in exemplars])
        if all(mosaics):
            return (yield from step(Progress(0.1, "Growing grains"), self._mosaic, mosaics, palette, chords))
        dresser = yield from step(_STUDYING, Dresser, palette, classes, self.rng)
        paint = palette.plain(dresser.means).__getitem__
        labels = yield from part(self._showing(self._labels(goal, chords, 0.7 * self.options.effort), paint), 0, 0.6)
        # Classes of tone nearly give the picture already; bare walls do not.
        rounds = max(round((1 if self.network is None else 3) * self.options.effort), 1)

        def report(done: int) -> Progress:
            share = 0.6 + 0.4 * done / (rounds + 1)
            return Progress(share, "Choosing tones", lambda: self._unfinished(palette.plain(dresser.tones)))

        yield from step(Progress(0.6, "Choosing tones", lambda: self._unfinished(paint(labels))), dresser.start, labels)
        for done in range(rounds):
            yield from step(report(done), dresser.refine)
        codes = yield from step(report(rounds), spectra.steered, dresser.tones, palette.codes)
        tones = yield from step(report(rounds), palette.finished, codes[self.crop], self.request.periodic)
        return replace(self.request.result(tones), warnings=self.warnings)

    def _mosaic(self, mosaics: list[Mosaic], palette: Palette, chords: np.ndarray) -> Microstructure:
        """Flat-coloured grains: each cell takes the colour of one of the exemplars' grains."""
        found = self._tessellation(cells.Grains.of([one.grains for one in mosaics]), chords)
        exemplars = [one.data.reshape(-1, *one.data.shape[2:]) for one in self.request.exemplars]
        colours = np.concatenate([pixels[one.donors] for pixels, one in zip(exemplars, mosaics, strict=True)])
        areas = np.concatenate([np.bincount(one.grains.ravel())[1:] for one in mosaics])
        chosen, numbers = colours[found.choices(areas)], found.numbers[self.crop]
        if len(np.unique(exemplars[0][::7], axis=0)) <= 2 * len(colours):
            return self.request.result(chosen[numbers])
        # Edges that a camera or a resampling has softened.
        codes = palette.coded(chosen.reshape(len(chosen), -1))[numbers]
        return self.request.result(palette.finished(codes, self.request.periodic, sharpest=-0.5))

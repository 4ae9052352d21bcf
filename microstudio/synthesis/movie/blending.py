"""A movie of phases or tones.

Lattices of patches are fitted at a few key frames, from the coarsest outwards, each starting from the last. Every frame
then blends the exemplar's own frame through the two lattices beside it, so nothing moves unless the exemplar does.
"""

from dataclasses import replace
from typing import cast

import numpy as np
from scipy import ndimage

from microstudio.core.chance import first_counter
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.core.progress import Job, Progress, part, relay, step
from microstudio.descriptors.movie.course import Course, course_of
from microstudio.synthesis.movie import lattice as patches
from microstudio.synthesis.movie.coding import LabelCode, ToneCode
from microstudio.synthesis.movie.lattice import Lattice
from microstudio.synthesis.movie.rings import Spectrum
from microstudio.synthesis.movie.run import as_solid, frames_of, held_back
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.patch.picture import PictureRun
from microstudio.synthesis.patch.volume.from_volume import VolumeRun
from microstudio.synthesis.request import Request

_MOST_KEYS = 24
# How much the neighbouring key frame counts, against a key frame's own looks.
_FUTURE = 0.7


class BlendRun:
    def __init__(self, request: Request) -> None:
        self.request, self.movie = request, cast(Movie, request.exemplar)
        self.options, self.dimensions = cast(PatchOptions, request.options), len(request.shape)
        self.shape = (1, *request.shape)[-3:]
        self.keys: dict[int, Lattice] = {}
        self._before = np.zeros(0, np.uint8)
        self._total = np.zeros(0, np.float32)
        self._smoothing = 0.0  # what the frames so far have needed more

    def job(self) -> Job[Microstructure]:
        self.course = yield from step(Progress(0, "Studying the movie"), course_of, self.movie)
        first = self.course.coarsest
        frame = self.movie.frame(first)
        self.code = LabelCode(len(frame.phases)) if frame.phases else ToneCode(frame)
        longest = min(frame.shape) / 4
        self.lengths = self.course.lengths.clip(2, max(longest, 2))
        still = replace(self.request, exemplars=(frame,), options=replace(self.options, close_boundaries=False))
        picture = (PictureRun if self.dimensions == 2 else VolumeRun)(still).job()
        start = yield from relay(part(picture, 0.02, 0.1), lambda progress: replace(progress, preview=None))
        plan = [(first, None), *_keys_of(self.course, first)]
        for number, (index, neighbour) in enumerate(plan):
            progress = Progress(0.1 + 0.2 * number / len(plan), "Fitting key frames")
            self.keys[index] = yield from step(progress, self._fit, index, neighbour, start)
        return (yield from frames_of(self.request, self._frame, 0.3))

    def _exemplar(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """A frame's values and its fields."""
        frame = self.movie.frame(index)
        values = frame.indices if frame.phases else frame.data
        return values, as_solid(self.code.encode(values, self.lengths[index]), self.dimensions)

    def _blended(self, fields: np.ndarray, *shares: tuple[Lattice, float]) -> np.ndarray:
        total = np.zeros((*self.shape, fields.shape[-1]), np.float32)
        for lattice, share in shares:
            patches.blend(lattice, fields, share, total)
        return total if self.dimensions == 3 else total[0]

    def _fitted(self, index: int, values: np.ndarray, fields: np.ndarray, *shares: tuple[Lattice, float]) -> np.ndarray:
        """The fields of a frame of the result, from the exemplar's."""
        total, shape = self._blended(fields, *shares), values.shape[: self.dimensions]
        if not self.options.fit_statistics:
            return total
        own, longest = fields.reshape(*shape, -1), min(shape) / 1.5
        if self.movie.phases:
            # Blending leaves lumps. They are smoothed as far as the exemplar's own surfaces would not notice.
            loss = 1 - self._rate(self.code.decode(self._blurred(own, index, False), values, fields)[0]) / (
                self._rate(values) or 1
            )
            total += np.float32(0.02 / max(loss, 0.02) + self._smoothing) * (
                self._blurred(total, index, self.request.periodic) - total
            )
        wanted = [Spectrum(plane, False, longest) for plane in self.code.planes(values, own)]
        for _ in range(3):
            made = self.code.decode(total, values, fields)[0] if self.movie.phases else values
            for channel, plane in enumerate(self.code.planes(made, total)):
                found = Spectrum(plane, self.request.periodic, longest)
                total[..., channel] += found.lack(wanted[channel], 0.5 * self.lengths[index] / longest)
        return total

    def _shown(self, index: int, values: np.ndarray, fields: np.ndarray, lattice: Lattice) -> np.ndarray:
        return self.code.decode(self._fitted(index, values, fields, (lattice, 1)), values, fields)[0]

    def _blurred(self, fields: np.ndarray, index: int, periodic: bool) -> np.ndarray:
        sigma, mode = max(0.1 * self.lengths[index], 0.5), "wrap" if periodic else "reflect"
        return ndimage.gaussian_filter(fields, sigma, mode=mode, truncate=2.5, axes=range(self.dimensions))

    def _with_the_rate_of(self, values: np.ndarray, fields: np.ndarray, index: int, total: np.ndarray) -> np.ndarray:
        """Smoothed or sharpened until it has as much interface as the exemplar's frame."""
        smoothing = self._blurred(total, index, self.request.periodic) - total
        excess = self._rate(self.code.decode(total, values, fields)[0]) - self._rate(values)
        trial = np.float32(1 if excess > 0 else -1)
        gain = excess + self._rate(values) - self._rate(self.code.decode(total + trial * smoothing, values, fields)[0])
        amount = np.clip(trial * excess / gain, -1, 1.5) if gain * excess > 0 else 0
        self._smoothing = float(np.clip(self._smoothing + 0.5 * amount, -1, 0.5))
        return total + np.float32(amount) * smoothing

    def _leading(self, values: np.ndarray, index: int) -> np.ndarray:
        fields = self.code.encode(values, self.lengths[index], self.request.periodic)
        return as_solid(fields[..., : self.code.leading], self.dimensions)

    def _fit(self, index: int, neighbour: int | None, start: Microstructure) -> Lattice:
        """To look right in its own frame, and to turn into what its neighbour's lattice shows in that one's."""
        values, fields = self._exemplar(index)
        pitch = max(0.8 * self.lengths[index], 4.0 if self.dimensions == 2 else 5.0)
        lattice, own = patches.lattice_of(self.shape, pitch, self.request.periodic), fields[..., : self.code.leading]
        if neighbour is None:
            shown, goal, later = start.indices if start.phases else start.data, [], []
        else:
            patches.inherited(lattice, other := self.keys[neighbour], fields.shape[:3])
            shown = self._shown(index, values, fields, other)
            next_values, next_fields = self._exemplar(neighbour)
            made = self._shown(neighbour, next_values, next_fields, other)
            goal, later = [_FUTURE * self._leading(made, neighbour)], [_FUTURE * next_fields[..., : self.code.leading]]
        stacked, prices = np.concatenate([own, *later], -1), np.zeros(fields.shape[:3], np.float32)
        busy = _busyness(own, pitch)
        trials = int(np.clip(1e5 * self.options.effort / len(lattice.centres), 6, 400))
        rounds, best = 5, (np.inf, lattice)
        wanted_rate = self._rate(values)
        for number in range(rounds):
            wanted = np.concatenate([self._leading(shown, index), *goal], -1)
            patches.search(lattice, stacked, wanted, prices, trials, first_counter(self.request.seed, index, number))
            shown = self._shown(index, values, fields, lattice)
            excess = self._rate(shown) / (wanted_rate or 1) - 1
            prices += 0.01 * _crowding(lattice, prices.shape) + np.float32(0.5 * np.clip(excess, -0.1, 0.1)) * busy
            if number > 1 and abs(excess) < best[0]:
                best = abs(excess), lattice._replace(sources=lattice.sources.copy())
        return best[1]

    def _rate(self, values: np.ndarray) -> float:
        """How much neighbouring pixels differ."""
        values = values if self.movie.phases else values.astype(np.float32)
        steps = (np.diff(values, axis=axis) for axis in range(self.dimensions) if values.shape[axis] > 1)
        return float(sum(np.mean(one != 0 if self.movie.phases else np.abs(one)) for one in steps))

    def _frame(self, index: int) -> np.ndarray:
        if index and not self.course.changes[index]:
            return self._before
        held = int(np.clip(index, min(self.keys), max(self.keys)))
        before, after = max(key for key in self.keys if key <= held), min(key for key in self.keys if key >= held)
        travelled = np.cumsum(self.course.changes[before + 1 : after + 1])
        share = travelled[index - before - 1] / travelled[-1] if before < index <= after else 0.0
        values, fields = self._exemplar(index)
        shares = [(self.keys[key], weight) for key, weight in ((before, 1 - share), (after, share)) if weight]
        total = self._fitted(index, values, fields, *shares)
        if index and self.movie.phases:
            # Too much change is eased out in the fields, where surfaces stay smooth.
            changed = np.mean(self.code.decode(total, values, fields)[0] != self._before)
            total += np.float32(max(1 - 1.3 * self.course.changes[index] / (changed or 1e-9), 0)) * (
                self._total - total
            )
        self._total = total
        if self.movie.phases and self.options.fit_statistics:
            total = self._with_the_rate_of(values, fields, index, total)
        made, sureness = self.code.decode(total, values, fields)
        if index and self.movie.phases:
            held_back(made, self._before, made != self._before, self.course.changes[index], sureness)
        self._before = made
        return made


def _keys_of(course: Course, first: int) -> list[tuple[int, int]]:
    """Each further key frame, with the one that it follows from."""
    count, slack = len(course.lengths), 1.0
    while True:
        keys = []
        for side, end in ((-1, 0), (1, count - 1)):
            last, novelty = first, 0.0
            for index in range(first + side, end + side, side):
                novelty += course.novelties[max(index, index - side)]
                coming = course.novelties[max(index, index + side)] if index != end else np.inf
                is_rescaled = abs(np.log(course.lengths[index] / course.lengths[last])) > 0.22 * slack
                # Going over to another lattice is a change too, which must hide in the exemplar's own.
                if novelty > 0.3 and (is_rescaled or novelty + coming > 0.6 * slack):
                    keys.append((index, last))
                    last, novelty = index, 0.0
        if len(keys) < _MOST_KEYS:
            return keys
        slack *= 1.2


def _busyness(fields: np.ndarray, pitch: float) -> np.ndarray:
    """How much a patch at each place varies, in standard deviations from the usual."""
    slopes = sum(np.abs(np.gradient(fields, axis=axis)).sum(axis=-1) for axis in range(3) if fields.shape[axis] > 1)
    busy = ndimage.uniform_filter(slopes, int(1.4 * pitch))
    return (busy - busy.mean()) / (busy.std() or 1)


def _crowding(lattice: Lattice, shape: tuple[int, ...]) -> np.ndarray:
    """How much more than its share each place of the exemplar is used."""
    uses = np.zeros(shape, np.float32)
    np.add.at(uses, tuple(lattice.sources[:, :3].T), 1)
    uses = ndimage.uniform_filter(uses, int(1.5 * lattice.pitch))
    return (uses / uses.mean() - 1).clip(max=4)

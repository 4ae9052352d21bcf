"""The run: from noise on a coarse grid, through finer ones, to sharp phases."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from scipy import ndimage

from microstudio.core import conjugate
from microstudio.core.blas import one_blas_thread
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Kind, Microstructure, size_text
from microstudio.core.progress import Job, Progress, step
from microstudio.core.sections import by_plane
from microstudio.descriptors.smooth import correlations
from microstudio.descriptors.smooth.loss import Loss, descriptors_for
from microstudio.synthesis import features
from microstudio.synthesis.gradient.descent import Descent
from microstudio.synthesis.gradient.options import GradientOptions
from microstudio.synthesis.request import Request, Task
from microstudio.synthesis.shares import Coding, overlap

_SMALLEST, _MOST_LEVELS = 16, 3
# Evaluations of the loss: on each coarse level; and on the finest, for each price of a pixel that is not 0 or 1.
_COARSE = 100
_SHARPENING = ((0.0, 40), (1.0, 30), (4.0, 30), (16.0, 20))
_AT_A_TIME = 5


def warm_up(_kind: Kind, _task: Task) -> None:
    values = np.ones(4, np.float32)
    conjugate.combine(values, 1, conjugate.dot(values, values), values)


def run(request: Request) -> Job[Microstructure]:
    if min(request.shape) < _SMALLEST:
        raise MicroStudioError(
            f"The size is {size_text(request.shape)}; for the gradient method, give {_SMALLEST} or more a side."
        )
    return _Run(request).job()


class _Run:
    def __init__(self, request: Request) -> None:
        self._request, self._options = request, cast(GradientOptions, request.options)
        exemplars, share = request.exemplars, self._options.blend
        # For each family of sections, the exemplars with their shares.
        self._blends = [[(1.0, one)] for one in by_plane(exemplars)[: 1 if len(request.shape) == 2 else 3]]
        if share is not None:
            self._blends = [[(1 - share, exemplars[0]), (share, exemplars[1])]] * len(self._blends)
        self._coding = Coding([(weight / len(self._blends), one) for blend in self._blends for weight, one in blend])
        self._rng = np.random.default_rng(request.seed)

    def job(self) -> Job[Microstructure]:
        request, options = self._request, self._options
        self._features = yield from features.loading(options)
        side = min(*request.shape, *(length for one in request.exemplars for length in one.shape))
        levels = int(np.clip(np.log2(side / _SMALLEST) + 1, 1, _MOST_LEVELS))
        finest = _SHARPENING if request.exemplar.phases else ((0.0, sum(count for _, count in _SHARPENING)),)
        stages = [(level, 0.0, _COARSE) for level in range(levels - 1, 0, -1)] + [(0, *one) for one in finest]
        stages = [(level, price, round(count * options.effort)) for level, price, count in stages]
        costs = [count / 2 ** (level * len(request.shape)) for level, _, count in stages]
        point: np.ndarray = np.zeros(0)
        alone = one_blas_thread()
        losses, preview, warnings = {}, None, list(self._features.warnings)
        for number, (level, price, count) in enumerate(stages):
            progress = Progress(sum(costs[:number]) / sum(costs), "Sharpening" if price else "Descending", preview)
            if level not in losses:
                losses[level] = yield from step(progress, alone(self._losses), level)
                point = yield from step(progress, self._start, point, level)
            descent = yield from step(progress, alone(Descent), self._objective(losses[level], price), point)
            for done in range(0, count, _AT_A_TIME):
                shown = replace(
                    progress, done=progress.done + costs[number] / sum(costs) * done / count, preview=preview
                )
                yield from step(shown, alone(descent.run), _AT_A_TIME)
                preview = partial(self._result, descent.point, False)
            point = descent.point
            if descent.has_diverged:
                warnings.append("The descent diverged, and went on from its last good state. Try another seed.")
        if options.blend:
            warnings.append(
                f"This is {options.blend:.0%} {request.exemplars[1].name}, but is compared with the first exemplar."
            )
        result = yield from step(Progress(0.99, "Finishing", preview), self._result, point, True)
        recipe = dict(result.recipe or {})
        recipe["options"] = recipe["options"] | {"features": self._features.name}
        return replace(result, recipe=recipe, warnings=tuple(dict.fromkeys(warnings)))

    def _shape(self, level: int) -> tuple[int, ...]:
        return tuple(length >> level for length in self._request.shape)

    def _losses(self, level: int) -> list[Loss]:
        side = min(*self._shape(level), *(length >> level for one in self._request.exemplars for length in one.shape))
        strides = [1] if self._request.exemplar.phases and not level else []
        descriptors = descriptors_for(side, self._options.families, self._features.network, strides)
        return [
            Loss.of(descriptors, [(share, self._planes(one, level)) for share, one in blend]) for blend in self._blends
        ]

    def _planes(self, exemplar: Microstructure, level: int) -> np.ndarray:
        planes = self._coding.planes(exemplar)
        for _ in range(level):
            planes = correlations.halved(planes)
        return planes[:, None]

    def _start(self, coarse: np.ndarray, level: int) -> np.ndarray:
        own = self._planes(self._request.exemplar, level)
        noise = self._rng.standard_normal((len(own), *self._shape(level)), np.float32)
        if not coarse.size:
            return (own.mean(axis=(1, 2, 3)).reshape(-1, *[1] * (noise.ndim - 1)) + own.std() * noise).clip(0, 1)
        return (_enlarged(coarse, noise.shape) + 0.05 * noise).clip(0, 1)

    def _objective(self, losses: list[Loss], price: float) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """`price` is that of grey pixels, for each term of the loss."""
        variance = max(float(self._planes(self._request.exemplar, 0).var(axis=(1, 2, 3)).mean()), 1e-4)
        weight = len(losses[0].terms) / variance

        def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
            total, slope = 0.0, np.zeros_like(point)
            for axis, loss in enumerate(losses, 1):
                sections = np.moveaxis(point, axis, 1) if point.ndim == 4 else point[:, None]
                value, own = loss(np.ascontiguousarray(sections))
                total += value / len(losses)
                slope += (np.moveaxis(own, 1, axis) if point.ndim == 4 else own[:, 0]) / len(losses)
            if price:
                total += price * weight * float(np.mean(point * (1 - point), dtype=float))
                slope += (1 - 2 * point) * (price * weight / point.size)
            if len(point) > 1:
                paid, push = overlap(point, (1 + price) * weight)
                total += paid
                slope += push
            return total, slope

        return objective

    def _result(self, point: np.ndarray, finished: bool) -> Microstructure:
        planes = _enlarged(point, (len(point), *self._request.shape))
        # Where values tie, the surroundings decide.
        planes = planes + 0.01 * ndimage.gaussian_filter(planes, 1, mode="wrap", axes=range(1, planes.ndim))
        return replace(self._request.result(self._coding.values(planes), finished=finished), periodic=finished)


def _enlarged(point: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if point.shape == shape:
        return point
    return np.array(
        [ndimage.zoom(one, np.divide(shape[1:], one.shape), order=1, mode="grid-wrap", grid_mode=True) for one in point]
    )

"""Training, by backpropagation through runs that start from a pool of earlier states."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from microstudio.core.blas import one_blas_thread
from microstudio.core.chance import first_counter
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.model import FILTERS, HIDDEN_CHANNELS, NEURONS, Automaton, Model, layers_of, visible_channels
from microstudio.core.parallel import run_all
from microstudio.core.progress import Job, Progress, step
from microstudio.core.version import __version__
from microstudio.descriptors import local
from microstudio.descriptors.smooth.loss import Loss, descriptors_for
from microstudio.synthesis import features
from microstudio.synthesis.nca import cells, far_sight, ground
from microstudio.synthesis.nca.options import TrainingOptions
from microstudio.synthesis.shares import Coding, overlap

_BATCH = 4
# By whether the automaton sees far: the learning rate, and how many terms each two-point correlation counts for.
_RATES, _S2_WEIGHTS = {False: 2e-3, True: 4e-3}, {False: 1, True: 10}
# A run's fewest and most steps, in feature lengths; and their bounds, of which the upper are the paper's.
# The gradient through a run that is longer than its features need is mostly noise.
_ROLLOUT, _SHORTEST, _LONGEST = (2, 5), (8, 20), (32, 64)
_ROLLOUT_WITH_FAR_SIGHT = (10, 20)
# The paper's pool of 1,024 would hardly age in so few steps.
_PAIRS_IN_POOL, _FRESH_EVERY = 16, 6
# Half of a batch starts empty, and half from the pool. Each has its own loss, or one would make up for the other.
_YOUNG, _OLD = slice(0, _BATCH // 2), slice(_BATCH // 2, _BATCH)
_OVERFLOW = 100.0
# For each term of the loss: the price of three or more phases whose shares do not add up to 1.
_OVERLAP = 100.0
# The Sobel filters and the Laplacian give larger numbers than a cell's value, so their weights are kept smaller.
_FILTER_SCALES = (1, 0.35, 0.35, 0.15)
_GOOD_EVERY, _BLOWN_UP = 25, 1000.0


def training(exemplar: Microstructure, options: TrainingOptions, seed: int) -> Job[Model]:
    """A model goes on from where it stopped. Each preview is the model so far."""
    if isinstance(exemplar, Model) and exemplar.automaton.steps >= options.training_steps:
        raise MicroStudioError(
            f"{exemplar.name} has had {exemplar.automaton.steps} steps; to go on, give more `training_steps`."
        )
    if isinstance(exemplar, Model):
        options = replace(options, far_sight=exemplar.automaton.sees_far)
    found = yield from features.loading(options)
    recipe = {
        "version": __version__,
        "exemplar": dict(exemplar.origin),
        "options": {name: getattr(options, name) for name in TrainingOptions.declared()} | {"features": found.name},
        "seed": seed,
    }
    trainer = yield from step(Progress(0, "Measuring the exemplar"), _Trainer, exemplar, options, found, recipe)
    preview = None
    while (done := trainer.automaton.steps) < options.training_steps:
        stage = f"Training: step {done:,} of {options.training_steps:,}"
        yield from step(Progress(done / options.training_steps, stage, preview), trainer.advance)
        preview = partial(Model.of, exemplar, trainer.automaton)
    return replace(
        Model.of(exemplar, trainer.automaton), warnings=(*exemplar.warnings, *found.warnings, *trainer.warnings)
    )


def _rollout_for(exemplar: Microstructure) -> tuple[int, ...]:
    length = local.typical_length(exemplar, local.pixels_of(exemplar))
    return tuple(np.clip(np.multiply(_ROLLOUT, length), _SHORTEST, _LONGEST).round().astype(int).tolist())


class _Trainer:
    @one_blas_thread()
    def __init__(
        self, exemplar: Microstructure, options: TrainingOptions, found: features.Features, recipe: dict
    ) -> None:
        self._options, self._visible, self.warnings = options, visible_channels(exemplar), list[str]()
        channels, side = self._visible + HIDDEN_CHANNELS, options.tile
        start = exemplar.automaton.steps if isinstance(exemplar, Model) else 0
        self._rng = np.random.default_rng([recipe["seed"], start])
        self._scales = np.ones(Automaton.size(channels, options.far_sight))
        first, second = layers_of(self._scales, channels)
        first[: FILTERS * channels] = np.repeat(_FILTER_SCALES, channels)[:, None]
        second[:, ground.CHANNELS] = not options.far_sight
        self.automaton = replace(
            exemplar.automaton if isinstance(exemplar, Model) else self._untrained(channels), recipe=recipe
        )
        self._good, self._caution = self.automaton, 1.0
        self._usual: np.ndarray | None = None
        self._rollout = _ROLLOUT_WITH_FAR_SIGHT if options.far_sight else _rollout_for(exemplar)
        strides = (1, 2, 4) if exemplar.phases else ()
        descriptors = descriptors_for(
            min(side, *exemplar.shape), options.families, found.network, strides, _S2_WEIGHTS[options.far_sight]
        )
        planes = Coding([(1.0, exemplar)]).planes(exemplar)
        self._loss = Loss.of(descriptors, [(1.0, planes[:, None])])
        self._overlap_price = _OVERLAP * len(self._loss.terms) / max(float(planes.var(axis=(1, 2)).mean()), 1e-4)
        self._pool = np.zeros((_PAIRS_IN_POOL, 2, side, side, channels), np.float32)
        self._rooms = [
            [cells.Trace.empty(side * side, channels, options.far_sight) for _ in range(self._rollout[1])]
            for _ in range(_BATCH)
        ]
        self._spares = np.empty((_BATCH, side * side, NEURONS), np.float32)

    def _untrained(self, channels: int) -> Automaton:
        """Its second layer is small, but not 0: on a uniform picture, most descriptors have no gradient."""
        weights = np.zeros(len(self._scales), np.float32)
        first, second = layers_of(weights, channels)
        second[:] = self._rng.normal(0, 0.004, second.shape)
        first[:] = self._rng.uniform(-2, 2, first.shape) / math.sqrt(len(first))
        first[-1] /= 2
        weights *= self._scales
        return Automaton(channels, weights, np.zeros((2, len(weights)), np.float32), np.zeros(0, np.float32), {})

    def advance(self) -> None:
        automaton, picks = self.automaton, self._rng.choice(_PAIRS_IN_POOL, 2, replace=False)
        pairs = self._pool[picks]
        pairs[0] = 0
        for pair in pairs:
            if automaton.sees_far and not pair.any():
                # On opposite noise, so that their chance errors cancel. The loss would have them made regular instead.
                ground.lay(pair[0], self._rng)
                pair[1] = -pair[0]
        states = pairs.reshape(_BATCH, *pairs.shape[2:])
        length, key = int(self._rng.integers(self._rollout[0], self._rollout[1] + 1)), int(self._rng.integers(2**62))
        with one_blas_thread(), np.errstate(all="ignore"):
            loss, slope = self.gradient(states, length, key)
        usual = np.median(automaton.losses[-_GOOD_EVERY:]) if automaton.steps > _GOOD_EVERY else np.inf
        if not (np.isfinite(loss) and np.isfinite(slope).all()):
            self._fall_back()
            return
        # A state that has run wild would teach the automaton nothing but to cope with it.
        kept = slice(automaton.steps % _FRESH_EVERY != 0, None)
        self._pool[picks[kept]] = pairs[kept] * (loss < 30 * usual)
        self.automaton = self._stepped(slope, loss)
        if self.automaton.steps % _GOOD_EVERY == 0:
            recent, earlier = (
                np.median(one.losses[-_GOOD_EVERY:]) if one.steps else np.inf for one in (self.automaton, self._good)
            )
            if recent > _BLOWN_UP * earlier:
                self._fall_back()
            self._good = self.automaton

    def _fall_back(self) -> None:
        if self._caution < 0.01:
            raise MicroStudioError("Training keeps diverging; try another seed, or another choice of descriptors.")
        self.automaton, self._caution, self._pool[:] = self._good, self._caution / 2, 0
        self._usual = None
        self.warnings.append(
            f"Training diverged, and went back to step {self._good.steps} with half the learning rate."
        )

    def gradient(self, states: np.ndarray, length: int, key: int) -> tuple[float, np.ndarray]:
        """Runs the states on, in place. Returns the loss, and the gradient of its logarithm with the overflow."""
        weights, side = self.automaton.weights, states.shape[1]

        def forward(sample: int) -> list[cells.Trace]:
            state, rows, traces = states[sample], range(side), []
            for k, room in enumerate(self._rooms[sample][:length]):
                bands = far_sight.bands(state, rows) if self._options.far_sight else None
                traces.append(cells.advance(state, state, rows, weights, first_counter(key, sample, k), room, bands))
            return traces

        traces = run_all(forward, range(len(states)))
        shares = np.moveaxis(states[..., : self._visible], 3, 0) + np.float32(0.5)
        halves = [self._judged(np.ascontiguousarray(shares[:, half].clip(0, 1))) for half in (_YOUNG, _OLD)]
        loss = sum(own for own, _ in halves) / 2
        # Over the usual loss, or a run that strayed would count the less for it.
        now = np.array([own for own, _ in halves])
        usual = now if self._usual is None else np.maximum(self._usual, now / 3)
        self._usual = 0.9 * usual + 0.1 * now
        by_shares = np.concatenate(
            [one / np.float32(by + 1e-9) for by, (_, one) in zip(usual, halves, strict=True)], axis=1
        )
        # Past a bound, only a pull back towards it counts.
        by_shares *= ~(((shares < 0) & (by_shares > 0)) | ((shares > 1) & (by_shares < 0)))
        slopes = np.sign(states) * (abs(states) > 1) * np.float32(_OVERFLOW / states.size)
        slopes[..., : self._visible] += np.moveaxis(by_shares, 0, 3)

        def backward(sample: int) -> np.ndarray:
            found = np.zeros_like(weights)
            for trace in reversed(traces[sample]):
                cells.retreat(slopes[sample], trace, weights, found, self._spares[sample])
            return found

        return loss, np.sum(run_all(backward, range(len(states))), axis=0, dtype=float)

    def _judged(self, shares: np.ndarray) -> tuple[float, np.ndarray]:
        """Descriptors see one phase at a time, and would let them lie over each other."""
        loss, slope = self._loss(shares)
        if len(shares) > 1:
            paid, push = overlap(shares, self._overlap_price)
            loss += paid
            slope += push
        return loss, slope

    def _stepped(self, slope: np.ndarray, loss: float) -> Automaton:
        """By Adam, with each layer's gradient scaled to a length of 1."""
        automaton = self.automaton
        slope *= self._scales != 0
        first, second = layers_of(slope, automaton.channels)
        for part in (first[:-1], first[-1], second):
            part /= np.sqrt(np.square(part).sum()) + 1e-12
        count, decays = automaton.steps + 1, np.array([[0.9], [0.999]])
        moments = decays * automaton.moments + (1 - decays) * np.array([slope, slope**2])
        mean, square = moments / (1 - decays**count)
        # Level at first, and then down along a cosine.
        late = max(count / self._options.training_steps - 0.4, 0) / 0.6
        rate = _RATES[automaton.sees_far] * self._caution * (0.02 + 0.49 * (1 + math.cos(math.pi * late)))
        weights = (automaton.weights - rate * self._scales * mean / (np.sqrt(square) + 1e-8)).astype(np.float32)
        return replace(
            automaton,
            weights=weights,
            moments=moments.astype(np.float32),
            losses=np.append(automaton.losses, np.float32(loss)),
        )

"""Grow a picture from a 3×3 seed, layer by layer."""

from functools import partial

import numpy as np

from microstudio.core.colours import number_phases
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Kind, Microstructure, size_text
from microstudio.core.parallel import run_all
from microstudio.core.progress import Job, Progress, finish, step
from microstudio.synthesis.mrf import front, search
from microstudio.synthesis.mrf.options import MrfOptions
from microstudio.synthesis.mrf.search import BLOCK, Windows
from microstudio.synthesis.request import Request, Task
from microstudio.synthesis.window_size import window_for

SIGMA = 0.16  # of the window's width
_RISE = 1.1
# The papers try none wider, and the time grows with the window's area.
WIDEST_AUTOMATIC = 15
_CANDIDATES_A_TURN = 2**18


def run(request: Request) -> Job[Microstructure]:
    options = request.options
    assert isinstance(options, MrfOptions)
    window = options.window_shape(2)
    if window is None:
        choose = partial(window_for, request.exemplars, options.window_rule, 1, WIDEST_AUTOMATIC)
        window = ((yield from step(Progress(0, "Choosing the window"), choose)),) * 2
    growth = _Growth(request, options, window)
    while len(growth.layer):
        preview = partial(growth.picture, growth.sources.copy())
        stage = f"Growing with a {size_text(window)} window"
        yield from step(Progress(growth.filled / growth.sources.size, stage, preview), growth.grow)
    return growth.picture(growth.sources)


def windows_of(exemplar: Microstructure, window: tuple[int, ...]) -> Windows:
    rows, columns = exemplar.shape
    if window[0] > rows or window[1] > columns:
        raise MicroStudioError(
            f"A window of {size_text(window)} does not fit in {exemplar.name}; choose a smaller one."
        )
    if exemplar.kind == "labels":
        phases = exemplar.indices.ravel()
        planes = np.equal.outer(np.arange(len(exemplar.phases)), phases)
    else:
        phases, tones = np.zeros(0, np.uint8), exemplar.data.reshape(rows * columns, -1).T.astype(float)
        planes = (tones - tones.min()) / (np.ptp(tones) or 1)
    start = np.full((rows - window[0] + 1, columns), np.inf, np.float32)
    start[:, : columns - window[1] + 1] = 0
    offsets = np.indices(window).reshape(2, -1).T - np.array(window) // 2
    weights = np.exp(-0.5 * np.square(offsets / (SIGMA * np.array(window))).sum(axis=1))
    order = np.argsort(-weights, kind="stable")[1:]
    return Windows(
        np.ascontiguousarray(np.pad(planes, [(0, 0), (0, BLOCK + window[1])]), np.float32),
        phases,
        columns,
        np.pad(start.ravel(), (0, -start.size % BLOCK), constant_values=np.inf),
        window[0] // 2 * columns + window[1] // 2,
        offsets[order],
        weights[order],
    )


class _Growth:
    def __init__(self, request: Request, options: MrfOptions, window: tuple[int, ...]) -> None:
        self._request, self._periodic = request, bool(request.periodic)
        self._leeway, self._threshold = options.leeway, options.threshold
        self._windows = windows_of(request.exemplar, window)
        self._rng = np.random.default_rng(request.seed)
        # The flat index of the exemplar pixel behind each pixel; -1 until it is filled.
        self.sources = np.full(request.shape, -1, np.int32)
        self._ranks, self._floors = self.sources.copy(), np.zeros(request.shape, np.float32)
        corner = [self._rng.integers(length - 2) for length in request.exemplar.shape]
        seed = self.sources[tuple(slice(max(n - 3, 0) // 2, max(n - 3, 0) // 2 + 3) for n in request.shape)]
        rows, columns = np.indices(seed.shape)
        seed[:] = (corner[0] + rows) * self._windows.columns + corner[1] + columns
        self.filled = seed.size
        self.layer = self._after(np.flatnonzero(self.sources >= 0))

    def _after(self, layer: np.ndarray) -> np.ndarray:
        return np.unique(front.next_layer(self.sources, layer, self._periodic))

    def grow(self) -> None:
        """Pixels with the most known neighbours go first, and equals in random order."""
        layer, offsets = self._rng.permutation(self.layer), self._windows.offsets
        known = front.window_totals(self.sources, layer, offsets, self._periodic, False)
        layer = layer[np.argsort(-known, kind="stable")]
        ranks = front.window_totals(self._ranks, layer, offsets, self._periodic, True)
        self._ranks.ravel()[layer] = -1
        counter = int(self._rng.integers(2**62))

        def fill(pixels: np.ndarray) -> None:
            search.fill(
                self._windows,
                self.sources,
                self._floors,
                pixels,
                self._periodic,
                self._leeway,
                self._threshold,
                counter,
            )

        for rank in range(ranks.max() + 1):
            pixels = layer[ranks == rank]
            run_all(fill, np.array_split(pixels, len(pixels) * len(self._windows.start) // _CANDIDATES_A_TURN + 1))
        gained = np.count_nonzero(self.sources.ravel()[layer] >= 0)
        self._threshold *= 1 if gained else _RISE
        self.filled += int(gained)
        self.layer = self._after(layer)

    def picture(self, sources: np.ndarray) -> Microstructure:
        """Pixels that are still empty show the exemplar's lowest value."""
        exemplar = self._request.exemplar
        pixels = exemplar.indices if exemplar.kind == "labels" else exemplar.data
        values = pixels.reshape(-1, *pixels.shape[2:])[sources]
        values[sources < 0] = pixels.min()
        return self._request.result(values, finished=bool(sources.min() >= 0), source=sources)


def warm_up(kind: Kind, task: Task) -> None:
    data = (np.indices((16, 16)).sum(axis=0) // 3 % 2).astype(np.uint8)
    exemplar = Microstructure(data, "labels", phases=number_phases(np.arange(2)))
    finish(run(Request((exemplar,), (6, 6), "mrf", MrfOptions(window=(3,)), seed=0)))

"""What a polycrystal's picture and its volume share: from each pixel's source to the result."""

from dataclasses import replace
from typing import cast

import numpy as np

from microstudio.core.crystal import grains
from microstudio.core.microstructure import Microstructure
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.request import Request


class Run:
    def __init__(self, request: Request) -> None:
        self.request, self.exemplar = request, request.exemplar
        self.options = cast(PatchOptions, request.options)
        self.rng = np.random.default_rng(request.seed)

    def result(self, sources: np.ndarray, cells: np.ndarray, finished: bool = True) -> Microstructure:
        """`sources` are flat places in the exemplar, and `cells` are grain numbers."""
        exemplar = self.exemplar
        given = {name: one for name, one in exemplar.companions.items() if name in ("phase", "colour")}
        if exemplar.kind == "orientations":
            given["angles"] = exemplar.data
        taken = {name: one.reshape(-1, *one.shape[2:]).take(sources, axis=0) for name, one in given.items()}
        values = taken.pop("angles", cells)
        taken |= {} if values is cells else {"grain": cells}
        taken |= {"source": sources} if sources.ndim == 2 else {}
        made = self.request.result_of_values(values, finished=finished, **taken)
        phases = tuple(phase for phase in exemplar.phases if phase.crystal or not finished)
        return replace(made, phases=phases, scan=replace(exemplar.scan, grid="", points=()))

    def without_specks(self, sources: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where `cells` is 0, a pixel becomes like its neighbour. If all are, they are one grain."""
        if not cells.any():
            return np.full_like(sources, sources.flat[0]), cells + 1
        members = grains.nearest_members(cells, None, self.request.periodic)
        return sources.take(members), cells.take(members)

"""What a picture from a picture and a volume from a volume both start with."""

from typing import cast

import numpy as np

from microstudio.synthesis.patch.known import Known
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.request import Request


class PatchRun:
    def __init__(self, request: Request, known: Known | None, patch_side: int) -> None:
        self.request, self.known = request, known
        self._known_levels: list[Known] = []
        self.options = cast(PatchOptions, request.options)
        self.rng = np.random.default_rng(request.seed)
        exemplar = request.exemplar
        self.phases = len(exemplar.phases)
        self.values = exemplar.indices if self.phases else np.ascontiguousarray(exemplar.data)
        # A result too small for a patch is cut from a larger one, unless it wraps.
        self.shape = tuple(n if request.periodic else max(n, 2 * patch_side) for n in request.shape)
        self.crop = tuple(slice(length) for length in request.shape)

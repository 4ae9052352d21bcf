"""The methods. A new one is an engine module, its options, and one entry of `METHODS`."""

import functools
import importlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType

from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Kind, size_text
from microstudio.core.options import Options
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.request import Request, Task


@dataclass(frozen=True)
class Method:
    title: str
    summary: str
    options: type[Options]
    # A module with `run(request)` and `warm_up(kind, task)`. Named, not imported: numba is slow to load.
    engine: str
    # How the names of the descriptors that it steers towards begin; all others are independent checks.
    fitted: tuple[str, ...]
    # Peak memory for each pixel of the result and of the exemplar: a base, and a share for each phase.
    bytes_per_pixel: Mapping[Task, tuple[int, int]]


METHODS = {
    "patch": Method(
        "Patch",
        "Fits exemplar patches together from coarse to fine, then makes the statistics exact.",
        PatchOptions,
        "microstudio.synthesis.patch.engine",
        ("fraction", "surface", "mean_width", "euler", "s2", "lineal", "histogram", "gradient", "autocorrelation"),
        {"picture": (70, 8), "sections": (40, 2), "volume": (30, 6)},
    )
}
DEFAULT_METHOD = "patch"
# Colour takes as much memory as this many phases would.
_COLOUR_PLANES = 12


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise MicroStudioError(f"There is no method {name!r}; choose {' or '.join(METHODS)}.")
    return METHODS[name]


@functools.cache
def warm_up(method: str, kind: Kind, task: Task) -> ModuleType:
    """Compile or load a method's kernels, once in a process, and return its engine."""
    engine = importlib.import_module(method_named(method).engine)
    engine.warm_up(kind, task)
    return engine


def check_memory(request: Request) -> None:
    base, per_phase = method_named(request.method).bytes_per_pixel[request.task]
    pixels = math.prod(request.shape) + sum(math.prod(exemplar.shape) for exemplar in request.exemplars)
    planes = _COLOUR_PLANES if request.exemplar.kind == "colour" else max(len(request.exemplar.phases), 3)
    needed = pixels * (base + per_phase * planes)
    require_memory(needed, f"A result of {size_text(request.shape)} pixels", "choose a smaller size")

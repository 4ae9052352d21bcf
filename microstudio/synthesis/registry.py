"""The methods. A new one is an engine module, its options, and one entry of `METHODS`."""

import functools
import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import POLYCRYSTALS, Kind, Microstructure, is_a_line
from microstudio.core.model import Model
from microstudio.core.movie import Movie
from microstudio.core.options import Options
from microstudio.core.target import Target
from microstudio.synthesis.anneal.options import TERMS, AnnealOptions
from microstudio.synthesis.gradient.options import GradientOptions
from microstudio.synthesis.mrf.options import MrfOptions
from microstudio.synthesis.nca.options import NcaOptions
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.pyramid.options import PyramidOptions
from microstudio.synthesis.request import Request, Task, task_of
from microstudio.synthesis.window_options import WindowOptions


@dataclass(frozen=True)
class Method:
    title: str
    summary: str
    options: type[Options]
    # A module with `run(request)`, and perhaps `warm_up(kind, task)`. Named, not imported: numba is slow to load.
    engine: str
    # For its options: how the names of the descriptors that it steers towards begin. Others are independent checks.
    fitted: Callable[[Mapping[str, Any]], tuple[str, ...]] = lambda _: ()
    # For each task that it does, the peak memory a pixel of result and exemplar: a base, and a share for each phase.
    bytes_per_pixel: Mapping[Task, tuple[int, int]] = field(default_factory=lambda: {"picture": (100, 10)})
    citation: str = ""
    kinds: tuple[Kind, ...] = ("labels", "grey", "colour")
    # Whether it works from functions alone, and so from a target or a line too.
    needs_no_picture: bool = False
    # The module that makes movies with `run(request)`, if it does. It may have a `warm_up()` for further kernels.
    movie_engine: str = ""

    def refusal(self, exemplar: Microstructure, shape: tuple[int, ...]) -> str | None:
        """Why it cannot make this, with the way out."""
        if (isinstance(exemplar, Target) or is_a_line(exemplar)) and not self.needs_no_picture:
            what = "a target S2" if isinstance(exemplar, Target) else "a line"
            return f"{self.title} needs a picture, and {exemplar.name} is {what}; use the anneal method."
        if isinstance(exemplar, Movie) and not self.movie_engine:
            return f"{self.title} makes no movies; use the {DEFAULT_METHOD} or the mrf method."
        if exemplar.is_polycrystal and exemplar.kind not in self.kinds:
            return f"{self.title} works on pixels, and cannot keep grains whole; use the {DEFAULT_METHOD} method."
        if exemplar.is_polycrystal and len(exemplar.shape) == 3:
            return f"{exemplar.name} is a volume of grains, and a polycrystal is made from a map; crop one slice of it."
        if exemplar.kind not in self.kinds:
            return f"{self.title} needs phases, and {exemplar.name} is {exemplar.kind}; segment it first (`phases=N`)."
        if task_of(exemplar.still.shape, shape) not in self.bytes_per_pixel:
            if "sections" in self.bytes_per_pixel:
                return f"{self.title} learns from sections; crop one slice, or use the {DEFAULT_METHOD} method."
            return f"{self.title} makes only pictures from pictures; for a volume use the {DEFAULT_METHOD} method."
        return None


# With those that follow from them: the width from the fraction and the surface, and the chords from the lineal path.
_FITTED_BY_DESCENT = ("fraction", "surface", "width", "s2", "covariance", "histogram", "tone", "gradient", "autocorr")
_FITTED_BY_PATCH = (*_FITTED_BY_DESCENT, "mean_width", "euler", "lineal", "weighted_chords")


def _fitted_by_anneal(options: Mapping[str, Any]) -> tuple[str, ...]:
    # The first step of S2, or of the lineal path, is the density of interfaces.
    terms = [term for term in TERMS if options.get(f"{term}_weight", term == "s2")]
    implied = [key for term, key in (("s2", "covariance"), ("lineal", "weighted_chords")) if term in terms]
    return "fraction", "surface", "width", "rose", "directions", *terms, *implied


_SEIBERT = "P. Seibert et al., Reconstructing microstructures from statistical descriptors "
_SEIBERT += "using neural cellular automata, 2023"
METHODS = {
    "patch": Method(
        "Patch",
        "Fits exemplar patches together from coarse to fine, then makes the statistics exact.",
        PatchOptions,
        "microstudio.synthesis.patch.engine",
        lambda _: _FITTED_BY_PATCH,
        {"picture": (70, 8), "sections": (40, 2), "volume": (30, 6)},
        kinds=("labels", "grey", "colour", *POLYCRYSTALS),
        movie_engine="microstudio.synthesis.movie.engine",
    ),
    "pyramid": Method(
        "Pyramid",
        "Wei–Levoy sampling on a Gaussian pyramid. Any region can be made alone. "
        "Its search is approximate unless you choose the exhaustive one.",
        PyramidOptions,
        "microstudio.synthesis.pyramid.engine",
        lambda _: (),
        {"picture": (70, 4), "sections": (150, 4), "volume": (70, 4)},
        "X. Liu, Sample-Based Material Structure Modeling, PhD thesis, University of Wisconsin–Madison, 2017, ch. 3.",
    ),
    "anneal": Method(
        "Anneal",
        "Swaps pixels until chosen correlation functions match. It also works from a formula or a table.",
        AnnealOptions,
        "microstudio.synthesis.anneal.engine",
        _fitted_by_anneal,
        {"picture": (120, 0), "sections": (160, 0), "volume": (160, 0)},
        "C. L. Y. Yeong and S. Torquato, Reconstructing random media, Phys. Rev. E 57, 495, 1998.",
        kinds=("labels",),
        needs_no_picture=True,
    ),
    "mrf": Method(
        "MRF",
        "Grows the picture pixel by pixel, with an exact search. The time grows with both areas, so keep them small.",
        MrfOptions,
        "microstudio.synthesis.mrf.engine",
        lambda _: (),
        {"picture": (30, 4)},
        "A. Kumar, L. Nguyen, M. DeGraef and V. Sundararaghavan, A Markov random field approach for microstructure "
        "synthesis, 2016. Its movies are after P. Acar and V. Sundararaghavan, 2016.",
        movie_engine="microstudio.synthesis.mrf.movie",
    ),
    "gradient": Method(
        "Gradient",
        "Descends on the pixels until correlations and Gram matrices match. It can blend two materials.",
        GradientOptions,
        "microstudio.synthesis.gradient.engine",
        lambda _: _FITTED_BY_DESCENT,
        {"picture": (700, 100), "sections": (700, 100)},
        f"{_SEIBERT}, which calls it DMCR.",
        kinds=("labels", "grey"),
    ),
    "nca": Method(
        "Automaton",
        "Grows the picture by a small trained rule. Training takes minutes, once; a saved model needs none.",
        NcaOptions,
        "microstudio.synthesis.nca.engine",
        lambda _: _FITTED_BY_DESCENT,
        {"picture": (120, 10)},
        f"{_SEIBERT}.",
        kinds=("labels", "grey"),
    ),
}
DEFAULT_METHOD = "patch"
WINDOW_METHODS = tuple(name for name, method in METHODS.items() if issubclass(method.options, WindowOptions))
# Colour takes as much memory as this many phases would.
_COLOUR_PLANES = 12
_GUIDED_BYTES = (70, 16)
_POLYCRYSTAL_BYTES = 140


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise MicroStudioError(f"There is no method {name!r}; choose from {', '.join(METHODS)}.")
    return METHODS[name]


def usual_method(exemplar: Microstructure) -> str:
    if isinstance(exemplar, Model):
        return "nca"
    return "anneal" if isinstance(exemplar, Target) or is_a_line(exemplar) else DEFAULT_METHOD


@functools.cache
def warm_up(method: str, kind: Kind, task: Task, guided: bool = False, moving: bool = False) -> ModuleType:
    """Compile or load a method's kernels, once in a process, and return its engine."""
    engine = importlib.import_module(method_named(method).engine)
    getattr(engine, "warm_up_guided" if guided else "warm_up", lambda *_: None)(kind, task)
    if moving:
        engine = importlib.import_module(method_named(method).movie_engine)
        getattr(engine, "warm_up", lambda: None)()
    return engine


def memory_needed(request: Request, shape: tuple[int, ...], guided: bool) -> int:
    """To make so many pixels of it at once."""
    base, per_phase = method_named(request.method).bytes_per_pixel[request.task]
    if guided:
        base, per_phase = _GUIDED_BYTES
    elif request.exemplar.is_polycrystal or isinstance(request.exemplar, Movie):
        base, per_phase = _POLYCRYSTAL_BYTES, 0
    shape = tuple(map(len, request.options.box(shape))) if isinstance(request.options, PyramidOptions) else shape
    pixels = math.prod(shape) + sum(math.prod(exemplar.still.shape) for exemplar in request.exemplars)
    planes = _COLOUR_PLANES if request.exemplar.kind == "colour" else max(len(request.exemplar.phases), 3)
    return pixels * (base + per_phase * planes)

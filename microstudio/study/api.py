"""The public functions, as `microstudio` offers them."""

import os
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from microstudio import formats
from microstudio.comparison.verdict import Comparison
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import user_path
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure, Phase
from microstudio.core.parallel import thread_limit
from microstudio.core.progress import Progress, finish
from microstudio.formats.recognise import Stored, recognise
from microstudio.prepare.options import Preparation
from microstudio.study import work
from microstudio.study.report import write_report
from microstudio.synthesis.registry import DEFAULT_METHOD

__all__ = ["Comparison", "Measurement", "MicroStudioError", "Microstructure", "Phase", "Progress"]

Source: TypeAlias = Microstructure | np.ndarray | str | os.PathLike[str]


def load(source: Source, **preparation: Any) -> Microstructure:
    """Read a picture, and prepare it.

    Parameters
    ----------
    source : path, "gallery:NAME", ndarray or Microstructure
        Up to eight distinct values or colours are taken as labels.
    **preparation
        `crop`, `denoise`, `denoise_filter`, `even_lighting`, `phases`, `thresholds`, `pixel_size`,
        `phase_names` and `phase_colours`, as the flags of the same names.

    Examples
    --------
    >>> load("gallery:lamellae", phases=2).kind
    'labels'
    """
    steps = Preparation.of(preparation)
    if isinstance(source, str | os.PathLike):
        picture = work.read(os.fspath(source))
    elif isinstance(source, Microstructure):
        picture = source
    elif np.ma.is_masked(source):
        raise MicroStudioError("The array has masked values; fill them in or cut them off first.")
    else:
        picture = recognise(Stored(np.asarray(source)), "array")
    return work.prepare(picture, steps)


def reconstruct(
    exemplar: Source,
    shape: tuple[int, ...] | None = None,
    *,
    seed: int | None = None,
    method: str = DEFAULT_METHOD,
    periodic: bool = False,
    threads: int | None = None,
    progress: Callable[[Progress], object] | None = None,
    **options: Any,
) -> Microstructure:
    """Make a new picture with the exemplar's statistics.

    Parameters
    ----------
    exemplar : anything that `load` takes
    shape : (rows, columns), optional
        About twice the exemplar's by default.
    seed : int, optional
        The same seed gives the same result, whatever `threads` is. By default one is drawn, and kept in
        the result's `recipe`.
    periodic : bool
        Make opposite edges join.
    progress : callable, optional
        Called with a `Progress` several times a second. An exception from it stops the run.
    **options
        The method's settings, as the flags of the same names.
    """
    with thread_limit(threads):
        request = work.request(load(exemplar), shape, method, options, seed, periodic)
        return finish(work.reconstruction(request), progress).result


def describe(picture: Source) -> dict[str, Measurement]:
    """Every descriptor that applies, by name.

    Examples
    --------
    >>> describe(np.tile([0, 0, 0, 1], (16, 4)))["fraction"].values["1"]
    array(0.25)
    """
    return work.describe(load(picture))


def compare(exemplar: Source, result: Source, *, report: str | os.PathLike[str] | None = None) -> Comparison:
    """Errors and a verdict, against the exemplar's own scatter. `report` names an HTML file to write."""
    exemplar, result = load(exemplar), load(result)
    comparison = work.compare(exemplar, result)
    if report is not None:
        write_report(user_path(report), exemplar, result, comparison)
    return comparison


def save(picture: Source, path: str | os.PathLike[str]) -> None:
    """Write PNG, TIFF or NPY, by the extension. A failure leaves an older file whole.

    Warns where the format cannot hold all that the picture has.
    """
    for note in formats.write(load(picture), user_path(path)):
        warnings.warn(note, stacklevel=2)

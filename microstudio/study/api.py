"""The public functions, as `microstudio` offers them."""

import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np

from microstudio import formats
from microstudio.comparison.verdict import Comparison
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import user_path
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure, Phase
from microstudio.core.parallel import thread_limit
from microstudio.core.progress import Progress, finish
from microstudio.core.sections import check_sections
from microstudio.formats.recognise import Stored, Wanted, recognise
from microstudio.prepare.options import Preparation
from microstudio.study import work
from microstudio.study.report import write_report

__all__ = ["Comparison", "Measurement", "MicroStudioError", "Microstructure", "Phase", "Progress"]

Source: TypeAlias = Microstructure | np.ndarray | str | os.PathLike[str]


def load(source: Source, **preparation: Any) -> Microstructure:
    """Read a picture or a volume, and prepare it.

    Parameters
    ----------
    source : path, "gallery:NAME", ndarray or Microstructure
        A folder holds the slices of a volume. Up to eight distinct values or colours are taken as labels.
    **preparation
        `array`, `axes`, `crop`, `denoise`, `denoise_filter`, `even_lighting`, `phases`, `thresholds`,
        `pixel_size`, `slice_spacing`, `phase_names` and `phase_colours`, as the flags of the same names.

    Examples
    --------
    >>> load("gallery:lamellae", phases=2).kind
    'labels'
    """
    steps = Preparation.of(preparation)
    if isinstance(source, str | os.PathLike):
        picture = work.read(os.fspath(source), steps)
    elif isinstance(source, Microstructure):
        picture = source
    elif np.ma.is_masked(source):
        raise MicroStudioError("The array has masked values; fill them in or cut them off first.")
    else:
        picture = recognise(Stored(np.asarray(source)), "array", Wanted(axes=steps.axes))
    return work.prepare(picture, steps)


def _exemplars(given: Source | Sequence[Source]) -> tuple[Microstructure, ...]:
    """A short list of pictures holds sections; any other list is an array."""
    parts = given if isinstance(given, list | tuple) and len(given) < 8 else None
    if parts is None or not all(
        isinstance(one, Microstructure | str | os.PathLike) or np.ndim(one) > 1 for one in parts
    ):
        return (load(cast(Source, given)),)
    check_sections(sections := tuple(load(one) for one in parts))
    return sections


def reconstruct(
    exemplar: Source | Sequence[Source],
    shape: tuple[int, ...] | None = None,
    *,
    seed: int | None = None,
    method: str | None = None,
    periodic: bool = False,
    threads: int | None = None,
    progress: Callable[[Progress], object] | None = None,
    **options: Any,
) -> Microstructure:
    """Make a new picture or volume with the exemplar's statistics.

    Parameters
    ----------
    exemplar : anything that `load` takes, or a list of two or three sections
        Two are one across z and one along it. Three are the xy, xz and yz sections, as arrays yx, zx and zy.
    shape : (rows, columns) or (slices, rows, columns), optional
        Somewhat larger than the exemplar by default. Three numbers make a volume, also from one section.
    seed : int, optional
        The same seed gives the same result, whatever `threads` is. By default one is drawn, and kept in
        the result's `recipe`.
    periodic : bool
        Make opposite edges or faces join.
    progress : callable, optional
        Called with a `Progress` several times a second. An exception from it stops the run.
    **options
        The method's settings, as the flags of the same names.
    """
    with thread_limit(threads):
        request = work.request(_exemplars(exemplar), shape, method, options, seed, periodic)
        result = finish(work.reconstruction(request), progress).result
    for note in result.warnings:
        warnings.warn(note, stacklevel=2)
    return result


def describe(picture: Source) -> dict[str, Measurement]:
    """Every descriptor that applies, by name.

    Examples
    --------
    >>> describe(np.tile([0, 0, 0, 1], (16, 4)))["fraction"].values["1"]
    array(0.25)
    """
    return work.describe(load(picture))


def compare(
    exemplar: Source | Sequence[Source], result: Source, *, report: str | os.PathLike[str] | None = None
) -> Comparison:
    """Errors and a verdict, against the exemplar's own scatter. `report` names an HTML file to write.

    A volume is compared with one, two or three sections by its own sections across each axis.
    """
    exemplars, result = _exemplars(exemplar), load(result)
    comparison = work.compare(exemplars, result)
    if report is not None:
        write_report(user_path(report), exemplars, result, comparison)
    return comparison


def save(picture: Source, path: str | os.PathLike[str]) -> None:
    """Write TIFF, PNG, NPY, NPZ or VTI by the extension, or with none a folder of slices.

    A failure leaves an older file whole. Warns where the format cannot hold all that the picture has.
    """
    for note in formats.write(load(picture), user_path(path)):
        warnings.warn(note, stacklevel=2)

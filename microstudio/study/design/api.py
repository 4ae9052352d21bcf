"""The public functions for designing a part."""

import os
from collections.abc import Sequence
from typing import Any

from microstudio.core.files import user_path
from microstudio.core.parallel import thread_limit
from microstudio.core.progress import finish
from microstudio.design import file, simp
from microstudio.design.design import Design
from microstudio.design.options import LatticeOptions
from microstudio.design.part import Solved
from microstudio.properties.axes import PrincipalAxes
from microstudio.properties.options import AxesOptions
from microstudio.properties.question import by_phase
from microstudio.study import guiding
from microstudio.study.api import Source, Watcher, exemplars_of, issue, load
from microstudio.study.design import axes_map, jobs, lattices, verifying
from microstudio.study.design.lattices import Lattice
from microstudio.study.design.verifying import Verification
from microstudio.study.properties.jobs import check_fields_path

__all__ = ["Design", "Lattice", "PrincipalAxes", "Solved", "Verification"]

Path = str | os.PathLike[str]


def optimise(
    preset: str | None = None,
    shape: tuple[int, ...] | None = None,
    *,
    supports: str | Sequence[str] | None = None,
    loads: str | Sequence[str] | None = None,
    holes: str | Sequence[str] | None = None,
    threads: int | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Design:
    """Find the stiffest layout of material for a load case.

    Parameters
    ----------
    preset : {"cantilever", "lattice-cantilever", "mbb", "wheel"}, optional
        The other arguments take the place of its own.
    shape : (rows, columns) or (slices, rows, columns), in cells
    supports, loads, holes : str or list of str
        "PLACE=AXES", "PLACE=FX,FY[,FZ]" and "PLACE". A place is X,Y[,Z] in shares of the sides, and each may be a
        range such as 0:0.5. y runs down the rows.
    **options
        `volume`, `least`, `most`, `penalty`, `filter`, `filter_radius` and `iterations`, as the flags.

    Examples
    --------
    >>> optimise(None, (8, 16), supports="0,0:1", loads="1,0.5=0,1").density.shape
    (8, 16)
    """
    case, usual = jobs.preset_with(preset, shape, supports, loads, holes)
    settings = usual.updated({name: value for name, value in options.items() if value is not None})
    with thread_limit(threads):
        return finish(simp.optimisation(case, settings), progress)


def save_design(design: Design, path: Path) -> None:
    """Write it as .npz. The file serves wherever a design, a fraction or an orientation is asked for."""
    file.write(guiding.design_of(design), user_path(path))


def load_design(path: Path) -> Design:
    return file.read(user_path(path))


def lattice(
    fraction: Any,
    shape: tuple[int, ...] | None = None,
    *,
    reference: Source | None = None,
    threads: int | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Lattice:
    """Fill a fraction field, or a design, with lattice cells in register. By default each of its values gets a cell.

    `reference` is a graded lattice of your own, whose solid is `phase`. `options` are `cell`, `cell_size`,
    `cell_euler`, `one_piece`, `pixel_size` and `fraction_range`, as the flags.
    """
    span, phase = options.pop("fraction_range", None), options.pop("phase", None)
    with thread_limit(threads):
        own = None if reference is None else load(reference)
        job = lattices.graded(fraction, shape, LatticeOptions.of(options), own, span, phase)
        found = finish(job, progress)
    issue(found.result.warnings)
    return found


def verify(
    part: Source,
    design: Design | Path,
    exemplar: Source | Sequence[Source] | None = None,
    *,
    elastic: Any = None,
    phase: Any = None,
    pad: float = verifying.USUAL_PAD,
    output: Path | None = None,
    threads: int | None = None,
    progress: Watcher | None = None,
) -> Verification:
    """Solve a part under its design's loads, beside an unaligned and a uniform fill from its `exemplar`.

    `elastic` is as for `effective_properties`, but isotropic; by default the solid `phase` has E = 1 and the others
    0.02. Solid pads, `pad` cells thick, are laid at supports and loads. `output` names a .vti file for the fields.
    """
    if output is not None:
        check_fields_path(user_path(output))
    exemplars = () if exemplar is None else exemplars_of(exemplar)
    with thread_limit(threads):
        job = verifying.verification(load(part), guiding.design_of(design), exemplars, elastic, phase, pad)
        found = finish(job, progress)
    if output is not None:
        verifying.save_fields(found.structures["part"], user_path(output))
    issue(found.warnings)
    return found


def principal_axes(
    picture: Source, *, elastic: Any = None, plot: Path | None = None, threads: int | None = None, **options: Any
) -> PrincipalAxes:
    """The local stiffness over a picture, and the axes of its dominant eigentensor. `plot` names a map to write.

    `elastic` is as for `effective_properties`; by default the last phase has E = 1 and the others 0.02. `options` are
    `stiffness_by` ("estimate" or "solve"), `window` and `coincidence`.
    """
    if plot is not None:
        axes_map.check_path(user_path(plot))
    with thread_limit(threads):
        found = finish(
            jobs.principal_axes(picture := load(picture), by_phase(elastic or None, "elastic"), AxesOptions.of(options))
        )
    if plot is not None:
        axes_map.save(picture, found, user_path(plot))
    return found

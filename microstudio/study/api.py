"""The public functions of the main job, and for files. Other parts of `study` have an `api` of their own."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np

from microstudio import formats
from microstudio.comparison.aspects import Aspect
from microstudio.comparison.fields import FieldComparison, FieldMap
from microstudio.comparison.verdict import Comparison
from microstudio.core.crystal.colouring import Colouring
from microstudio.core.crystal.lattice import Crystal
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import user_path
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure, Phase, size_text
from microstudio.core.model import Model
from microstudio.core.movie import Movie
from microstudio.core.parallel import thread_limit
from microstudio.core.progress import Progress, finish
from microstudio.core.roads import Print
from microstudio.core.sections import check_sections
from microstudio.formats import fields as field_files
from microstudio.formats.recognise import Stored, Wanted
from microstudio.formats.stores.reading import Store
from microstudio.prepare.options import Preparation
from microstudio.study import guiding, keywords, requesting, retouch, saving, stores, times, training, work
from microstudio.study.field_report import write_field_report
from microstudio.study.project import file as project_file
from microstudio.study.project.contents import Project
from microstudio.study.report import write_report

__all__ = [
    "Aspect",
    "Comparison",
    "Crystal",
    "FieldComparison",
    "FieldMap",
    "Measurement",
    "MicroStudioError",
    "Microstructure",
    "Model",
    "Movie",
    "Phase",
    "Print",
    "Progress",
    "Project",
]

Source: TypeAlias = Microstructure | np.ndarray | str | os.PathLike[str]
Watcher: TypeAlias = Callable[[Progress], object]


def load(source: Source, **preparation: Any) -> Microstructure:
    """Read a picture, a volume, an EBSD scan or a movie, and prepare it.

    Parameters
    ----------
    source : path, "gallery:NAME", "formula:NAME,KEY=VALUE", ndarray or Microstructure
        A folder holds the slices of a volume. A formula, or a CSV table of r and S2, gives a target without pixels.
        Up to eight distinct values or colours are taken as labels.
    **preparation
        `array`, `axes`, `crop`, `denoise`, `denoise_filter`, `even_lighting`, `phases`, `thresholds`,
        `pixel_size`, `slice_spacing`, `phase_names`, `phase_colours`, `touch_up` and `exclude`, as the flags of
        the same names. The last two also take arrays. For polycrystals, `symmetry`, `frame`, `grains`,
        `sensitivity`, `grain_angle`, `smallest_grain`, `fill`, `assign_orientations` and `stiffness`.
        For movies, `find_picture`, `trim`, `every`, `grid` and `time_step`; `axes="tyx"` reads a stack as one.
        For raw files, `raw_shape` (an array's shape, or "WxHxD"), `raw_type`, `raw_order` and `raw_offset`.
        For G-code, `voxel_size`, `filament_diameter` and `roads`.
        An info bar is cropped, unless there is a `crop` or `keep_info_bar`.

    Examples
    --------
    >>> load("gallery:lamellae", phases=2).kind
    'labels'
    """
    masks = {name: value for name in retouch.MASKS if (value := preparation.pop(name, None)) is not None}
    paths = {name: os.fspath(masks.pop(name)) for name in list(masks) if isinstance(masks[name], str | os.PathLike)}
    if isinstance(sides := preparation.get("raw_shape"), tuple | list):
        preparation["raw_shape"] = size_text(tuple(sides), "x")
    steps = Preparation.of(preparation | paths)
    if isinstance(source, str | os.PathLike):
        picture = work.read(os.fspath(source), steps)
    elif isinstance(source, Microstructure):
        if steps.symmetry and source.kind == "orientations":
            raise MicroStudioError(f"{source.name} has its symmetry already; give another when loading its file.")
        if steps.axes not in (None, source.axes) and len(source.shape) > 2:
            raise MicroStudioError(f"{source.name} has the axes {source.axes} already; load its file with others.")
        if source.kind == "labels" and not source.phases:
            raise MicroStudioError("This Microstructure was built by hand, and has no phases; give its array instead.")
        picture = source
    elif np.ma.is_masked(source):
        raise MicroStudioError("The array has masked values; fill them in or cut them off first.")
    else:
        picture = formats.understood(Stored(np.asarray(source)), "array", Wanted(axes=steps.axes))
    return work.prepare(picture, steps, None, **masks)


def exemplars_of(given: Source | Sequence[Source]) -> tuple[Microstructure, ...]:
    """A short list of pictures holds sections; any other list is an array."""
    parts = given if isinstance(given, list | tuple) and len(given) < 8 else None
    if parts is None or not all(
        isinstance(one, Microstructure | str | os.PathLike) or np.ndim(one) > 1 for one in parts
    ):
        return (load(cast(Source, given)),)
    if not parts:
        check_sections(())
    return tuple(load(one) for one in parts)


def _large_store(source: Source) -> Store | None:
    return stores.large(os.fspath(source)) if isinstance(source, str | os.PathLike) else None


def issue(notes: Iterable[str]) -> None:
    """As warnings of the line that called the public function."""
    for note in notes:
        warnings.warn(note, stacklevel=3)


def names_of(given: Sequence[str] | None) -> list[str] | None:
    return None if given is None else [given] if isinstance(given, str) else list(given)


def reconstruct(
    exemplar: Source | Sequence[Source],
    shape: tuple[int, ...] | None = None,
    *,
    seed: int | None = None,
    method: str | None = None,
    periodic: bool = False,
    threads: int | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Microstructure:
    """Make a new picture or volume with the exemplar's statistics.

    Parameters
    ----------
    exemplar : anything that `load` takes, or a list of two or three sections
        Two are one across z and one along it. Three are the xy, xz and yz sections, as arrays yx, zx and zy.
    shape : (rows, columns) or (slices, rows, columns), optional
        Somewhat larger than the exemplar by default. Three numbers make a volume, also from one section.
        For a movie it is the shape of a frame, and the result has as many frames as the exemplar.
    seed : int, optional
        The same seed gives the same result, whatever `threads` is. By default one is drawn, and kept in
        the result's `recipe`.
    method : {"patch", "pyramid", "anneal", "mrf", "gradient", "nca"}, optional
        "patch" by default, "anneal" for a target or a line, and "nca" for a model.
    periodic : bool
        Make opposite edges or faces join.
    progress : callable, optional
        Called with a `Progress` several times a second. An exception from it stops the run.
    **options
        The method's settings, and the fields and masks, as the flags of the same names. A field is a number, an
        array or a path: `fraction`, `interface`, `euler` and `curvature` with a `phase`, or as a dict by phase;
        `orientation` in degrees; `feature_size`. `inpaint`, `regrow` and `outline` are masks. A `design`
        gives the fraction and the orientation. `vary="natural"` lets it differ as a real sample of its size would.

    Examples
    --------
    >>> ramp = np.linspace(0.1, 0.4, 96)
    >>> reconstruct("gallery:lamellae", (64, 96), orientation=180 * ramp).shape
    (64, 96)
    """
    with thread_limit(threads):
        exemplars = exemplars_of(exemplar)
        settings = keywords.run_settings(exemplars[0], shape, method, seed, periodic, options)
        request = requesting.request(exemplars, settings)
        result = finish(work.reconstruction(request), progress).result
    issue(result.warnings)
    return result


def train(
    exemplar: Source,
    *,
    seed: int | None = None,
    threads: int | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Model:
    """Train an automaton on a picture's descriptors, or go on with a model. `save` keeps it as .npz.

    `options` are the flags of `microstudio train`. Each `Progress.preview` gives the model so far.
    """
    with thread_limit(threads):
        exemplar = load(exemplar)
        model = finish(training.train(exemplar, training.options_of(exemplar).updated(options), seed), progress)
    issue(model.warnings[len(exemplar.warnings) :])
    return model


def describe(
    picture: Source, descriptors: Sequence[str] | None = None, *, table: str | os.PathLike[str] | None = None
) -> dict[str, Measurement]:
    """Every descriptor that applies, or only those named, by name. `table` names a CSV file to write.

    Of a large store, the fractions, S2 and Minkowski densities are summed block by block.

    Examples
    --------
    >>> describe(np.tile([0, 0, 0, 1], (16, 4)))["fraction"].values["1"]
    array(0.25)
    """
    if store := _large_store(picture):
        found = finish(stores.describe(store, names_of(descriptors)))
    else:
        found = work.describe(load(picture), names_of(descriptors))
    if table is not None:
        saving.save_descriptors(found, user_path(table))
    return found


def compare(
    exemplar: Source | Sequence[Source],
    result: Source,
    *,
    report: str | os.PathLike[str] | None = None,
    all_descriptors: bool = False,
) -> Comparison:
    """Errors, a verdict and how sure it is. `report` names an HTML file to write.

    A volume is compared with one, two or three sections by its own sections across each axis.
    `all_descriptors` adds the further ones, which are slower and are not judged, as `distances`.
    A large store is judged by its middle.
    """
    exemplars = exemplars_of(exemplar)
    result = stores.to_judge(store) if (store := _large_store(result)) else load(result)
    comparison = work.compare(exemplars, result, (), all_descriptors)
    if report is not None:
        write_report(user_path(report), exemplars, result, comparison)
    return comparison


def compare_times(
    movie: Source,
    first: int,
    second: int,
    *,
    stiffness: str | None = None,
    symmetry: str | None = None,
    report: str | os.PathLike[str] | None = None,
) -> dict[str, tuple[Measurement, Measurement]]:
    """The rose of two frames, and for coloured grains their ODF and E(θ). `report` names an HTML file to write.

    Orientations are assigned from the colours, as those of copper unless `stiffness` or `symmetry` say otherwise.
    """
    found = times.two_times(load(movie), first, second, stiffness, symmetry)
    if report is not None:
        times.write_report(user_path(report), found)
    return dict(found.measurements)


def compare_fields(
    exemplar: Source, result: Source, *, report: str | os.PathLike[str] | None = None, **fields: Any
) -> FieldComparison:
    """Target against achieved, for the fields and masks that `reconstruct` was given. `report` names an HTML file."""
    exemplar, result = load(exemplar), load(result)
    found = work.compare_fields(exemplar, result, guiding.for_comparing(exemplar, result, keywords.constraints(fields)))
    if report is not None:
        write_field_report(user_path(report), exemplar, result, found)
    return found


def load_field(path: str | os.PathLike[str], span: tuple[float, float] | None = None) -> np.ndarray:
    """A field file as an array, with NaN where it sets no target. `span` is what black and white stand for."""
    return field_files.read_field(user_path(path), None if span is None else guiding.checked_span(span, "span"), "span")


def save_field(values: np.ndarray, path: str | os.PathLike[str]) -> None:
    """Write a field, or a mask of truth values, as NPY, TIFF, PNG or VTI."""
    values = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    if (
        values.dtype.kind not in "biuf"
        or not values.size
        or np.isinf(values).any()
        or values.shape[3:] not in ((), (3,))
    ):
        raise MicroStudioError("The field is no picture or volume of finite numbers; use NaN where there is no target.")
    field_files.write_field(values, user_path(path))


def save(
    picture: Source,
    path: str | os.PathLike[str],
    *,
    colour_by: str | None = None,
    boundaries: bool = False,
    **options: Any,
) -> None:
    """Write in the format of the extension, or with none a folder of slices.

    Pictures are .tif, .ome.tif, .png, .npy, .npz, .vti, .h5, .mat or .mhd; scans also .ang or .ctf. For solvers there
    are .inp, .yaml (DAMASK), .dream3d and .stl. `options` are the flags of `convert`: `resample` (a factor or a shape),
    `elastic`, `periodic`, `step`, `plane`, `phase`, `smooth` and `unit`.
    A movie is saved as TIFF, NPY, MP4, GIF, or with .pvd as a ParaView time series.
    A failure leaves an older file whole. Warns where the format cannot hold all that the picture has.
    A PNG shows a polycrystal by "ipf-z", "ipf-x", "ipf-y", "picture", "grain" or "phase", with or without boundaries.
    """
    if (elastic := options.pop("elastic", None)) is not None:
        from microstudio.properties.question import by_phase

        elastic = by_phase(elastic, "elastic")
    colouring, settings = Colouring(colour_by, boundaries), keywords.export_options(options)
    issue(saving.save(load(picture), user_path(path), colouring, settings, elastic))


def save_project(
    path: str | os.PathLike[str], exemplar: Source | Sequence[Source], results: Sequence[Source] = ()
) -> None:
    """Write a .microstudio file, which the window opens with the results beside their exemplar."""
    exemplars = exemplars_of(exemplar)
    check_sections(exemplars)
    given = results if isinstance(results, list | tuple) else [cast(Source, results)]
    outcomes = [work.Outcome(exemplars, load(result), 0) for result in given]
    project_file.write(project_file.of_pictures(exemplars, outcomes), user_path(path))


def load_project(path: str | os.PathLike[str]) -> Project:
    """The exemplars and results in a .microstudio file."""
    return project_file.read(user_path(path))

"""Read an exemplar or a result from any source, and prepare it."""

from dataclasses import replace
from typing import Any

from microstudio import formats
from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.files import user_path
from microstudio.core.microstructure import MOST_PHASES, Hints, Microstructure
from microstudio.core.model import Model
from microstudio.core.movie import Movie
from microstudio.core.target import require_pixels, require_still
from microstudio.formats import formulas
from microstudio.formats.blemishes import BLURRED
from microstudio.formats.recognise import Wanted
from microstudio.prepare import steps
from microstudio.prepare.options import Preparation
from microstudio.study import gallery, guiding, movies, retouch, stores
from microstudio.study.project import is_project

_AS_IT_IS = Preparation()
_FOR_MODELS = {"array", "pixel_size", "phase_names", "phase_colours"}


def read(source: str, preparation: Preparation = _AS_IT_IS) -> Microstructure:
    """A file, a folder of slices, a gallery sample or a formula, as it is. The preparation only says how to read it."""
    if source.startswith(gallery.PREFIX):
        picture = formats.read(gallery.sample_path(source.removeprefix(gallery.PREFIX)))
    elif source.startswith(formulas.PREFIX):
        picture = formulas.parse(source).target
    elif is_project(user_path(source)):
        from microstudio.study.project import file

        pictures, path = file.read(user_path(source)).pictures, user_path(source).resolve()
        picture, source = pictures[Wanted(preparation.array).array_among(list(pictures), path.name)], str(path)
    elif guiding.is_design(source) and preparation.array is None:
        raise MicroStudioError(f"{user_path(source).name} is a design, and no picture; give it as `design`.")
    else:
        path = user_path(source)
        wanted = Wanted(**preparation.reading, slice_spacing=preparation.slice_spacing, symmetry=preparation.symmetry)
        picture, source = formats.read(path, wanted), str(path.resolve())
    return replace(picture, origin={"source": source, "preparations": []})


def prepare(
    picture: Microstructure, preparation: Preparation, cleaned: Microstructure | None = None, **arrays: Any
) -> Microstructure:
    """`cleaned` is what `steps.clean` gives, where a caller has it already. `arrays` stand for its mask files."""
    if isinstance(picture, Movie) and not arrays:
        return movies.prepare(picture, preparation)
    picture, preparation = _with_hints_taken(picture, preparation)
    changed = preparation.changed()
    for name in changed.keys() & movies.OPTIONS:
        raise MicroStudioError(f"{picture.name} is no movie; leave out `{name}`, or read it with `axes='tyx'`.")
    if arrays:
        require_still(picture, "take a mask")
    changed |= {name: str(user_path(changed[name]).resolve()) for name in changed.keys() & retouch.MASKS}
    changed |= dict.fromkeys(arrays)
    if not changed:
        return picture
    if isinstance(picture, Model) and (others := changed.keys() - _FOR_MODELS):
        raise MicroStudioError(
            f"{picture.name} is a trained model, which `{min(others)}` cannot change; train a new one."
        )
    if changed.keys() & {"crop", "denoise", "phases", "thresholds", "grains", "assign_orientations", *retouch.MASKS}:
        require_pixels(picture, "crop, filter or segment")
    origin = {**picture.origin, "preparations": [*picture.origin.get("preparations", ()), changed]}
    cleaned = (
        replace(cleaned, hints=Hints()) if cleaned else steps.clean(steps.scale(picture, preparation), preparation)
    )
    masks = (arrays.get(name, changed.get(name)) for name in retouch.MASKS)
    labelled = steps.label(cleaned, preparation)
    if labelled.phases:
        labelled = replace(labelled, warnings=tuple(text for text in labelled.warnings if BLURRED not in text))
    return replace(retouch.retouched(labelled, picture.shape, preparation.crop, *masks), origin=origin)


def without_info_bar(picture: Microstructure, preparation: Preparation) -> Preparation:
    """With the crop that takes it away, unless the preparation says otherwise."""
    if not (rows := picture.hints.databar_rows) or preparation.crop or preparation.keep_info_bar:
        return preparation
    return replace(preparation, crop=(0, 0, picture.shape[-1], picture.shape[-2] - rows))


def _with_hints_taken(picture: Microstructure, preparation: Preparation) -> tuple[Microstructure, Preparation]:
    if picture.hints == Hints():
        return picture, preparation
    cropping = without_info_bar(picture, preparation)
    notice = f"The info bar, {picture.hints.databar_rows} rows, was cropped. You can undo that (`keep_info_bar=True`)."
    return replace(picture, hints=Hints(), warnings=picture.warnings + (notice,) * (cropping != preparation)), cropping


def read_result(
    source: str, preparation: Preparation, exemplar: Microstructure, in_part: bool = True
) -> Microstructure:
    """A picture to judge. The exemplar's crop and filters are not for it; it needs only the same phases and scale."""
    if isinstance(exemplar, Movie):
        preparation = replace(preparation, axes=exemplar.axes)
    try:
        result = stores.to_judge(store) if in_part and (store := stores.large(source)) else read(source)
    except ChoiceNeeded:
        result = read(source, preparation)
    if preparation.axes in ("tyx", "tzyx") and not isinstance(result, Movie):
        result = read(source, Preparation(axes=preparation.axes))
    is_segmented = result.kind == "labels" and len(result.phases) <= (preparation.phase_count or MOST_PHASES)
    shared = ["pixel_size", "slice_spacing"]
    if result.kind == "orientations":
        shared += ["frame", "grain_angle", "smallest_grain"] * (result.recipe is None)
    elif result.kind != "grains":
        shared += ["phases", "thresholds"] * (not is_segmented)
        shared += ["grains", "sensitivity", "smallest_grain", "assign_orientations", "symmetry"]
    return prepare(result, Preparation.of({name: getattr(preparation, name) for name in shared}))

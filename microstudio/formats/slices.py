"""A volume as a folder with one picture for each slice."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import require_parent, unfinished_folder
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.parallel import check_stop, run_all
from microstudio.formats import metadata, tiff
from microstudio.formats.polycrystals import colour_table
from microstudio.formats.recognise import Stored, flat_picture

_WHOLE, _DECIMAL = r"(\d+)", r"((?<![A-Za-z0-9])-\d+(?:\.\d+)?|\d+(?:\.\d+)?)"


def read(folder: Path, extensions: tuple[str, ...], read_file: Callable[[Path], Stored]) -> Stored:
    files, warnings = _in_order(folder, extensions)
    first = flat_picture(read_file(files[0]), files[0].name)
    require_memory(4 * first.array.nbytes * len(files), folder.name, "use fewer slices")
    slices = [first, *run_all(lambda file: flat_picture(read_file(file), file.name), files[1:])]
    if len({None if one.palette is None else one.palette.tobytes() for one in slices}) > 1:
        slices = [_without_palette(one) for one in slices]  # programs give each file a palette of its own
    _check_alike(files, slices)
    # A recipe describes the volume only where every slice carries the same one.
    text = first.metadata if all(one.metadata == first.metadata for one in slices) else None
    text = text if metadata.is_of_volume(text) else None
    warnings += dict.fromkeys(warning for one in slices for warning in one.warnings)
    array = np.stack([one.array for one in slices])
    return Stored(
        array,
        slices[0].has_channels,
        slices[0].palette,
        first.spacing and first.spacing[-2:],
        text,
        tuple(warnings),
        inverted=first.inverted,
        is_lossy=first.is_lossy,
        hints=first.hints,
    )


def frames(folder: Path, extensions: tuple[str, ...], read_file: Callable[[Path], Stored]) -> Iterator[Stored]:
    """Of a movie, each a picture or a volume."""
    files, warnings = _in_order(folder, extensions)
    shape: tuple[int, ...] = ()
    for file in files:
        stored = read_file(file)
        stored = stored if stored.metadata else _without_palette(stored)
        if (shape := shape or stored.array.shape) != stored.array.shape:
            sizes = ("×".join(map(str, one)) for one in (stored.array.shape, shape))
            raise MicroStudioError(
                f"{file.name} has the shape {next(sizes)}, but {files[0].name} has {next(sizes)}; "
                "all frames must be of one size, and all grey or all colour."
            )
        yield replace(stored, warnings=(*(text.replace("slice", "frame") for text in warnings), *stored.warnings))


def _in_order(folder: Path, extensions: tuple[str, ...]) -> tuple[list[Path], list[str]]:
    """Sorted as numbers, so that 2 comes before 10."""
    try:
        files = [file for file in folder.iterdir() if file.suffix.lower() in extensions and file.name[0] != "."]
    except OSError as error:
        raise MicroStudioError(f"Cannot read {folder}: {error.strerror}.") from error
    if len(files) < 2:
        raise MicroStudioError(f"{folder} is a folder without slices; choose a picture, or a folder of several.")
    series = Counter(re.sub(_DECIMAL, "#", file.name.lower()) for file in files)
    usual = series.most_common(1)[0][0]
    if len(series) > 1:
        like, odd = (
            min(f.name for f in files if (re.sub(_DECIMAL, "#", f.name.lower()) == usual) == same)
            for same in (True, False)
        )
        raise MicroStudioError(
            f"{odd} is not named like {like}, so its place among the slices is unknown; "
            f"keep only one numbered series in {folder.name}."
        )
    whole, signed = (sorted(files, key=partial(_numbers, pattern=pattern)) for pattern in (_WHOLE, _DECIMAL))
    # In s1.9, s1.10 the dot parts two numbers; in z0.25, z0.5 it does not. The reading that counts evenly is meant.
    files, pattern = (whole, _WHOLE) if whole == signed or not _doubt(whole, _WHOLE) else (signed, _DECIMAL)
    doubt = _doubt(files, pattern) and _doubt(files, _DECIMAL)
    if not doubt and whole != signed:
        doubt = f"The slices were put in the order of their numbers, from {files[0].name} to {files[-1].name}."
    return files, [doubt] if doubt else []


def _doubt(files: list[Path], pattern: str) -> str:
    """Empty where the numbers in the names count evenly."""
    numbers = [_numbers(file, pattern) for file in files]
    if len({len(row) for row in numbers}) > 1:
        return "The slices are not all numbered alike."
    counters = [np.diff(counter) for counter in np.transpose(numbers) if np.ptp(counter)]
    # A time stamp may run beside the slice's own number.
    if not counters or any(np.allclose(steps, steps[0], 0.2, 0) for steps in counters):
        return ""
    if len(counters) > 1:
        return f"Several numbers change, as in {files[0].name} and {files[1].name}; the folder may mix series."
    place = int(np.abs(counters[0] - np.median(counters[0])).argmax())
    return f"The numbering is uneven from {files[place].name} to {files[place + 1].name}; a slice may be missing."


def _numbers(file: Path, pattern: str) -> list[float]:
    return [float(number) for number in re.findall(pattern, file.stem)]


def _without_palette(stored: Stored) -> Stored:
    if stored.palette is None:
        return stored
    colours = stored.palette.take(stored.array.astype(np.intp), axis=0, mode="clip")
    return replace(stored, array=colours, has_channels=True, palette=None)


def _check_alike(files: list[Path], slices: list[Stored]) -> None:
    descriptions = [
        f"{size_text(one.array.shape[:2])} pixels of {one.array.dtype.name}"
        + (f" in {one.array.shape[2]} channels" if one.has_channels else "")
        + (f", {one.spacing[-1]:.4g} µm each" if one.spacing else "")
        for one in slices
    ]
    usual = Counter(descriptions).most_common(1)[0][0]
    for file, description in zip(files, descriptions, strict=True):
        if description != usual:
            raise MicroStudioError(
                f"{file.name} has {description}, but {files[descriptions.index(usual)].name} has {usual}; "
                "all slices must be alike."
            )


def check_folder(folder: Path) -> None:
    require_parent(folder)
    if os.path.lexists(folder) and not (folder.is_dir() and os.access(folder, os.R_OK) and not any(folder.iterdir())):
        raise MicroStudioError(
            f"Cannot save slices in {folder}: it exists and is not an empty folder; "
            "choose a new name, or add an extension such as .tif."
        )


def write(volume: Microstructure, folder: Path) -> list[str]:
    """The folder appears only once it is complete."""
    target = folder.resolve()
    text, digits = metadata.encode(volume, **colour_table(volume)), max(len(str(len(volume.data) - 1)), 4)
    with unfinished_folder(folder) as unfinished:
        for index, pixels in enumerate(volume.data):
            check_stop()
            with (unfinished / f"slice_{index:0{digits}}.tif").open("wb") as file:
                tiff.write(replace(volume, data=pixels, spacing=volume.spacing and volume.spacing[1:]), file, text)
        if target.exists():  # it may be someone's working folder, so it stays
            for path in sorted(unfinished.iterdir()):
                path.rename(target / path.name)
        else:
            unfinished.rename(target)
    return []

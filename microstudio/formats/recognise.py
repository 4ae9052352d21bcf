"""Tell labels, grey and colour apart, however a file codes them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from microstudio.core.colours import display_range, number_phases, to_bytes, to_hex
from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.microstructure import DIRECTION, MOST_PHASES, SET_THE_SCALE, Hints, Microstructure, Phase
from microstudio.formats import metadata, polycrystals

TURNED = "The file turns or mirrors its grid in space. It is read along the grid's own axes."
_NUMBERS_GRAINS = r"(material|grain|feature|label|poly)s?[ _]?(ids?|numbers?)?"


@dataclass(frozen=True)
class Stored:
    """What a reader found, before it is understood."""

    array: np.ndarray
    # Whether the last axis holds channels; None where the format does not say.
    has_channels: bool | None = None
    palette: np.ndarray | None = None
    spacing: tuple[float, ...] | None = None
    metadata: str | None = None
    warnings: tuple[str, ...] = ()
    # A polycrystal's further arrays, beside its grain numbers.
    companions: Mapping[str, np.ndarray] = field(default_factory=dict)
    # What the file calls the array. Some names say that its values number grains.
    array_name: str = ""
    inverted: bool = False
    is_lossy: bool = False
    hints: Hints = field(default_factory=Hints)

    def is_movie(self, wanted: "Wanted") -> bool:
        """As it is asked for, or as an array with more axes than a volume has."""
        lengths = [length for length in self.array.shape if length > 1]
        has_more = len(lengths) - (lengths[-1:] in ([3], [4])) == 4
        is_said = wanted.axes is None and metadata.axes_of(self.metadata).startswith("t")
        return (
            wanted.is_movie
            or is_said
            or (has_more and self.has_channels is None and not (wanted.axes or wanted.is_field))
        )


@dataclass(frozen=True)
class Wanted:
    """What the user says about a file that can be read in several ways."""

    array: str | None = None
    axes: str | None = None
    slice_spacing: float | None = None
    is_field: bool = False  # or a mask, either of which may hold vectors or transparency
    symmetry: str | None = None
    raw_shape: str | None = None
    raw_type: str | None = None
    raw_order: str | None = None
    raw_offset: int = 0
    voxel_size: float | None = None
    filament_diameter: float | None = None
    roads: str = "part"
    box: tuple[int, ...] | None = None
    depth: int = 0  # of the archives around it

    @property
    def is_movie(self) -> bool:
        return self.axes in ("tyx", "tzyx")

    def array_among(self, names: list[str], file_name: str) -> str:
        if not names:
            raise MicroStudioError(f"{file_name} holds no array; export it again with its values.")
        if self.array in names or (self.array is None and len(names) == 1):
            return self.array or names[0]
        if len(short := [name for name in names if name.rpartition("/")[2] == self.array]) == 1:
            return short[0]
        cause = f"holds {len(names)} arrays" if self.array is None else f"has no array {self.array!r}"
        raise ChoiceNeeded(
            f"{file_name} {cause}; choose one of {' '.join(', '.join(names[:20]).split())} with `array=NAME`.",
            f"Which array of {file_name} should be opened?",
            "array",
            {name: name for name in names},
        )


def pictures_among(shapes: Mapping[str, tuple[int, ...]]) -> list[str]:
    """Lists and single numbers count only where there is nothing else."""
    return [name for name, shape in shapes.items() if sum(length > 1 for length in shape) > 1] or list(shapes)


def _unknown_depth_warning(spacing: tuple[float, ...]) -> str:
    return (
        f"The pixels are {spacing[-1]:.5g} µm wide, but the distance between slices is not given, so lengths are "
        f"in pixels. {SET_THE_SCALE}"
    )


def unitless(sides: Sequence[float]) -> tuple[str, ...]:
    """The warning for a spacing, along x, y and z, that comes without a unit."""
    if set(sides) <= {1}:
        return ()
    text = " × ".join(f"{side:g}" for side in sides)
    return (f"The file gives a spacing of {text} but no unit, so it is not used. {SET_THE_SCALE}",)


def narrowed(values: np.ndarray) -> np.ndarray:
    """Numbers from a text, which has no types: whole ones in the smallest type that holds them."""
    if not values.size or not np.isfinite(values).all() or (values != np.rint(values)).any():
        return values
    kinds = (np.uint8, np.uint16, np.int16, np.int32, np.int64)
    fitting = (one for one in kinds if np.iinfo(one).min <= values.min() <= values.max() < np.iinfo(one).max + 1.0)
    return values.astype(next(fitting, float))


def flat_picture(stored: Stored, file_name: str) -> Stored:
    """One slice of a volume, with its axes settled."""
    array, has_channels = _tidy(stored, file_name)
    if array.ndim - has_channels != 2:
        raise MicroStudioError(f"{file_name} is itself a volume; open it, and not its folder.")
    return replace(stored, array=array, has_channels=has_channels)


def tidied(stored: Stored, file_name: str) -> Stored:
    """A frame of a movie, in the machine's byte order, finite and without transparency."""
    (array, has_channels), warnings = _tidy(stored, file_name), list(stored.warnings)
    array = _without_alpha(array, file_name, warnings) if has_channels else array
    _check_finite(array, file_name)
    return replace(stored, array=array, has_channels=has_channels, warnings=tuple(warnings))


def recognise(stored: Stored, file_name: str, wanted: Wanted | None = None, name: str | None = None) -> Microstructure:
    if stored.has_channels is None and ((wanted and wanted.axes) or metadata.is_of_volume(stored.metadata)):
        stored = replace(stored, has_channels=stored.array.ndim > 3 and stored.array.shape[-1] in (3, 4))
    array, has_channels = _tidy(stored, file_name)
    warnings = list(stored.warnings)
    if has_channels:
        array = _without_alpha(array, file_name, warnings)
    _check_finite(array, file_name)
    if stored.palette is not None and not has_channels:
        found = _from_palette(array, stored.palette)
    else:
        found = _from_channels(array) if has_channels else _from_values(array, stored.inverted)
    if found.kind == "grey" and not stored.metadata and re.fullmatch(_NUMBERS_GRAINS, stored.array_name, re.I):
        numbers = narrowed(found.data) if array.dtype.kind == "f" else found.data  # MATLAB's are mostly doubles
        found = polycrystals.as_grains(replace(found, data=numbers)) if numbers.dtype.kind in "iu" else found
    lengths, spacing = stored.array.shape[: stored.array.ndim - has_channels], stored.spacing
    across = lengths.index(1) if len(lengths) == 3 and 1 in lengths else 0
    if spacing and len(spacing) == 3 and len(found.shape) == 2:
        spacing = spacing[:across] + spacing[across + 1 :]
    spacing = spacing and spacing[-len(found.shape) :]
    if spacing and len(spacing) < len(found.shape):
        depth = wanted.slice_spacing if wanted else None
        warnings += [_unknown_depth_warning(spacing)] * (not depth and not metadata.is_of_volume(stored.metadata))
        spacing = (depth, *spacing) if depth else None
    found = replace(
        found,
        name=name or Path(file_name).stem,
        spacing=spacing,
        warnings=tuple(warnings),
        inverted=stored.inverted,
        hints=stored.hints,
    )
    if DIRECTION in stored.companions and stored.metadata and found.kind == "labels":
        directions = stored.companions[DIRECTION].reshape(found.shape).astype(np.uint8) % 180
        found = replace(found, companions={DIRECTION: directions})
    return metadata.restore(found, stored.metadata, stored.companions, across) if stored.metadata else found


def _tidy(stored: Stored, name: str) -> tuple[np.ndarray, bool]:
    array = stored.array[None] if stored.array.ndim == 1 else stored.array  # a line is a picture of one row
    if array.dtype.kind not in "biuf":
        raise MicroStudioError(f"{name} holds values of type {array.dtype}, not real numbers; save it as numbers.")
    if array.size == 0:
        raise MicroStudioError(f"{name} is empty: its shape is {array.shape}.")
    has_channels = stored.has_channels
    if has_channels is None:
        has_channels = array.ndim >= 3 and array.shape[-1] in (3, 4)
    spatial = array.ndim - has_channels
    single = [axis for axis in range(spatial) if array.shape[axis] == 1]
    array = array.squeeze(tuple(single[: max(spatial - 2, 0)]))
    if array.ndim - has_channels not in (2, 3):
        raise MicroStudioError(
            f"{name} has the shape {stored.array.shape}, which is neither a picture nor a volume; save one of those."
        )
    return np.array(array, array.dtype.newbyteorder("="), order="C"), has_channels


def _check_finite(array: np.ndarray, name: str) -> None:
    if array.dtype.kind == "f" and (count := array.size - np.count_nonzero(np.isfinite(array))):
        raise MicroStudioError(f"{name} holds NaN or infinite values ({count:,}); fill them in or cut them off first.")


def _without_alpha(array: np.ndarray, name: str, warnings: list[str]) -> np.ndarray:
    if array.shape[-1] > 4:
        raise MicroStudioError(f"{name} has {array.shape[-1]} channels; save one of them, or an RGB picture.")
    if array.shape[-1] not in (2, 4):
        return array
    colours, alpha = array[..., :-1], array[..., -1:]
    if alpha.min() == alpha.max():
        return colours
    if (colours == colours.reshape(-1, colours.shape[-1])[0]).all():
        warnings.append("The picture is one flat colour, so its transparency was read as the picture.")
        return alpha
    warnings.append("The picture is partly transparent. Transparency was ignored, and the colours under it are used.")
    return colours


def few_values(rows: np.ndarray) -> np.ndarray | None:
    """The distinct rows, sorted, if they are few enough to be phases."""
    found = np.unique(rows[:: len(rows) // 4096 + 1], axis=0)
    while len(found) <= MOST_PHASES:
        unseen = np.ones(len(rows), bool)
        for value in found:
            unseen &= rows[:, 0] != value[0] if len(value) == 1 else (rows != value).any(axis=1)
        if not unseen.any():
            return found
        found = np.unique(np.concatenate([found, rows[unseen][:4096]]), axis=0)
    return None


def _from_values(array: np.ndarray, inverted: bool = False) -> Microstructure:
    values = few_values(array.reshape(-1, 1))
    if values is None:
        return Microstructure(array, "grey")
    return Microstructure(array, "labels", phases=number_phases(values[:, 0], inverted))


def _from_channels(array: np.ndarray) -> Microstructure:
    if all(np.array_equal(array[..., 0], array[..., channel]) for channel in range(1, array.shape[-1])):
        return _from_values(np.ascontiguousarray(array[..., 0]))
    colours = few_values(array.reshape(-1, 3))
    if colours is None:
        return Microstructure(np.ascontiguousarray(array), "colour")
    indices = np.zeros(array.shape[:-1], np.uint8)
    for index, colour in enumerate(colours):
        indices[(array == colour).all(axis=-1)] = index
    return Microstructure(indices, "labels", phases=_coloured(np.arange(len(colours)), colours), coding="rgb")


def _from_palette(indices: np.ndarray, palette: np.ndarray) -> Microstructure:
    if indices.dtype == bool:
        indices = indices.astype(np.uint8)
    palette = np.pad(palette, [(0, max(int(indices.max()) + 1 - len(palette), 0)), (0, 0)])
    values = few_values(indices.reshape(-1, 1))
    if values is None:
        return _from_channels(palette[indices])
    used = values[:, 0]
    return Microstructure(indices, "labels", phases=_coloured(used, palette[used]), coding="palette")


def _coloured(values: np.ndarray, colours: np.ndarray) -> tuple[Phase, ...]:
    shown = to_bytes(colours, display_range(colours))
    # A grey ramp over the values 0, 1 and 2 would show three blacks.
    distinct = len(np.unique(shown // 32, axis=0)) == len(shown)
    return tuple(
        replace(phase, colour=to_hex(rgb) if distinct else phase.colour, stored_colour=tuple(stored.tolist()))
        for phase, rgb, stored in zip(number_phases(values), shown, colours, strict=True)
    )

"""Open a store without reading its pixels."""

import itertools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from microstudio.core import boxes
from microstudio.core.boxes import Box
from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.formats.faults import naming_faults
from microstudio.formats.recognise import Stored, Wanted, recognise, unitless
from microstudio.formats.stores import folders
from microstudio.formats.text import microns_in

# From this many pixels on, a store is streamed or viewed in parts where that can be done.
LARGE = 2**26
_GLIMPSE = {2: 768, 3: 128}


@dataclass(frozen=True, eq=False, repr=False)
class Store:
    """A picture or a volume on disk, of which only the parts that are asked for are read. Get one from `open_store`.

    Attributes
    ----------
    path : Path
    shapes : tuple
        Of its levels, the finest first. `shape` is that one's.
    """

    path: Path
    _levels: dict[str, Any]
    # The role of each of the arrays' axes, and µm for a pixel of the finest level.
    _axes: str
    _spacing: tuple[float, ...] | None
    _metadata: str | None
    _warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Store {self.path.name!r}: {size_text(self.shape)}>"

    def __fspath__(self) -> str:
        return str(self.path)

    @cached_property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        places = [self._axes.index(axis) for axis in "zyx" if axis in self._axes]
        return tuple(tuple(array.shape[place] for place in places) for array in self._levels.values())

    @property
    def shape(self) -> tuple[int, ...]:
        return self.shapes[0]

    @property
    def is_large(self) -> bool:
        return math.prod(self.shape) >= LARGE

    def zoom(self, level: int) -> tuple[int, ...]:
        """How many of the finest pixels one of this level spans, along each axis."""
        pairs = list(zip(self.shape, self.shapes[level], strict=True))
        powers = (2 ** min(round(math.log2(fine / coarse)), level) for fine, coarse in pairs)
        return tuple(
            power if abs(fine / power - coarse) < 1 else round(fine / coarse)
            for power, (fine, coarse) in zip(powers, pairs, strict=True)
        )

    def at_level(self, box: Box, level: int) -> Box:
        """The pixels of that level which cover these of the finest."""
        along = zip(box, self.zoom(level), self.shapes[level], strict=True)
        return tuple(slice(min(s.start // zoom, n - 1), min(-(-s.stop // zoom), n)) for s, zoom, n in along)

    def read(self, box: Sequence[slice] = (), level: int = 0) -> np.ndarray:
        """The values in these slices of a level, along [z]yx. Colour has a last axis of 3."""
        spatial = [axis for axis in "zyx" if axis in self._axes]
        picks: dict[str, Any] = {"t": 0} | dict(zip(spatial, box, strict=False))
        kept = self._axes.replace("t", "")
        with naming_faults(self.path, "Zarr"):
            array = list(self._levels.values())[level]
            selection = tuple(picks.get(axis, slice(None)) for axis in self._axes)
            if self._metadata and folders.holds(self.path, folders.SETTINGS):
                self._require_chunks(array, selection)
            values = array[selection].transpose([kept.index(axis) for axis in "zyxc" if axis in kept])
        return np.ascontiguousarray(values[..., 0] if "c" in kept and values.shape[-1] == 1 else values)

    def _require_chunks(self, array: Any, selection: Box) -> None:
        """Zarr would read a lost chunk as zeros. We write every one."""
        ranges = (range(*side.indices(length)) for side, length in zip(selection, array.shape, strict=True))
        spans = [
            range(min(one) // n, max(one) // n + 1) if one else () for one, n in zip(ranges, array.chunks, strict=True)
        ]
        for index in itertools.product(*spans):
            if not folders.holds(self.path, key := f"{array.path}/{array.metadata.encode_chunk_key(index)}"):
                raise ValueError(f"its chunk {key} is missing")

    def part(self, box: Box, level: int = 0) -> Microstructure:
        """Those slices as a picture or volume, with its scale and the store's phases."""
        like, values = self.like, self.read(box, level)
        if like.phases and not np.isin(values, [phase.value for phase in like.phases]).all():
            like = replace(like, kind="grey", phases=())  # as where another program averaged the labels
        spacing = like.spacing and tuple(side * zoom for side, zoom in zip(like.spacing, self.zoom(level), strict=True))
        return replace(like, data=values, spacing=spacing, periodic=False)

    def middle(self, side: int) -> Box:
        return boxes.around([length / 2 for length in self.shape], side, self.shape)

    @cached_property
    def like(self) -> Microstructure:
        """A small part from its middle, which has its kind, scale, phases and recipe."""
        values = self.read(self.middle(_GLIMPSE[len(self.shape)]))
        listed = values.copy()
        with naming_faults(self.path, "Zarr"):
            if known := [phase["value"] for phase in json.loads(self._metadata or "{}").get("phases", ())]:
                listed.flat[: len(known)] = known  # or a rare phase could be missed
        found = recognise(self._stored(listed), self.path.name)
        return replace(found, data=values) if found.data.shape == values.shape else found

    @cached_property
    def stand_in(self) -> Microstructure:
        """Like it and of its shape, but with one pixel repeated, which takes no memory."""
        pixel = self.like.data[(0,) * len(self.shape)]
        return replace(self.like, data=np.broadcast_to(pixel, self.shape + np.shape(pixel)))

    def _stored(self, values: np.ndarray, level: int = 0) -> Stored:
        spacing = self._spacing and tuple(a * b for a, b in zip(self._spacing, self.zoom(level), strict=True))
        is_colour = values.ndim > len(self.shape)
        return Stored(values, is_colour, spacing=spacing, metadata=self._metadata, warnings=self._warnings)

    def load(self, wanted: Wanted) -> Microstructure:
        names = list(self._levels)
        level = 0 if wanted.array is None else names.index(wanted.array_among(names, self.path.name))
        everything = boxes.whole(shape := self.shapes[level])
        box = everything if wanted.box is None else self._box_of(wanted.box, shape)
        needed = 4 * math.prod(boxes.shape_of(box)) * self.read((slice(1),) * len(shape)).nbytes
        require_memory(needed, self.path.name, "read a part with `box`, or a coarser level with `array=1`")
        found = recognise(self._stored(self.read(box, level), level), self.path.name)
        return found if (box, level) == (everything, 0) else replace(found, periodic=False, recipe=None)

    def _box_of(self, numbers: tuple[int, ...], shape: tuple[int, ...]) -> Box:
        count = len(numbers) // 2
        box = tuple(slice(at, at + side) for at, side in zip(numbers[:count], numbers[count:], strict=False))[::-1]
        if len(numbers) != 2 * len(shape) or not all(s.start < s.stop <= n for s, n in zip(box, shape, strict=True)):
            form = "X,Y,W,H" if len(shape) == 2 else "X,Y,Z,W,H,D"
            raise MicroStudioError(f"{self.path.name} is {size_text(shape)} pixels; give `box={form}` within that.")
        return box


def open_store(path: Path) -> Store:
    import zarr

    folders.require_finished(path)
    if not folders.is_store(path):
        cause = "is no Zarr store" if path.exists() else "does not exist"
        raise MicroStudioError(f"{path} {cause}; name the folder that ends in {folders.EXTENSION}.")
    with naming_faults(path, "Zarr"):
        root: Any = zarr.open(zarr.storage.LocalStore(path, read_only=True), mode="r")
        if isinstance(root, zarr.Array):
            if root.ndim not in (2, 3):
                raise MicroStudioError(f"{path.name} has {root.ndim} axes without names; save a picture or a volume.")
            is_colour = root.ndim == 3 and root.shape[-1] == 3
            return Store(path, {"0": root}, "yxc" if is_colour else "zyx"[-root.ndim :], None, None)
        attributes = root.attrs.asdict()
        if not (images := attributes.get("ome", attributes).get("multiscales")):
            raise MicroStudioError(f"{path.name} holds no OME image at its top; open the folder within it that does.")
        return _of_image(path, root, images[0], attributes.get("microstudio"))


def _of_image(path: Path, root: Any, image: dict[str, Any], own: Any) -> Store:
    levels = {str(one["path"]): root[one["path"]] for one in image["datasets"]}
    finest = next(iter(levels.values()))
    named = [{"name": one} if isinstance(one, str) else one for one in image.get("axes", "tczyx")]
    axes = "".join({"channel": "c", "time": "t"}.get(one.get("type", ""), one["name"].lower()) for one in named)
    lengths = dict(zip(axes, finest.shape, strict=True))
    if not {"y", "x"} <= set(axes) <= set("tczyx") or lengths.get("t", 1) > 1 or lengths.get("c", 1) not in (1, 3):
        raise MicroStudioError(
            f"{path.name} has the axes {lengths}; a store is read with one time, and one channel or three."
        )
    moves = [*image["datasets"][0].get("coordinateTransformations", ()), *image.get("coordinateTransformations", ())]
    scales = np.prod([np.ones(len(axes))] + [one["scale"] for one in moves if one["type"] == "scale"], axis=0)
    sides = [(scales[k], microns_in(named[k].get("unit", ""))) for k in map(axes.find, "zyx") if k >= 0]
    spacing = tuple(float(side * unit) for side, unit in sides if unit and 0 < side < math.inf)
    warnings = () if len(spacing) == len(sides) else unitless([side for side, _ in sides[::-1]])
    return Store(path, levels, axes, spacing if len(spacing) == len(sides) else None, own and json.dumps(own), warnings)

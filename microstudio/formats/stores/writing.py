"""Write a store part by part, from any process. It is OME-Zarr 0.4, which most viewers read."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from microstudio.core import boxes
from microstudio.core.boxes import Box
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing, require_parent, unfinished_folder
from microstudio.core.microstructure import Microstructure, mapped
from microstudio.core.parallel import check_stop
from microstudio.formats import metadata
from microstudio.formats.polycrystals import colour_table

CHUNKS = {2: 256, 3: 64}
# Levels are added until one is no wider than this.
_COARSEST = {2: 512, 3: 128}


@dataclass(frozen=True, eq=False)
class Draft:
    """Until `finish`, the folder has chunks and no description, so no program takes it for an array with holes."""

    path: Path
    like: Microstructure
    shape: tuple[int, ...]
    chunk: int

    @classmethod
    def of(cls, path: Path, like: Microstructure, shape: tuple[int, ...], chunk: int) -> Self:
        corner = (slice(1),) * len(like.shape)
        return cls(path, mapped(like, lambda values: values[corner].copy()), shape, chunk)

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        found = [self.shape]
        while max(found[-1]) > _COARSEST[len(self.shape)]:
            found.append(tuple(-(-length // 2) for length in found[-1]))
        return found

    @property
    def _channels(self) -> tuple[int, ...]:
        return (3,) * (self.like.kind == "colour")

    def _description(self, level: int) -> dict[str, Any]:
        shape, dtype = self.shapes[level], self.like.data.dtype
        return {
            "zarr_format": 2,
            "shape": [*self._channels, *shape],
            "chunks": [*self._channels, *(min(self.chunk, length) for length in shape)],
            "dtype": dtype.str,
            "compressor": {"id": "blosc", "cname": "zstd", "clevel": 3, "shuffle": 1, "blocksize": 0},
            "fill_value": dtype.type(0).item(),
            "filters": None,
            "order": "C",
            "dimension_separator": "/",
        }

    def _array(self, level: int) -> Any:
        import zarr
        from zarr.storage import LocalStore, StorePath

        place = StorePath(LocalStore(self.path), str(level))
        return zarr.Array(zarr.AsyncArray(self._description(level), place, {"write_empty_chunks": True}))  # type: ignore[call-overload]

    def read(self, box: Box, level: int = 0) -> np.ndarray:
        values = self._array(level)[..., *box]
        return np.moveaxis(values, 0, -1) if self._channels else values

    def write(self, box: Box, values: np.ndarray, level: int = 0) -> None:
        """Boxes that are written at the same time must share no chunk."""
        self._array(level)[..., *box] = np.moveaxis(values, -1, 0) if self._channels else values

    def blocks(self, level: int) -> list[Box]:
        return list(
            boxes.blocks(self.shapes[level], [self.chunk * (8 if len(self.shape) == 2 else 2)] * len(self.shape))
        )

    def coarsen(self, box: Box, level: int) -> None:
        """Labels and grains keep every second pixel, which leaves their fractions unbiased. Tones are averaged."""
        fine = values = self.read(tuple(slice(2 * side.start, 2 * side.stop) for side in box), level - 1)
        are_tones = self.like.kind in ("grey", "colour")
        for axis, length in enumerate(boxes.shape_of(box)):
            even = values.take(2 * np.arange(length), axis)
            values = even / 2 + values.take(2 * np.arange(length) + 1, axis, mode="clip") / 2 if are_tones else even
        is_rounded = values.dtype.kind != fine.dtype.kind
        self.write(box, (values.round() if is_rounded else values).astype(fine.dtype), level)

    def finish(self, **more_metadata: Any) -> None:
        spacing, names = self.like.spacing, "zyx"[-len(self.shape) :]
        axes = [{"name": name, "type": "space"} | ({"unit": "micrometer"} if spacing else {}) for name in names]
        datasets = []
        for level in range(len(self.shapes)):
            scale = [1.0] * len(self._channels) + [side * 2**level for side in spacing or [1.0] * len(names)]
            datasets.append({"path": str(level), "coordinateTransformations": [{"type": "scale", "scale": scale}]})
            self._describe(f"{level}/.zarray", self._description(level))
        axes = [{"name": "c", "type": "channel"}] * len(self._channels) + axes
        image = {"version": "0.4", "name": self.like.name, "axes": axes, "datasets": datasets}
        own = json.loads(metadata.encode(self.like, **more_metadata)) | {"axes": names}
        self._describe(".zattrs", {"multiscales": [image], "microstudio": own})
        self._describe(".zgroup", {"zarr_format": 2})

    def _describe(self, name: str, content: dict[str, Any]) -> None:
        with replacing(self.path / name) as file:
            file.write(json.dumps(content, indent=1).encode())


def check_path(path: Path) -> None:
    require_parent(path)
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise MicroStudioError(f"{path} exists, and a store replaces nothing; delete it, or choose another name.")


def save(picture: Microstructure, path: Path) -> list[str]:
    """One that is in memory."""
    with unfinished_folder(path) as partial:
        draft = Draft.of(partial, picture, picture.shape, CHUNKS[len(picture.shape)])
        draft.write(boxes.whole(picture.shape), picture.data)
        for level in range(1, len(draft.shapes)):
            for box in draft.blocks(level):
                check_stop()
                draft.coarsen(box, level)
        draft.finish(**colour_table(picture))
        partial.replace(path)
    return []

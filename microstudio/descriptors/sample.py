"""A picture ready to be measured, with the costly sums that several descriptors share."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from microstudio.core.measurement import Series
from microstudio.core.microstructure import Microstructure

Value = TypeVar("Value")

_CHANNELS = {
    "grey": (("grey", "Grey", "#1f5a96"),),
    "colour": (("red", "Red", "#d55e00"), ("green", "Green", "#009e73"), ("blue", "Blue", "#0072b2")),
}


@dataclass(frozen=True, eq=False)
class Sample:
    """Pixels, to be measured on the terms of `picture`: its phases, pixel size and range of values.

    That is how a result, or a part of the exemplar, gives curves that can be set beside the exemplar's.
    """

    picture: Microstructure
    pixels: np.ndarray  # places in `picture.phases`, or tones
    reach: int  # the longest distance measured, in pixels
    value_range: tuple[float, float]
    # Only then are the scales of its errors worked out, where that is costly.
    is_yardstick: bool = field(default=False, kw_only=True)
    _shared: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, picture: Microstructure, reach: int) -> Self:
        data = picture.data
        if picture.kind == "labels":
            return cls(picture, picture.indices, reach, (0, 1))
        low, high = (0, 255) if data.dtype == np.uint8 else (float(data.min()), float(data.max()))
        return cls(picture, data, reach, (low, high + (data.dtype.kind != "f" or low == high)))

    def with_pixels(self, pixels: np.ndarray) -> Self:
        return replace(self, pixels=pixels, is_yardstick=False)

    def sections(self, axis: int, pixels: int) -> list[Self]:
        """Evenly spread sections of a volume across `axis`: at least eight, or as many as hold so many pixels."""
        length, spacing = self.shape[axis], self.picture.spacing
        count = min(length, max(8, pixels * length // self.size))
        picture = replace(self.picture, spacing=spacing and spacing[:axis] + spacing[axis + 1 :])
        places = (2 * np.arange(count) + 1) * length // (2 * count)
        return [replace(self, picture=picture, pixels=self.pixels.take(place, axis)) for place in places]

    def shared(self, compute: Callable[[Self], Value]) -> Value:
        """`compute(self)`, worked out once."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        return self._shared[compute]

    def knowing(self, shape: tuple[int, ...], sums: Mapping[Callable[[Any], Any], Any]) -> Self:
        """One of that shape without pixels, whose shared sums were gathered elsewhere."""
        sample = self.with_pixels(np.broadcast_to(np.uint8(0), shape))
        sample._shared.update(sums)
        return sample

    @property
    def shape(self) -> tuple[int, ...]:
        return self.pixels.shape[:-1] if self.picture.kind == "colour" else self.pixels.shape

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def slab(self) -> int:
        """How many rows or slices to work on at a time."""
        return 256 if len(self.shape) == 2 else 2**19 * self.shape[0] // self.size + 1

    @property
    def spacing(self) -> tuple[float, ...]:
        return (self.picture.spacing or (1.0,) * len(self.shape))[-len(self.shape) :]

    @property
    def names(self) -> tuple[tuple[str, str, str], ...]:
        """Key, label and colour of each phase or channel."""
        phases = tuple((str(phase.value), phase.name, phase.colour) for phase in self.picture.phases)
        return phases or _CHANNELS[self.picture.kind]

    def plane(self, index: int, region: tuple[slice, ...] = ()) -> np.ndarray:
        """A phase's mask, or a channel's values."""
        pixels = self.pixels[region]
        if self.picture.kind == "labels":
            return pixels == index
        return pixels[..., index] if self.picture.kind == "colour" else pixels

    def planes(self) -> Iterable[np.ndarray]:
        return map(self.plane, range(len(self.names)))

    def series(self, values: Iterable[Any]) -> tuple[Series, ...]:
        return tuple(Series(*name, np.asarray(v, float)) for name, v in zip(self.names, values, strict=True))

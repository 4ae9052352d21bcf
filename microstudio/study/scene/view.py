"""What a 3D view shows, and from where. Space has x to the right, y down the rows and z through the slices."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

Mode = Literal["block", "surfaces", "volume", "slices", "clusters"]
Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Look:
    """Places are shares of the volume along x, y and z, so that one look suits volumes of any size."""

    mode: Mode = "block"
    opacities: tuple[float, ...] = ()  # of each phase
    low: Triple = (0.0, 0.0, 0.0)
    high: Triple = (1.0, 1.0, 1.0)
    slices: Triple = (0.5, 0.5, 0.5)
    threshold: float = 0.5  # the brightness at which grey turns opaque, from 0 to 1
    shows_bright: bool = True
    hides_largest: bool = False

    def moved(self, part: str, axis: int, share: float) -> Self:
        """With one of `low`, `high` or `slices` changed. The sides of the clip box do not cross."""
        limits = {"low": (0, self.high[axis] - 0.01), "high": (self.low[axis] + 0.01, 1), "slices": (0, 1)}[part]
        places = list(getattr(self, part))
        places[axis] = float(np.clip(share, *limits))
        return replace(self, **{part: tuple(places)})  # type: ignore[arg-type]

    def box(self, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The first voxel inside the clip box, and the one after the last, along x, y and z."""
        lengths = np.array(shape[2::-1])
        first = np.minimum(np.rint(np.multiply(self.low, lengths)).astype(int), lengths - 1)
        return first, np.maximum(np.rint(np.multiply(self.high, lengths)).astype(int), first + 1)

    def slice_indices(self, shape: tuple[int, ...]) -> np.ndarray:
        first, end = self.box(shape)
        return np.clip(np.multiply(self.slices, shape[2::-1]).astype(int), first, end - 1)


@dataclass(frozen=True)
class Camera:
    """A parallel projection, which keeps one scale everywhere. It starts above slice 0, which is then unmirrored."""

    azimuth: float = 32.0
    elevation: float = 26.0
    zoom: float = 1.0
    pan: tuple[float, float] = (0.0, 0.0)  # in units of the view's shorter side

    def turned(self, azimuth: float, elevation: float) -> Self:
        return replace(
            self,
            azimuth=float(self.azimuth + azimuth) % 360,
            elevation=float(np.clip(self.elevation + elevation, -90, 90)),
        )

    @property
    def frame(self) -> np.ndarray:
        """Unit vectors to the right, upwards and towards the eye."""
        around, above = np.radians([self.azimuth, self.elevation])
        right = np.array([np.cos(around), -np.sin(around), 0])
        eye = np.array([np.sin(around) * np.cos(above), np.cos(around) * np.cos(above), -np.sin(above)])
        return np.array([right, np.cross(eye, right), eye])


@dataclass(frozen=True, eq=False)
class Projection:
    """Between space and the pixels of a view."""

    camera: Camera
    extent: np.ndarray  # of the volume
    span: float  # the length in space that fits the view's shorter side, before zooming
    size: tuple[int, int]

    @property
    def scale(self) -> float:
        return min(self.size) * self.camera.zoom / self.span

    @property
    def focus(self) -> np.ndarray:
        """The point in the middle of the view."""
        return (
            self.extent / 2
            - np.multiply(self.camera.pan, (1, -1)) @ self.camera.frame[:2] * min(self.size) / self.scale
        )

    def to_screen(self, points: np.ndarray) -> np.ndarray:
        return (points - self.focus) @ self.camera.frame[:2].T * (self.scale, -self.scale) + np.divide(self.size, 2)

    def on_plane(self, pixel: np.ndarray, axis: int, place: float) -> np.ndarray | None:
        """The point under a pixel that has this place along an axis. None for a plane seen edge on."""
        frame = self.camera.frame
        if abs(frame[2, axis]) < 1e-3:
            return None
        point = self.focus + (pixel - np.divide(self.size, 2)) / (self.scale, -self.scale) @ frame[:2]
        return point + frame[2] * (place - point[axis]) / frame[2, axis]

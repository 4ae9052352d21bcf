"""Ask the drawing process for frames.

Drawing is done apart because a frame can take seconds without a graphics card, and because VTK answers a missing or
faulty OpenGL driver by ending its process.
"""

import os
import subprocess
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from microstudio.core.children import NO_WINDOW, command_for
from microstudio.core.colours import to_bytes
from microstudio.core.crystal.colouring import Colouring, colours_of
from microstudio.core.errors import MicroStudioError
from microstudio.core.heatmap import Heatmap
from microstudio.core.microstructure import MOST_PHASES, Microstructure, Phase
from microstudio.study.scene import messages
from microstudio.study.scene.view import Look, Projection


@dataclass(frozen=True, eq=False)
class Subject:
    """A volume, or the sections that stand for one, on the faces of a box."""

    pictures: tuple[Microstructure, ...]
    shape: tuple[int, ...]
    spacing: tuple[float, ...] | None
    levels: tuple[float, float]
    colouring: Colouring = field(default_factory=Colouring)

    @property
    def phases(self) -> tuple[Phase, ...]:
        """Where it is shown by them."""
        first = self.pictures[0]
        is_by_phase = not first.is_polycrystal or self.colouring.choice_for(first) == "phase"
        return first.phases if is_by_phase and len(first.phases) <= MOST_PHASES else ()

    @property
    def has_boundaries(self) -> bool:
        return self.colouring.boundaries and self.pictures[0].is_polycrystal

    def arrays(self) -> list[np.ndarray]:
        """Bytes for each picture; then, for boundaries, the last two bytes of each one's grain numbers."""
        grains = [one.grains.astype(np.uint16)[..., None] for one in self.pictures if self.has_boundaries]
        return [self._bytes_of(one) for one in self.pictures] + [numbers.view(np.uint8) for numbers in grains]

    def _bytes_of(self, picture: Microstructure) -> np.ndarray:
        if self.phases:
            return picture.indices
        if isinstance(picture, Heatmap):
            return picture.steps(picture.data)
        if not picture.is_polycrystal:
            return to_bytes(picture.data, self.levels)
        parts = [(slice(start, start + 16),) for start in range(0, len(picture.data), 16)]
        return np.concatenate([colours_of(picture, part, self.colouring) for part in parts])

    @property
    def is_volume(self) -> bool:
        return len(self.pictures[0].shape) == 3

    @property
    def extent(self) -> np.ndarray:
        """Along x, y and z."""
        return np.multiply(self.shape, self.spacing or 1.0)[::-1]


class Frame(NamedTuple):
    pixels: np.ndarray
    note: str


class Painter:
    """Each call blocks, so make it off the window's thread."""

    def __init__(self) -> None:
        self._sent: dict[str, Subject] = {}
        self._lock = threading.Lock()
        self._process = subprocess.Popen(
            command_for("microstudio.study.scene.server"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=NO_WINDOW,
        )

    def draw(
        self, pane: str, subject: Subject, look: Look, projection: Projection, background: str, draft: bool
    ) -> Frame:
        """A `draft` has less detail, and comes quickly."""
        request: dict[str, Any] = {
            "pane": pane,
            "look": asdict(look),
            "frame": projection.camera.frame.tolist(),
            "focus": projection.focus.tolist(),
            "scale": projection.scale,
            "size": projection.size,
            "background": background,
            "draft": draft,
        }
        arrays: Sequence[np.ndarray] = ()
        with self._lock:
            if self._sent.get(pane) is not subject:
                request["subject"] = {
                    "shape": subject.shape,
                    "extent": subject.extent.tolist(),
                    "is_volume": subject.is_volume,
                    "colours": [phase.colour for phase in subject.phases],
                    "names": [phase.name for phase in subject.phases],
                    "has_boundaries": subject.has_boundaries,
                    "ramp": first.ramp.tolist() if isinstance(first := subject.pictures[0], Heatmap) else [],
                }
                arrays = subject.arrays()
                self._sent[pane] = subject
            assert self._process.stdin and self._process.stdout
            try:
                messages.send(self._process.stdin, request, arrays)
                answer, (pixels,) = messages.receive(self._process.stdout)
            except (OSError, EOFError, ValueError):
                raise MicroStudioError(
                    "The 3D view needs OpenGL 3.2, and the graphics driver is missing, too old or has failed. "
                    "Install or update it (Mesa, on Linux). Until then, three slices are shown."
                ) from None
        return Frame(pixels, answer["note"])

    def close(self) -> None:
        """Also ends a call that is waiting."""
        self._process.kill()
        self._process.wait()
        with self._lock:
            for stream in (self._process.stdin, self._process.stdout):
                with suppress(OSError):
                    assert stream is not None
                    stream.close()

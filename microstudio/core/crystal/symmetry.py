"""Each Laue group's rotations, fundamental sector and IPF colours, from orix.

orix takes seconds to load, so what it says is kept on disk.
"""

import functools
import os
import re
import subprocess
import sys
import threading
import zipfile
from contextlib import suppress
from io import BytesIO
from typing import NamedTuple

import numpy as np
import platformdirs

from microstudio.core.children import NO_WINDOW, command_for
from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing

_IN_ORIX = {"m-3m": "Oh", "m-3": "Th", "6/mmm": "D6h", "6/m": "C6h", "-3m": "D3d", "-3": "S6", "4/mmm": "D4h"}
_IN_ORIX |= {"4/m": "C4h", "mmm": "D2h", "2/m": "C2h", "-1": "Ci"}
_SIDE = 511
_one_at_a_time = threading.Lock()


class Symmetry(NamedTuple):
    operations: np.ndarray  # its rotations, as quaternions
    walls: np.ndarray  # the inward normals of its fundamental sector
    corners: np.ndarray
    palette: np.ndarray  # RGB over the upper hemisphere, as `_to_square` lays it out

    def colours(self, directions: np.ndarray) -> np.ndarray:
        """Of unit vectors in the crystal."""
        rows, columns = ((place + 1) * ((_SIDE - 1) / 2) + 0.5 for place in _to_square(directions))
        return self.palette.reshape(-1, 3).take(rows.astype(np.intp) * _SIDE + columns.astype(np.intp), axis=0)

    def holds(self, directions: np.ndarray) -> np.ndarray:
        """Whether they lie in the fundamental sector."""
        return (directions @ self.walls.T >= -1e-9).all(axis=-1)


def _to_square(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = np.moveaxis(directions, -1, 0)
    scale = np.copysign(1 / (np.abs(x) + np.abs(y) + np.abs(z)), z)
    return (x + y) * scale, (x - y) * scale


@functools.cache
def symmetry_of(group: str) -> Symmetry:
    """For `Crystal.group`."""
    folder = platformdirs.user_cache_path("MicroStudio", False) / "symmetries-1"
    path = folder / (re.sub("[/ ]", "_", group) + ".npz")
    with _one_at_a_time:
        with suppress(OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
            return _unpacked(path.read_bytes())
        content = _asked(group)
        with suppress(OSError, MicroStudioError):
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                file.write(content)
    return _unpacked(content)


def _unpacked(content: bytes) -> Symmetry:
    with np.load(BytesIO(content)) as arrays:
        return Symmetry(*(arrays[name] for name in Symmetry._fields))


def _asked(group: str) -> bytes:
    """In a process of its own, orix can be told not to compile, which would take half a minute."""
    answer = subprocess.run(
        [*command_for(__name__), group],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        creationflags=NO_WINDOW,
    )
    if answer.returncode:
        cause = answer.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise MicroStudioError(f"orix could not give the symmetry {group} ({cause}); install MicroStudio again.")
    return answer.stdout


def _from_orix(group: str) -> Symmetry:
    from orix.plot.direction_color_keys import DirectionColorKeyTSL
    from orix.quaternion import symmetry
    from orix.vector import Vector3d

    name, _, unique_axis = group.partition(" ")
    laue = getattr(symmetry, _IN_ORIX[name])
    # orix's monoclinic axis is z.
    roll = functools.partial(np.roll, shift={"a": 1, "b": 2}.get(unique_axis, 0), axis=-1)
    rotations, sector = laue.data[~laue.improper], laue.fundamental_sector
    rows, columns = np.meshgrid(*[np.linspace(-1, 1, _SIDE)] * 2, indexing="ij")
    x, y = (rows + columns) / 2, (rows - columns) / 2
    directions = roll(roll(np.stack([x, y, 1 - np.abs(x) - np.abs(y)], -1)))
    colours = DirectionColorKeyTSL(laue).direction2color(Vector3d(directions).unit)
    walls, corners = sector.data, sector.vertices.data.reshape(-1, 3)
    if unique_axis in ("a", "b"):  # orix's sector, once rolled, would reach into the lower hemisphere
        unique, other = np.eye(3)[[0, 1] if unique_axis == "a" else [1, 0]]
        walls, corners = np.array([unique, (0, 0, 1)]), np.array([unique, (0, 0, 1), other, -other])
    return Symmetry(
        np.c_[rotations[:, :1], roll(rotations[:, 1:])],
        walls,
        corners,
        np.rint(255 * np.nan_to_num(colours, nan=1)).astype(np.uint8),
    )


if __name__ == "__main__":
    np.savez(packed := BytesIO(), **_from_orix(sys.argv[1])._asdict())
    sys.stdout.buffer.write(packed.getvalue())

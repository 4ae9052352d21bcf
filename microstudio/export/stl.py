"""One phase as a closed surface, in binary STL."""

import struct
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage.measure import marching_cubes

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure
from microstudio.export.options import ExportOptions
from microstudio.properties.assign import title

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
# No corner comes nearer to a voxel's centre, so that none merge in single precision.
_CLEARANCE = 0.01


def save(picture: Microstructure, path: Path, options: ExportOptions, _: Mapping[str, str]) -> list[str]:
    phase = picture.phases[-1] if options.phase is None else picture.find_phase(options.phase)
    if phase is None or not picture.fractions[phase.value]:
        labels = ", ".join(str(value) for value, share in picture.fractions.items() if share)
        raise MicroStudioError(
            f"{picture.name} has no phase {options.phase or (phase and phase.value)}; its labels are {labels}."
        )
    if options.unit == "millimetres" and not picture.spacing:
        raise MicroStudioError(f"{picture.name} has no pixel size, and so no size in mm; give one (`pixel_size`).")
    inside = (picture.data == phase.value).reshape((1, *picture.shape)[-3:])
    faces = sum(np.count_nonzero(np.diff(inside, axis=axis, prepend=False, append=False)) for axis in range(3))
    require_memory(int(30 * inside.size + 300 * faces), "The surface", "resample the volume")
    corners, triangles, *_others = marching_cubes(_field(inside, options.smooth), 0.0, gradient_direction="ascent")
    unit = options.unit if picture.spacing else "pixels"
    spacing = np.divide(picture.spacing or (1.0,), 1000 if unit == "millimetres" else 1)
    corners = ((corners - 0.5) * (spacing[-1], spacing[-1], *spacing)[-3:])[:, ::-1]
    with replacing(path) as file:
        file.write(
            f"MicroStudio, label {phase.value}, in {unit}".encode().ljust(80)[:80] + struct.pack("<I", len(triangles))
        )
        for start in range(0, len(triangles), 1 << 18):
            points = corners[triangles[start : start + (1 << 18), ::-1]]
            facets, normals = (
                np.zeros(len(points), _FACET),
                np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0]),
            )
            facets["normal"], facets["corners"] = normals / np.linalg.norm(normals, axis=1, keepdims=True), points
            file.write(facets.tobytes())
    return [f"The surface is that of {title(phase)}, in {unit}."] * (options.phase is None)


def _field(inside: np.ndarray, radius: float) -> np.ndarray:
    """Above 0 within the phase, and padded so that the surface closes on the box's faces."""
    field = inside.astype(np.float32)
    # Just over a half, so that voxels which share only an edge stay apart.
    level = 0.502
    if radius and not inside.all():
        field = ndimage.gaussian_filter(field, radius, mode="nearest")
        level = float(np.clip(np.quantile(field, 1 - inside.mean()), 0.02, 0.98))
    field -= level
    field = np.where(field > 0, np.maximum(field, _CLEARANCE), np.minimum(field, -_CLEARANCE * 1.1))
    padded = -np.abs(np.pad(field, 1, "edge"))
    padded[1:-1, 1:-1, 1:-1] = field
    return padded

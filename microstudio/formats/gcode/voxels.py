"""Read G-code as a volume."""

from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import DIRECTION, size_text
from microstudio.core.parallel import run_all
from microstudio.core.roads import AIR, ROAD, Print
from microstudio.formats.gcode.machine import PART, PRIMING, SKIRT, SUPPORT, Machine
from microstudio.formats.recognise import Wanted
from microstudio.formats.text import text_of

_LAST_ROLE = {"part": PART, "supported": SUPPORT, "all": PRIMING}
_ROLES = {SUPPORT: "supports", SKIRT: "skirt or brim", PRIMING: "priming"}
_MOST_VOXELS = 24e6
# The cover, in 255ths, above which a voxel may count as road.
_LEVELS = np.arange(64, 192)


def read(path: Path, wanted: Wanted) -> Print:
    from microstudio.formats.gcode import roads as laying

    if (text := text_of(path)).startswith("GCDE"):
        raise MicroStudioError(f"{path.name} is binary G-code; turn that off in the slicer, and export it again.")
    machine = Machine(text, path.name)
    if not len(machine.stretches):
        raise MicroStudioError(f"{path.name} has no extrusion, so it prints nothing; open G-code for a 3D printer.")
    area, assumed = laying.filament_area(text, machine, wanted.filament_diameter)
    every = laying.roads_of(text, machine, area)
    roads = every.only(every.roles <= _LAST_ROLE[wanted.roads])
    if not len(roads.tops):
        raise MicroStudioError(f"{path.name} prints only supports or a skirt; read those with `roads='all'`.")
    # A blob on a stretch of no length is no wide road.
    width, height = (laying.median(one, roads.volumes) for one in (roads.widths, roads.heights))
    widths, points = np.minimum(roads.widths, 4 * width), roads.ends.reshape(-1, 2)
    low, high = points.min(axis=0) - width / 2, points.max(axis=0) + width / 2
    depth = max(round((roads.tops.max() - (roads.tops - roads.heights).min()) / height), 1)
    pixel = wanted.voxel_size or float(f"{max(width / 3, ((high - low).prod() * depth / _MOST_VOXELS) ** 0.5):.2g}")
    shape = (depth, *np.maximum(np.rint((high - low) / pixel), 1).astype(int).tolist()[::-1])
    require_memory(6 * depth * shape[1] * shape[2], f"{size_text(shape)} voxels", "give a larger `voxel_size`")
    ends = (roads.ends - np.tile((low + high) / 2, 2)) / pixel * (1, -1, 1, -1) + np.tile(shape[:0:-1], 2) / 2
    middles = roads.tops.max() - (np.arange(depth) + 0.5) * height
    layers = [np.flatnonzero((roads.tops >= z) & (roads.tops - roads.heights < z)) for z in middles]
    volume, voxel = float(roads.volumes.sum()), pixel**2 * height
    solid, directions = _drawn(ends, widths / pixel, layers, shape, volume / voxel)
    warnings = [assumed, _left_out(every.roles, every.volumes / area, wanted.roads), _skipped(machine)]
    if abs(excess := np.count_nonzero(solid) * voxel / volume - 1) > 0.05:
        warnings.append(f"The voxels hold {excess:+.0%} of the extruded volume: roads overlap, or voxels are coarse.")
    if pixel > 0.7 * width:
        warnings.append(f"Voxels of {pixel:g} mm break roads of {width:.2g} mm apart; give a smaller `voxel_size`.")
    return Print(
        solid.view(np.uint8),
        "labels",
        tuple(round(1000 * side, 6) for side in (height, pixel, pixel)),
        tuple(phase for phase, is_held in ((AIR, not solid.all()), (ROAD, True)) if is_held),
        path.stem,
        companions={DIRECTION: directions},
        warnings=tuple(filter(None, warnings)),
        filament_mm=float(every.volumes.sum() / area),
        layers=len(np.unique(every.tops[every.roles != PRIMING])),
        extruded_mm3=volume,
    )


def _drawn(
    ends: np.ndarray, widths: np.ndarray, layers: list[np.ndarray], shape: tuple[int, ...], extruded: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where the roads are, and their directions. Their edges are cut so as to hold `extruded` voxels."""
    from microstudio.formats.gcode.raster import draw

    across, down = (ends[:, 2:] - ends[:, :2]).T
    angles = (np.rint(np.degrees(np.arctan2(-down, across))) % 180).astype(np.uint8)
    cover, directions = np.zeros(shape, np.uint8), np.zeros(shape, np.uint8)

    def count(layer: int) -> np.ndarray:
        own = layers[layer]
        draw(ends[own], widths[own], angles[own], cover[layer], directions[layer])
        return np.bincount(cover[layer].ravel(), minlength=256)

    above = cover.size - np.cumsum(np.sum(run_all(count, range(len(layers))), axis=0))[_LEVELS]
    solid = cover > _LEVELS[np.argmin(np.abs(above - extruded) + 1e-3 * np.abs(_LEVELS - 127))]
    directions *= solid
    return solid, directions


def _left_out(roles: np.ndarray, lengths: np.ndarray, kept: str) -> str:
    parts = [
        f"{name} ({lengths[roles == role].sum():.4g} mm of filament)"
        for role, name in _ROLES.items()
        if role > _LAST_ROLE[kept] and role in roles
    ]
    return f"Left out of the voxels: {', '.join(parts)}. `roads='all'` keeps them." * bool(parts)


def _skipped(machine: Machine) -> str:
    total, commonest = machine.unknown.total(), machine.unknown.most_common(6)
    listed = ", ".join(f"{ascii(name)[1:-1]} ({count})" for name, count in commonest)
    return f"{total:,} unknown command{'s were' if total > 1 else ' was'} skipped: {listed}." * bool(total)

"""Surfaces and faces of a volume, as PyVista meshes."""

import numpy as np
import pyvista as pv


def coarseness(masks: list[np.ndarray], triangles: int) -> int:
    """How many voxels to merge along each side, so that the masks' surfaces have about so many triangles at most."""
    for every in (1, 2, 3, 4, 6, 8, 12, 16, 24):
        faces = 0.0
        for mask in masks:
            kept = mask[::every, ::every, ::every]
            for axis in range(3):
                sample = np.moveaxis(kept, axis, -1)[:: len(kept) // 12 + 1]
                faces += np.count_nonzero(np.diff(sample, prepend=False, append=False)) * kept.size / sample.size
        if 2 * faces <= triangles:
            break
    return every


def shrunk(values: np.ndarray, every: int) -> np.ndarray:
    """Means over about `every` voxels a side, as float32."""
    for axis, length in enumerate(values.shape):
        count = -(-length // every)
        starts = np.arange(count) * length // count
        total = np.zeros((*values.shape[:axis], count, *values.shape[axis + 1 :]), np.float32)
        for offset in range(every):
            total += values.take(np.minimum(starts + offset, length - 1), axis)
        values = total / np.float32(every)
    return values


def surface(mask: np.ndarray, every: int, corner: np.ndarray, voxel: np.ndarray) -> pv.PolyData:
    """Closed where the mask meets its frame. `corner` and `voxel` place it in space."""
    from scipy import ndimage  # the first frame, a block, need not wait for it

    field = shrunk(mask, every) if every > 1 else ndimage.gaussian_filter(mask, 0.5, output=np.float32, mode="nearest")
    # A thin phase would vanish below one half, so the level is the one that keeps its volume.
    sample = field.ravel()[:: field.size // 100_000 * 2 + 1]
    level = float(np.clip(np.quantile(sample, 1 - sample.mean()), 0.15, 0.6)) if every > 1 else 0.45
    padded = np.pad(field - np.float32(level), 1, "edge")
    for axis in range(3):  # which puts the cap on the frame itself
        faces = np.moveaxis(padded, axis, 0)
        faces[[0, -1]] = -np.abs(faces[[0, -1]]) - 1e-4
    step = voxel * np.divide(mask.shape, field.shape)[::-1]
    grid = pv.ImageData(dimensions=padded.shape[::-1], spacing=step, origin=corner - step / 2)
    grid.point_data["field"] = padded.ravel()
    return grid.contour([0.0], method="flying_edges", compute_normals=True)


def sheet(
    pixels: np.ndarray, axis: int, low: np.ndarray, high: np.ndarray, place: float
) -> tuple[pv.PolyData, pv.Texture]:
    """An RGB or RGBA section across `axis` (x, y, z), spanning the box from `low` to `high`."""
    columns, rows = (other for other in range(3) if other != axis)
    shares = np.array([(0.0, 0.0), (1, 0), (1, 1), (0, 1)])
    corners = np.full((4, 3), float(place))
    corners[:, [columns, rows]] = low[[columns, rows]] + shares * (high - low)[[columns, rows]]
    quad = pv.PolyData(corners, [4, 0, 1, 2, 3])
    quad.active_texture_coordinates = shares
    image = pv.ImageData(dimensions=(pixels.shape[1], pixels.shape[0], 1))
    image.point_data["colours"] = pixels.reshape(-1, pixels.shape[2])
    texture = pv.Texture(image)
    texture.interpolate, texture.repeat = False, False
    return quad, texture

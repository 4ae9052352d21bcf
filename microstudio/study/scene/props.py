"""Turn a subject and a look into things that VTK draws."""

import colorsys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyvista as pv
import vtkmodules.vtkRenderingVolumeOpenGL2  # noqa: F401 (it registers the drawing of volumes)
from vtkmodules.vtkCommonDataModel import vtkPiecewiseFunction
from vtkmodules.vtkRenderingCore import vtkColorTransferFunction, vtkVolume
from vtkmodules.vtkRenderingVolume import vtkFixedPointVolumeRayCastMapper, vtkGPUVolumeRayCastMapper

from microstudio.core.crystal.colouring import outlined
from microstudio.study.scene import meshes
from microstudio.study.scene.view import Look

# By (whether the processor draws, whether it is a draft).
_TRIANGLES = {(True, True): 80_000, (True, False): 4_000_000, (False, True): 1_500_000, (False, False): 8_000_000}
_VOLUME_SIDE = {(True, True): 96, (True, False): 256, (False, True): 256, (False, False): 512}
_CLUSTER_COLOURS = (
    np.array([colorsys.hsv_to_rgb(k * 0.618 % 1, 0.5 + k % 3 * 0.17, 0.97 - k % 2 * 0.17) for k in range(64)]) * 255
)


@dataclass
class Stage:
    """One subject. Its arrays hold places in `colours`, or else grey or RGB bytes. With boundaries, grains follow."""

    arrays: list[np.ndarray]
    shape: tuple[int, ...]
    extent: np.ndarray
    is_volume: bool
    colours: list[str]
    names: list[str]
    has_boundaries: bool
    ramp: list[list[int]]  # the false colours of grey bytes, if any
    in_software: bool
    _clusters: dict[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    @property
    def voxel(self) -> np.ndarray:
        return self.extent / self.shape[::-1]

    def props(self, look: Look, draft: bool) -> tuple[list[Any], str]:
        """What to draw, and what to say about it."""
        if not self.is_volume:
            return self._sections(), ""
        first, end = look.box(self.shape)
        region = tuple(slice(a, b) for a, b in zip(first[::-1], end[::-1], strict=True))
        if look.mode == "slices":
            places = look.slice_indices(self.shape)
            return [self._cut(look, region, axis, places[axis], 0.5) for axis in range(3)], ""
        if look.mode == "volume":
            return [self._fog(look, region, draft)], ""
        if look.mode == "block" and min(look.opacities, default=1) == 1:
            sides = [
                (axis, place, shift) for axis in range(3) for place, shift in ((first[axis], 0), (end[axis] - 1, 1))
            ]
            return [self._cut(look, region, *side) for side in sides], ""
        return self._surfaces(look, region, draft)

    def _painted(self, number: int, part: tuple[slice | int, ...], opacities: tuple[float, ...]) -> np.ndarray:
        pixels = self._coloured(self.arrays[number][part], opacities)
        if not self.has_boundaries:
            return pixels
        grains = self.arrays[-1].view(np.uint16)[..., 0][part]
        return outlined(pixels, grains, min(max(288 // max(self.shape), 1), 8))

    def _coloured(self, values: np.ndarray, opacities: tuple[float, ...]) -> np.ndarray:
        if self.ramp:
            return np.array(self.ramp, np.uint8)[values]
        if not self.colours:
            return values if values.ndim == 3 else values[..., None].repeat(3, axis=2)
        table = np.array([pv.Color(colour).int_rgb for colour in self.colours], np.uint8)
        if min(opacities, default=1) < 1:
            table = np.c_[table, np.rint(np.multiply(opacities, 255)).astype(np.uint8)]
        return table[values]

    def _sections(self) -> list[pv.Actor]:
        """On the three faces that the first view shows."""
        actors = []
        for across, section in enumerate(self.arrays[: 1 if self.has_boundaries else None]):
            axis, lengths = 2 - across, np.delete(self.shape, across)
            part = slice(lengths[0]), slice(lengths[1])
            high = np.insert(section[part].shape[:2], across, 0)[::-1] * self.voxel
            place = self.extent[axis] * (axis != 2)
            actors.append(_textured(*meshes.sheet(self._painted(across, part, ()), axis, np.zeros(3), high, place)))
        return actors

    def _cut(self, look: Look, region: tuple[slice, ...], axis: int, index: int, shift: float) -> pv.Actor:
        picks: list[slice | int] = list(region)
        picks[2 - axis] = index
        low, high = (corner * self.voxel for corner in look.box(self.shape))
        pixels = self._painted(0, tuple(picks), look.opacities)
        return _textured(*meshes.sheet(pixels, axis, low, high, (index + shift) * self.voxel[axis]))

    def _surfaces(self, look: Look, region: tuple[slice, ...], draft: bool) -> tuple[list[Any], str]:
        shown = [phase for phase, opacity in enumerate(look.opacities) if opacity > 0]
        masks, notes = [self.arrays[0][region] == phase for phase in shown], []
        for phase, mask in zip(shown if look.mode == "clusters" else (), masks, strict=False):
            numbers, sizes = self._clusters_of(phase)
            share = sizes.max() / max(sizes.sum(), 1)
            count = "1 cluster" if len(sizes) == 2 else f"{len(sizes) - 1:,} clusters"
            notes.append(f"{self.names[phase]}: {count}, the largest {share:.1%} of it.")
            if look.hides_largest:
                mask &= numbers[region] != sizes.argmax()
        is_clear = any(0 < opacity < 1 for opacity in look.opacities)
        every = meshes.coarseness(masks, _TRIANGLES[self.in_software, draft] // (1 + 2 * is_clear))
        actors = []
        for phase, mask in zip(shown, masks, strict=True):
            mesh = meshes.surface(mask, every, look.box(self.shape)[0] * self.voxel, self.voxel)
            if mesh.n_points:
                actors.append(actor := pv.Actor(pv.DataSetMapper(mesh)))
                actor.mapper.scalar_visibility = False
                actor.prop.color, actor.prop.opacity = self.colours[phase], look.opacities[phase]
                actor.prop.culling = "back"
                actor.prop.ambient, actor.prop.diffuse, actor.prop.interpolation = 0.22, 0.9, "gouraud"
                actor.prop.specular, actor.prop.specular_color, actor.prop.specular_power = 0.15, "white", 8
                if look.mode == "clusters":
                    mesh.point_data["colours"] = self._cluster_colours(phase, mesh, every, look.hides_largest)
                    mesh.point_data.active_scalars_name = "colours"
                    actor.mapper.scalar_visibility, actor.mapper.color_mode = True, "direct"
        if every > 1 and not draft:
            notes.append(f"Drawn at 1/{every} of the resolution; a smaller clip box shows more.")
        return actors, " ".join(notes) if shown else "Every phase is hidden."

    def _clusters_of(self, phase: int) -> tuple[np.ndarray, np.ndarray]:
        from microstudio.descriptors.connectivity import clusters

        if phase not in self._clusters:
            self._clusters[phase] = clusters(self.arrays[0] == phase)
        return self._clusters[phase]

    def _cluster_colours(self, phase: int, mesh: pv.PolyData, every: int, hides_largest: bool) -> np.ndarray:
        """The largest keeps the phase's colour. Each point looks inwards from the surface for its cluster."""
        numbers, sizes = self._clusters_of(phase)
        found, largest = np.zeros(mesh.n_points, numbers.dtype), sizes.argmax()
        places, inwards = np.asarray(mesh.points) / self.voxel, -np.asarray(mesh.point_data["Normals"]) * every
        for step in [inwards / 2, inwards, *(np.array(list(np.ndindex(2, 2, 2))) - 0.5)]:
            missing = np.flatnonzero(found == 0)
            voxels = (places + step)[missing].astype(int).clip(0, np.subtract(self.shape[::-1], 1))
            found[missing] = numbers[tuple(voxels.T[::-1])]
            found[(found == largest) & hides_largest] = 0
        colours = _CLUSTER_COLOURS[found % len(_CLUSTER_COLOURS)].astype(np.uint8)
        colours[(found == largest) | (found == 0)] = pv.Color(self.colours[phase]).int_rgb
        return colours

    def _fog(self, look: Look, region: tuple[slice, ...], draft: bool) -> vtkVolume:
        values = self.arrays[0][region]
        every = int(np.ceil(values.size ** (1 / 3) / _VOLUME_SIDE[self.in_software, draft] - 1e-6))
        kept = np.pad(values[::every, ::every, ::every], [(0, 1)] * 3, "edge")
        step = self.voxel * np.divide(values.shape, np.subtract(kept.shape, 1))[::-1]
        grid = pv.ImageData(dimensions=kept.shape[::-1], spacing=step, origin=look.box(self.shape)[0] * self.voxel)
        grid.point_data["values"] = kept.ravel()
        mapper = vtkFixedPointVolumeRayCastMapper() if self.in_software else vtkGPUVolumeRayCastMapper()
        mapper.SetInputData(grid)
        mapper.AutoAdjustSampleDistancesOff()
        mapper.SetSampleDistance(step.min() * (1 if draft else 0.7))
        mapper.SetImageSampleDistance(2 if draft and self.in_software else 1)
        volume, colours, opacities = vtkVolume(), vtkColorTransferFunction(), vtkPiecewiseFunction()
        if self.colours:
            for phase, (colour, opacity) in enumerate(zip(self.colours, look.opacities, strict=True)):
                colours.AddRGBPoint(phase, *pv.Color(colour).float_rgb)
                opacities.AddPoint(phase, 0.9 * opacity**2)
        else:
            middle = 255 * look.threshold
            colours.AddRGBSegment(0, 0.45, 0.45, 0.45, 255, 1, 1, 1)
            for byte, rgb in enumerate(self.ramp):
                colours.AddRGBPoint(byte, *np.divide(rgb, 255))
            for level, opacity in zip(
                (middle - 12, middle + 12), (0, 0.95) if look.shows_bright else (0.95, 0), strict=True
            ):
                opacities.AddPoint(level, opacity)
        quality = volume.GetProperty()
        quality.SetColor(colours)
        quality.SetScalarOpacity(opacities)
        quality.SetScalarOpacityUnitDistance(self.extent.max() / (40 if self.colours else 150))
        quality.SetInterpolationType(0 if self.colours else 1)
        quality.ShadeOn()
        quality.SetAmbient(0.7 if self.colours else 0.6)
        quality.SetDiffuse(0.5 if self.colours else 0.9)
        quality.SetSpecular(0.1)
        volume.SetMapper(mapper)
        return volume


def _textured(quad: pv.PolyData, texture: pv.Texture) -> pv.Actor:
    actor = pv.Actor(pv.DataSetMapper(quad))
    actor.texture = texture
    # Shaded only enough to tell the faces apart, so that colours stay those of the other views.
    actor.prop.color, actor.prop.ambient, actor.prop.diffuse = "white", 0.62, 0.5
    return actor

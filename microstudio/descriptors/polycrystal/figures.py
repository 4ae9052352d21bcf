"""The texture's figures: sections of the ODF, pole figures and inverse pole figures."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from microstudio.core.crystal import rotations
from microstudio.core.crystal.colouring import sector_directions
from microstudio.core.crystal.lattice import Crystal
from microstudio.core.crystal.symmetry import symmetry_of
from microstudio.core.measurement import Mark, Measurement, Series
from microstudio.descriptors.polycrystal.specimen import Specimen

_POLES = {
    "cubic": {"{100}": (1, 0, 0), "{110}": (1, 1, 0), "{111}": (1, 1, 1)},
    "hexagonal": {"(0001)": (0, 0, 1), "{101\u03050}": (1, 0, 0), "{112\u03050}": (1, 1, 0)},
    "other": {"{100}": (1, 0, 0), "{010}": (0, 1, 0), "{001}": (0, 0, 1)},
}


class _Texture(NamedTuple):
    crystal: Crystal
    operations: np.ndarray
    turns: np.ndarray
    shares: np.ndarray

    def density(self, places: np.ndarray, centres: np.ndarray) -> np.ndarray:
        from microstudio.descriptors.polycrystal.densities import density

        return density(places, centres, self.shares)

    def odf(self, places: np.ndarray) -> np.ndarray:
        return self.density(places, rotations.product(self.turns[:, None], self.operations))


class _Panel(NamedTuple):
    title: str
    values: np.ndarray
    marks: list[tuple[float, float, str]]


def _textures(sample: Specimen) -> list[_Texture]:
    from microstudio.descriptors.polycrystal.densities import gathered

    textures = []
    for phase, turns in zip(sample.crystals, sample.orientations, strict=True):
        assert phase.crystal is not None
        operations = symmetry_of(phase.crystal.group).operations
        textures.append(_Texture(phase.crystal, operations, *gathered(turns, operations)))
    return textures


def _figure(sample: Specimen, draw: Callable[[_Texture], list[_Panel]], columns: int, label: str) -> Measurement | None:
    series = []
    for phase, texture in zip(sample.crystals, sample.shared(_textures), strict=True):
        panels, marks = draw(texture), []
        height, width = panels[0].values.shape
        above, beside = round(0.1 * (width + 4) * columns / 1.5), round(0.03 * width * columns)
        sheet = np.full((len(panels) // columns * (height + above), columns * (width + 2 * beside)), np.nan)
        for place, panel in enumerate(panels):
            top, left = place // columns * (height + above) + above, place % columns * (width + 2 * beside) + beside
            sheet[top : top + height, left : left + width] = panel.values
            marks.append(Mark(left + width / 2, top - above / 2, panel.title))
            marks += [Mark(left + x, top + y, text) for x, y, text in panel.marks]
        series.append(Series(str(phase.value), phase.name, phase.colour, sheet, marks=tuple(marks)))
    return Measurement("figure", "Multiples of random", tuple(series), x_label=label) if series else None


def _square(side: int) -> list[np.ndarray]:
    """From -1 to 1 across the columns, and down the rows."""
    return list(np.meshgrid(*[(np.arange(side) + 0.5) * 2 / side - 1] * 2))


def rodrigues(sample: Specimen) -> Measurement | None:
    def draw(texture: _Texture) -> list[_Panel]:
        # Without a two-fold axis across it, the region has no end along an axis.
        extent = np.tan(np.minimum(rotations.largest_turns(np.eye(3), texture.operations), 2.2) / 2)
        (x, y), panels = _square(33), []
        for third in (-2, -1, 0, 1, 2, 3):
            r3 = extent[2] * third / 3
            turns = np.stack([1 + 0 * x, x * (side := 1.04 * extent[:2].max()), -y * side, 0.9999 * r3 + 0 * x], -1)
            turns /= np.linalg.norm(turns, axis=-1, keepdims=True)
            turns[np.abs(turns @ texture.operations.T).max(axis=-1) > turns[..., 0] + 1e-9] = np.nan
            panels.append(_Panel(f"r₃ = {r3:.2f}", texture.odf(turns), []))
        return panels

    return _figure(sample, draw, 3, "r₁ runs to the right, and r₂ upwards")


def euler_sections(sample: Specimen) -> Measurement | None:
    def draw(texture: _Texture) -> list[_Panel]:
        is_about_z = np.abs(texture.operations[:, 1:3]).max(axis=1) < 1e-6
        tilts = 90 if (np.abs(texture.operations[:, [0, 3]]).max(axis=1) < 1e-6).any() else 180
        first, tilt = np.meshgrid(np.arange(2.5, 360, 5), np.linspace(0, tilts, 19))
        return [
            _Panel(
                f"φ₂ = {last:g}°" + ", Φ to 180°" * (tilts == 180),
                texture.odf(rotations.from_euler(np.radians(np.stack([first, tilt, last + 0 * tilt], -1)))),
                [],
            )
            for last in np.arange(6) * 60 / is_about_z.sum()
        ]

    return _figure(sample, draw, 2, "φ₁ runs to the right from 0° to 360°, and Φ down from 0° to 90°")


def pole_figures(sample: Specimen) -> Measurement | None:
    x, y = _square(65)
    # The half that faces the viewer, who looks along z.
    places = np.stack([2 * x, 2 * y, x**2 + y**2 - 1], -1) / (1 + x**2 + y**2)[..., None]
    places[x**2 + y**2 > 1] = np.nan

    def draw(texture: _Texture) -> list[_Panel]:
        crystal, panels = texture.crystal, []
        system = "cubic" if crystal.symmetry.startswith("m-3") else "hexagonal" if crystal.has_four_indices else "other"
        for name, indices in _POLES[system].items():
            normal = np.linalg.solve(crystal.basis, indices)
            poles = rotations.to_matrices(texture.operations) @ normal / np.linalg.norm(normal)
            poles = poles[np.unique((np.abs(poles @ poles.T) > 0.9999).argmax(axis=1))]
            centres = np.einsum("nij,kj->nki", rotations.to_matrices(texture.turns), poles)
            panels.append(_Panel(name, texture.density(places, centres), []))
        return panels

    return _figure(sample, draw, 3, "Stereographic, and lying as the map does: x to the right, y down")


def inverse_pole_figures(sample: Specimen) -> Measurement | None:
    def draw(texture: _Texture) -> list[_Panel]:
        (places, corners), panels = sector_directions(texture.crystal, 52), []
        places = np.pad(places, [(7, 7), (7, 7), (0, 0)], constant_values=np.nan)
        marks = [(x + 7, y + 7 + (5 if y > 26 else -5), name) for x, y, name in corners]
        for axis, along in zip("xyz", rotations.to_matrices(texture.turns).transpose(1, 0, 2), strict=True):
            centres = np.einsum("kij,nj->nki", rotations.to_matrices(texture.operations), along)
            panels.append(_Panel(f"Along {axis}", texture.density(places, centres), marks))
        return panels

    return _figure(sample, draw, 3, "The crystal directions along each axis of the map")

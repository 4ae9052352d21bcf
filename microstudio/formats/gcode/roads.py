"""From extruded stretches to roads, each with its layer, its cross-section and its role."""

import math
import re
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from microstudio.formats.gcode.machine import END, FED, IS_VOLUME, PART, PATH, PRIMING, ROLE, SKIRT, START, Machine

_USUAL_DIAMETER, _USUAL_HEIGHT = 1.75, 0.2
_SKIRT_LAYERS, _SKIRT_SHARE = 3, 0.1


class Roads(NamedTuple):
    ends: np.ndarray  # [road, x y x y]
    tops: np.ndarray
    heights: np.ndarray
    volumes: np.ndarray
    roles: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        return np.hypot(*(self.ends[:, 2:] - self.ends[:, :2]).T)

    @property
    def widths(self) -> np.ndarray:
        """Of a rectangle with the road's area, as the thesis takes it. Neighbours in a solid then just touch."""
        return self.volumes / self.lengths / self.heights

    def only(self, kept: np.ndarray) -> "Roads":
        return Roads(*(one[kept] for one in self))


def median(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _setting(text: str, pattern: str) -> float:
    """From the slicer's comments; 0 where there is none."""
    found = re.search(rf"(?im)^;.*?(?<![\w-])(?:{pattern})\s*[=:,]\s*(\d*\.?\d+)", text)
    return float(found[1]) if found else 0


def filament_area(text: str, machine: Machine, given: float | None) -> tuple[float, str]:
    """With a warning, if its diameter had to be assumed."""
    said = given or machine.diameter or _setting(text, "filament_?diameter|material_diameter")
    diameter = said or (2.85 if re.search(r"(?m)^;FLAVOR:(UltiGCode|Griffin)", text) else _USUAL_DIAMETER)
    warning = f"The file gives no filament diameter, so {diameter} mm is assumed; `filament_diameter` sets another."
    return math.pi * diameter**2 / 4, warning * (not said)


def roads_of(text: str, machine: Machine, area: float) -> Roads:
    rows = machine.stretches
    ends, tops = np.c_[rows[:, START][:, :2], rows[:, END][:, :2]], rows[:, END][:, 2].round(3)
    volumes, roles = rows[:, FED] * np.where(rows[:, IS_VOLUME], 1, area), rows[:, ROLE].astype(int)
    if (roles == PRIMING).all():
        roles[:] = PART
    roads = Roads(ends, tops, np.ones(len(tops)), volumes, roles)
    if not machine.has_roles:
        is_low = tops <= np.unique(tops)[: 2 * _SKIRT_LAYERS][-1]  # higher layers may overhang a skirt
        roles[is_low] = _guessed_roles(roads.only(is_low), rows[is_low, PATH].astype(int), volumes.sum())
    is_flat, counted = np.abs(rows[:, START][:, 2] - rows[:, END][:, 2]) < 1e-6, roads.roles != PRIMING
    is_spiral = volumes[counted & ~is_flat].sum() > 0.2 * volumes[counted].sum()
    levels = np.unique(tops[counted & is_flat])
    usual = _setting(text, "layer[_ ]?height")
    if not usual:
        steps = np.diff(levels[: 2 if is_spiral else None]) if len(levels) > 1 else levels
        usual = float(np.median(steps)) if len(steps) and steps.min() > 0 else _USUAL_HEIGHT
    if is_spiral:  # a vase rises all the way round, so each turn is taken as a layer
        base = tops[counted].min()
        tops = np.where(counted, (base + np.ceil((tops - base) / usual - 1e-3) * usual).round(3), tops)
        levels = np.unique(tops[counted])
    elif not is_flat.all() and len(levels):  # a scarf seam climbs to its layer
        tops = np.where(counted, levels[np.searchsorted(levels, tops).clip(max=len(levels) - 1)], tops)
    below = np.r_[0, levels][np.searchsorted(levels, tops)]
    roads = roads._replace(
        tops=tops, heights=np.where((tops > below) & (tops - below < 3 * usual), tops - below, usual)
    )
    # Supports may have layers of their own, between the part's.
    is_squashed = (roads.heights < usual) & (roads.widths > 1.6 * median(roads.widths, volumes)) & (below > 0)
    return roads._replace(heights=np.where(is_squashed, usual, roads.heights))


def _guessed_roles(roads: Roads, paths: np.ndarray, whole_volume: float) -> np.ndarray:
    """Skirts and priming lines are low, light, first in their layer, and apart from all that is taller."""
    levels, roles = np.unique(roads.tops), roads.roles.copy()
    if len(levels) <= _SKIRT_LAYERS:
        return roles
    corner = roads.ends.reshape(-1, 2).min(axis=0)
    pixel = max(0.25, float(np.ptp(roads.ends.reshape(-1, 2), axis=0).max()) / 2000)
    counts = (2 * roads.lengths / pixel).astype(int) + 2
    owners, firsts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    shares = ((np.arange(len(owners)) - firsts[owners]) / (counts[owners] - 1)).astype(np.float32)[:, None]
    ends = ((roads.ends - np.tile(corner, 2)) / pixel).astype(np.float32)[owners]
    places = (ends[:, :2] + shares * (ends[:, 2:] - ends[:, :2])).astype(int)
    footprint = np.zeros(places.max(axis=0) + 1, bool)
    footprint[*places.T] = True
    islands = ndimage.label(ndimage.maximum_filter(footprint, 2))[0][*places[firsts].T]
    is_tall = np.bincount(islands, roads.tops > levels[_SKIRT_LAYERS - 1]) > 0
    is_loose = (~is_tall & (np.bincount(islands, roads.volumes) < _SKIRT_SHARE * whole_volume))[islands]
    for level in levels[:_SKIRT_LAYERS]:
        is_loose[roads.tops == level] = np.logical_and.accumulate(is_loose[roads.tops == level])
    roles[is_loose & (roles == PART)] = SKIRT
    for path in np.unique(paths[: np.argmin(is_loose)]):
        own = np.flatnonzero(paths == path)
        is_straight = np.ptp(roads.ends[own].reshape(-1, 2), axis=0).min() < 3
        if not is_straight:
            break
        roles[own] = PRIMING
    return roles

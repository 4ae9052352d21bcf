"""The exemplar's grains, as givers of shapes, orientations and colours."""

from functools import cached_property

import numpy as np
from scipy import ndimage, spatial
from skimage.color import rgb2lab

from microstudio.core.crystal import elasticity, grains, rotations
from microstudio.core.microstructure import Microstructure

# A grain with more of the map than this is a matrix around the others, and is handled in parts.
_MATRIX = 1 / 6
_SAMPLE = 30_000


class Donors:
    """Tables go by a donor's number in `map`. Row 0 stands for none."""

    def __init__(self, picture: Microstructure) -> None:
        self.picture = picture
        self.has_orientations = picture.kind == "orientations"
        self.has_looks = self.has_orientations or "colour" in picture.companions
        # For each pixel, the flat place of the one whose values it gives: a speck or a gap gives its neighbour's.
        self.members = grains.closing_members(picture.grains)
        self.whole = grains.connected(picture.grains.take(self.members))
        self.map = _in_parts(self.whole) if self.has_looks else self.whole
        self.areas = np.bincount(self.map.ravel()) * (np.arange(self.map.max() + 1) > 0)
        self.grain_of = np.zeros(len(self.areas), np.int64)
        self.grain_of[self.map] = self.whole
        self.is_part = np.bincount(self.grain_of)[self.grain_of] > 1
        self.centres = centres_of(self.map)
        self._boxes = ndimage.find_objects(self.map)

    @cached_property
    def typical(self) -> np.ndarray:
        """The flat place of each one's pixel that lies nearest to its mean orientation."""
        numbers, places = self.map.ravel(), self.members.ravel()
        typical = np.zeros(len(self.areas), np.int64)
        typical[numbers] = places
        if not self.has_orientations:
            return typical
        turns, phases = np.nan_to_num(self.turns_at(places)), self.picture.indices.take(places)
        turns = rotations.product(rotations.inverse(np.nan_to_num(self.turns_at(typical)))[numbers], turns)
        for place, operations in enumerate(grains.operations_table(self.picture.phases)):
            far = np.flatnonzero((phases == place) & (np.abs(turns[:, 0]) < 0.97))
            turns[far] = rotations.reduced(turns[far], operations.T)
        turns *= np.sign(turns[:, :1])
        means = np.array([np.bincount(numbers, column) for column in turns.T]).T
        order = np.argsort(np.einsum("ij,ij->i", turns, means[numbers]), kind="stable")
        typical[numbers[order]] = places[order]
        return typical

    def turns_at(self, places: np.ndarray) -> np.ndarray:
        return rotations.from_euler(self.picture.data.reshape(-1, 3)[places])

    def looks_at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's phase, and its quaternion or its colour in CIELAB."""
        if self.has_orientations:
            return self.picture.indices.take(places).astype(np.int64), np.nan_to_num(self.turns_at(places))
        lab = rgb2lab(self.picture.companions["colour"].reshape(-1, 3)[places])
        return np.zeros(len(places), np.int64), np.pad(lab, [(0, 0), (0, 1)]).astype(np.float32)

    def moments_at(self, places: np.ndarray) -> np.ndarray:
        """What is to be right in the mean: each phase's share, and the texture as far as any stiffness sees it."""
        phases, looks = self.looks_at(places)
        if not self.has_orientations:
            return looks[:, :3] / 100.0
        columns = []
        for place, phase in enumerate(self.picture.phases):
            if phase.crystal is not None:
                turns, probe = elasticity.turns_of(looks[own := phases == place]), elasticity.probe_for(phase.crystal)
                columns.append(block := np.zeros((len(places), 22)))
                block[own, 0], block[own, 1:] = 4, (turns @ probe @ turns.transpose(0, 2, 1))[:, *np.triu_indices(6)]
        return np.hstack(columns)

    @cached_property
    def moments(self) -> np.ndarray:
        return self.moments_at(self.typical) if self.has_looks else np.zeros((len(self.areas), 0))

    def wanted_moments(self, by_pixel: bool) -> np.ndarray:
        """`by_pixel` is for a result whose grains have one orientation each, and so are just what `moments` says."""
        mean = self.areas @ self.moments / self.areas.sum()
        if not self.has_orientations:
            return mean
        is_crystal = np.array([phase.crystal is not None for phase in self.picture.phases])
        indexed = np.flatnonzero(is_crystal[self.picture.indices])
        if by_pixel:
            mean = self.moments_at(np.random.default_rng(0).permutation(indexed)[:_SAMPLE]).mean(axis=0)
        # Specks count towards a phase's share, if the phase has any grain.
        shares = np.bincount(self.picture.indices.take(indexed), minlength=len(is_crystal))[is_crystal]
        shares *= (self.areas @ self.moments)[::22] > 0
        return mean * np.repeat(4 * shares / shares.sum() / mean[::22].clip(1e-12), 22)

    def pixels_like(self, donor: int, offsets: np.ndarray) -> np.ndarray:
        """The flat places in a donor that answer to those of another grain, given from its centre."""
        box = self._boxes[donor - 1]
        nearest = ndimage.distance_transform_edt(self.map[box] != donor, return_distances=False, return_indices=True)
        scale = min(np.sqrt(self.areas[donor] / len(offsets)), 1)
        places = np.rint(self.centres[donor] - [side.start for side in box] + scale * offsets).astype(int)
        return self.members[box][*nearest[:, *places.clip(0, np.subtract(nearest.shape[1:], 1)).T]]


def centres_of(numbers: np.ndarray) -> np.ndarray:
    sums = [np.bincount(numbers.ravel(), along.ravel()) for along in np.indices(numbers.shape)]
    return np.transpose(sums) / np.bincount(numbers.ravel()).clip(1)[:, None]


def _in_parts(whole: np.ndarray) -> np.ndarray:
    """A matrix is cut where it is narrow, around wide places that lie far apart."""
    from skimage.segmentation import watershed

    areas, parts = np.bincount(whole.ravel()), whole.copy()
    for grain in np.flatnonzero(areas[1:] > _MATRIX * areas[1:].sum()) + 1:
        depth = ndimage.distance_transform_edt(np.pad(own := whole == grain, 1))[1:-1, 1:-1]
        places, markers = np.argwhere(own), np.zeros_like(whole)
        seeds = [places[depth[own].argmax()]]
        for _ in range(round(3 * areas[grain] / (_MATRIX * areas[1:].sum())) - 1):
            seeds.append(places[np.argmax(spatial.KDTree(seeds).query(places)[0] * np.sqrt(depth[own]))])
        markers[*np.transpose(seeds)] = parts.max() + 1 + np.arange(len(seeds))
        parts[own] = watershed(
            spatial.KDTree(seeds).query(np.indices(own.shape).T)[0].T - 2 * depth, markers, mask=own
        )[own]
    return grains.connected(parts)

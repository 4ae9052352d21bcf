"""Each grain of the exemplar through time."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from microstudio.core.movie import Movie, Reel, taken
from microstudio.descriptors.movie.cells import Cells, filled
from microstudio.descriptors.movie.course import course_of


class Histories(NamedTuple):
    # [frame from the last, ...]: each pixel's grain, by a number that it keeps for life; negative outside its core.
    maps: np.ndarray
    homes: np.ndarray  # [grain, zyx]: where it is last seen

    def at(self, index: int) -> np.ndarray:
        return taken(self.maps, len(self.maps) - 1 - index)


def histories_of(movie: Movie, cells: Cells) -> Histories:
    """Backwards in time, where grains are born and do not die. One goes on as the grain that is most like it."""
    reel, homes, total, later = Reel(), [np.zeros((1, 3), np.int64)], 1, None
    places = np.indices((1, *movie.still.shape)[-3:]).reshape(3, -1)
    backwards, is_cut = range(movie.count)[::-1], course_of(movie).novelties > 0.6
    for index, frame in zip(backwards, movie.frames(backwards), strict=True):
        cores = cells.cores(frame)
        numbers = filled(cores) if later is None or is_cut[index + 1] else _parted(filled(cores), later)
        areas, names = np.bincount(numbers.ravel()), np.zeros(numbers.max() + 1, np.int32)
        if later is not None:
            own, other, shared = _overlaps(numbers, later)
            order = np.argsort(-shared / (areas[own] + np.bincount(later.ravel())[other] - shared), kind="stable")
            firsts = [np.unique(one[order], return_index=True)[1] for one in (own, other)]
            mutual = order[np.intersect1d(firsts[0], firsts[1])]
            names[own[mutual]] = other[mutual]
        new = np.flatnonzero((names == 0) & (areas > 0))
        names[new], total = total + np.arange(len(new)), total + len(new)
        homes.append(
            np.rint([np.bincount(numbers.ravel(), one)[new] / areas[new] for one in places]).astype(np.int64).T
        )
        later = names[numbers]
        reel.append(np.where(cores > 0, later, -later))
    return Histories(reel.array(), np.concatenate(homes))


def _overlaps(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    shared = sparse.coo_array((np.ones(first.size, np.float32), (first.ravel(), second.ravel()))).tocsr().tocoo()
    return shared.row, shared.col, shared.data


def _parted(numbers: np.ndarray, later: np.ndarray) -> np.ndarray:
    """A grain does not split in two. So one that holds several of the next frame has lost a faint boundary."""
    own, other, shared = _overlaps(numbers, later)
    is_inside = (shared > 0.6 * np.bincount(later.ravel())[other]) & (shared > 0.08 * np.bincount(numbers.ravel())[own])
    is_inside &= np.bincount(own, is_inside)[own] > 1
    if not is_inside.any():
        return numbers
    hosts = np.zeros(later.max() + 1, numbers.dtype)
    hosts[other[is_inside]] = own[is_inside]
    is_merged = np.isin(numbers, own[is_inside])
    parts = later[*ndimage.distance_transform_edt(hosts[later] != numbers, None, False, True)]
    return np.where(is_merged, numbers.max() + parts, numbers)

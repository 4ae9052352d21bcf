"""Put back the small grains that overlaps have cost."""

import numpy as np
from scipy import ndimage

from microstudio.core.crystal import grains
from microstudio.core.parallel import check_stop
from microstudio.synthesis.patch.polycrystal.donors import Donors

# Only this share of the grains, the smallest, can be put in without spoiling others.
_SMALL = 0.7


def top_up(donors: Donors, sources: np.ndarray, cells: np.ndarray, periodic: bool, rng: np.random.Generator) -> None:
    """In place, at junctions of larger grains, until there are as many under each size as the exemplar has."""
    sizes, share = np.bincount(cells.ravel()), cells.size / donors.areas.sum()
    corners = [cells, np.roll(cells, 1, 0), np.roll(cells, 1, (0, 1)), np.roll(cells, 1, 1)]
    meeting = sum((corners[k] != corners[k - 1]).astype(np.uint8) for k in range(4))
    sites = np.concatenate([rng.permutation(np.argwhere(is_site)) for is_site in (meeting > 2, meeting == 2)])
    order = 1 + np.argsort(donors.areas[1:] + rng.random(len(donors.areas) - 1))
    order = order[: int(_SMALL * len(order))]
    order = order[~grains.at_the_rim(donors.map)[order]]
    present = np.searchsorted(np.sort(sizes[1:]), donors.areas[order], "right")
    wanted = share * np.searchsorted(np.sort(donors.areas[1:]), donors.areas[order], "right")
    # The exemplar's frame makes some grains look small. And a lack that larger sizes make good is only a shift.
    lacking = np.minimum.accumulate((0.93 * wanted - present)[::-1] + 0.02 * wanted[::-1])[::-1]
    boxes, remaining, added = ndimage.find_objects(donors.map), iter(sites), 0
    for donor, lack in zip(order, lacking, strict=True):
        check_stop()
        places = np.argwhere(donors.map[box := boxes[donor - 1]] == donor) + np.array([side.start for side in box])
        for _ in range(min(int(lack - added), int(np.ceil(3 * share)))):
            for _, site in zip(range(30), remaining, strict=False):
                moved = site + rng.choice((-1, 1)) * (places - donors.centres[donor].round().astype(int))
                if not (periodic or ((moved >= 0) & (moved < cells.shape)).all()):
                    continue
                hosts, taken = np.unique(cells[*(moved := (moved % cells.shape).T)], return_counts=True)
                if hosts[-1] < len(sizes) and (taken < 0.25 * sizes[hosts]).all():
                    sizes[hosts] -= taken
                    cells[*moved], sources[*moved] = len(sizes) + added, donors.members[*places.T]
                    added += 1
                    break

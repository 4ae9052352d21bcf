"""Zones of like grains, such as bands and macrozones, that are wider than a piece."""

import numpy as np
from scipy import fft, ndimage

from microstudio.synthesis.patch.polycrystal.donors import Donors
from microstudio.synthesis.patch.polycrystal.stock import Stock


def zones_of(
    donors: Donors, stock: Stock, shape: tuple[int, ...], periodic: bool, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's place on the exemplar's strongest trend, and a random map of that trend with its covariance.

    The map is coarser than `shape`. Both are 0 where grains are no more alike than chance makes them.
    """
    diameter = np.sqrt(np.sum(donors.areas**2.0) / donors.areas.sum())
    coarse = donors.map[:: (every := max(int(diameter / 3), 1)), ::every]
    sizes = np.log(donors.areas.clip(1))
    traits = np.c_[donors.moments, 0.3 * sizes / (sizes[1:].std() + 0.1)]
    weights = (coarse > 0) / donors.areas[coarse].clip(np.median(donors.areas[1:]).clip(1))
    if not weights.any():
        return np.zeros(len(stock.centres)), np.zeros((1, 1))
    cover = ndimage.gaussian_filter(weights, 2.5, mode="constant") + 1e-12

    def trend(values: np.ndarray) -> np.ndarray:
        means = ndimage.gaussian_filter(values[coarse] * weights[..., None], (2.5, 2.5, 0), mode="constant")
        means = means / cover[..., None] - np.average(values[coarse], (0, 1), weights)
        flat = means[coarse > 0]
        return means @ np.linalg.eigh(flat.T @ flat)[1][:, -1] * (coarse > 0)

    found = trend(traits)
    by_chance = np.mean([trend(traits[np.r_[0, 1 + rng.permutation(len(traits) - 1)]]).var() for _ in range(3)])
    found *= np.sqrt(max(1 - 2 * by_chance / (found.var() + 1e-12), 0)) / (found.std() + 1e-12)
    grid = [-(-length // every) for length in shape]
    size = grid if periodic else np.add(grid, found.shape)
    # The frame cuts bands short, which blurs the spectrum; a power above 1 sharpens it again.
    amplitudes = np.abs(fft.rfft2(found, size)) ** 1.5 * np.exp(1j * np.angle(fft.rfft2(rng.standard_normal(size))))
    amplitudes[0, 0] = 0
    noise = fft.irfft2(amplitudes, size)[: grid[0], : grid[1]]
    ranks = noise.argsort(axis=None).argsort().reshape(grid)
    rows, columns = np.divmod(stock.sources[*stock.centres.T], donors.map.shape[1])
    return found[rows // every, columns // every], np.quantile(found[coarse > 0], (ranks + 0.5) / ranks.size)

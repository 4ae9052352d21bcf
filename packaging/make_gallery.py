"""Draw the gallery's samples from seeded geometric models, into microstudio/resources/gallery."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import microstudio as ms
from microstudio.study.gallery import sample_path

SIDE = 320
POINTS = np.indices((SIDE, SIDE)).reshape(2, -1).T.astype(float)


def noise(rng: np.random.Generator, length: float) -> np.ndarray:
    field = ndimage.gaussian_filter(rng.normal(size=(SIDE, SIDE)), length, mode="wrap")
    return field / field.std()


def cells(rng: np.random.Generator, count: int, wobble: float, spread: float = 0.5) -> np.ndarray:
    """A relaxed Laguerre tessellation with gently bent walls."""
    seeds = rng.uniform(0, SIDE, (count, 2))
    lift = rng.uniform(0, 1, (count, 1)) ** 0.5 * spread * SIDE / count**0.5
    bent = POINTS + wobble * np.stack([noise(rng, 9).ravel(), noise(rng, 9).ravel()], axis=1)
    for _ in range(3):
        owner = KDTree(np.hstack([seeds, lift]), boxsize=(SIDE, SIDE, 1e9)).query(
            np.pad(bent % SIDE, [(0, 0), (0, 1)])
        )[1]
        pull = (POINTS - seeds[owner] + SIDE / 2) % SIDE - SIDE / 2
        sizes = np.maximum(np.bincount(owner, minlength=count), 1)
        seeds = (seeds + np.stack([np.bincount(owner, p, count) / sizes for p in pull.T], axis=1)) % SIDE
    return owner.reshape(SIDE, SIDE)


def wholeness(owner: np.ndarray, blur: float) -> np.ndarray:
    """Near 1 deep in a cell, 1/2 on a wall and 1/3 at a corner."""
    share = np.zeros(owner.shape)
    for cell in np.unique(owner):
        inside = owner == cell
        share[inside] = ndimage.gaussian_filter(inside.astype(np.float32), blur, mode="wrap")[inside]
    return share


def discs(rng: np.random.Generator, radii: np.ndarray, gap: float) -> np.ndarray:
    """Depth inside the nearest of discs that were pushed apart to leave about `gap` between them."""
    centres = rng.uniform(0, SIDE, (len(radii), 2))
    for _ in range(150):
        apart = (centres[:, None] - centres + SIDE / 2) % SIDE - SIDE / 2
        distance = np.linalg.norm(apart, axis=2) + 1e9 * np.eye(len(radii))
        overlap = np.maximum(radii[:, None] + radii + gap - distance, 0)
        centres = (centres + 0.4 * (apart * (overlap / distance)[..., None]).sum(axis=1)) % SIDE
    distance, nearest = KDTree(centres, boxsize=SIDE).query(POINTS, 6)
    return (radii[nearest] - distance).max(axis=1).reshape(SIDE, SIDE)


def sandstone(rng: np.random.Generator) -> ms.Microstructure:
    owner = cells(rng, 330, 1.3, 1.1)
    solid = (wholeness(owner, 3.2) + 0.075 * noise(rng, 6) + 0.012 * noise(rng, 1) > 0.53) & (rng.random(330) > 0.05)[
        owner
    ]
    return ms.load(solid.astype(np.uint8) * 255, denoise=0.8, phase_names=("Pore", "Quartz"))


def grains(rng: np.random.Generator) -> ms.Microstructure:
    owner = cells(rng, 125, 1.0, 1.2)
    wall = wholeness(owner, 1.5) + 0.025 * noise(rng, 5) < 0.8
    return ms.load((~wall).astype(np.uint8) * 255, phase_names=("Boundary", "Grain"))


def lamellae(rng: np.random.Generator) -> ms.Microstructure:
    owner = cells(rng, 34, 3.0)
    angle, period = rng.permutation(34) * np.pi / 34, rng.uniform(7.5, 10.5, 34)
    y, x = np.indices((SIDE, SIDE))
    phase = (x * np.cos(angle[owner]) + y * np.sin(angle[owner])) / period[owner] + 0.28 * noise(rng, 13)
    plates = (np.cos(2 * np.pi * phase) + 0.2 * noise(rng, 3) > 0.3) & (wholeness(owner, 1.5) > 0.68)
    grey = 62 + ndimage.gaussian_filter(plates * (150 + 12 * noise(rng, 5)), 0.9) + 5 * noise(rng, 0.6)
    return ms.load(grey.clip(0, 255).astype(np.uint8))


def fibres(rng: np.random.Generator) -> ms.Microstructure:
    inside = discs(rng, rng.normal(6.6, 0.45, 370), 2.5) > 0
    return ms.load(inside.astype(np.uint8) * 255, phase_names=("Resin", "Fibre"))


def electrode(rng: np.random.Generator) -> ms.Microstructure:
    particles = discs(rng, rng.lognormal(1.95, 0.42, 270).clip(3.5, 17), 4) + 0.7 * noise(rng, 2.5) > 0
    # Binder gathers where particles are close.
    binder = ndimage.gaussian_filter(particles.astype(float), 3) * (1 + 0.4 * noise(rng, 2)) > 0.42
    labels = np.where(particles, 255, np.where(binder, 128, 0)).astype(np.uint8)
    return ms.load(labels, phase_names=("Pore", "Binder", "Active"))


def colour_grains(rng: np.random.Generator) -> ms.Microstructure:
    owner = cells(rng, 300, 0.7, 1.0)
    low, middle, high = np.sort(np.abs(rng.normal(size=(300, 3))), axis=1).T
    # Random directions in the cubic standard triangle, with its corners red, green and blue.
    colours = np.sqrt(np.stack([high - middle, (middle - low) * 2**0.5, low * 3**0.5], axis=1))
    colours /= colours.max(axis=1, keepdims=True)
    return ms.load((40 + 205 * colours[owner]).astype(np.uint8))


def ebsd(rng: np.random.Generator) -> ms.Microstructure:
    owner = cells(rng, 200, 0.7, 1.0)
    turns = Rotation.from_rotvec(rng.normal(size=(200, 3)) * np.where(rng.random((200, 1)) < 0.4, 0.14, 3))
    # A twin is a band along the trace of a {111} plane, turned by 60° about that plane's normal.
    normals = rng.choice([-1, 1], (200, 3)) / np.sqrt(3)
    traces = turns.apply(normals)[:, :2]
    y, x = np.indices(owner.shape)
    across = (np.stack([x, y], -1) * (traces / np.linalg.norm(traces, axis=1, keepdims=True))[owner]).sum(axis=-1)
    is_twin = (across + rng.uniform(0, 36, 200)[owner]) % 36 < rng.choice([0, 4, 6, 9], 200)[owner]
    twins = turns * Rotation.from_rotvec(normals * np.pi / 3)
    angles = np.where(is_twin[..., None], twins.as_euler("ZXZ")[owner], turns.as_euler("ZXZ")[owner]) % (2 * np.pi)
    header = "# Phase 1\n# MaterialName Copper\n# Symmetry 43\n# LatticeConstants 3.615 3.615 3.615 90 90 90"
    rows = np.dstack([angles, x / 2, y / 2, np.ones((*owner.shape, 3))]).reshape(-1, 8)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "ebsd.ang"), rows, "%g", header=header, comments="")
        scan = ms.load(path, fill=2)
    return replace(scan, scan=replace(scan.scan, grid="", points=()))


if __name__ == "__main__":
    for draw in (sandstone, grains, lamellae, fibres, electrode, colour_grains, ebsd):
        sample = replace(draw(np.random.default_rng(1)), synthetic=True)
        ms.save(sample, sample_path(draw.__name__.replace("_", "-")))

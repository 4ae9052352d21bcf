"""Draw the gallery's samples from seeded geometric models, into microstudio/resources/gallery."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import microstudio as ms
from microstudio.formats import npz
from microstudio.study.gallery import sample_path

SIDE = 320
FILM = 256  # the side of a movie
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


def grain_growth(rng: np.random.Generator) -> ms.Microstructure:
    """Boundaries move by their curvature: each pixel goes to the grain that has most of its blurred surroundings."""
    fine = np.indices((2 * FILM, 2 * FILM)).reshape(2, -1).T
    owner = KDTree(rng.uniform(0, 2 * FILM, (900, 2))).query(fine)[1].reshape(2 * FILM, -1) + 1
    colours, frames = rng.uniform(95, 250, (901, 3)), []
    for step in range(3 * 41):
        most, winner = np.zeros(owner.shape), owner.copy()
        for number, box in enumerate(ndimage.find_objects(owner), 1):
            if box is not None:
                box = tuple(slice(max(side.start - 6, 0), side.stop + 6) for side in box)
                share = ndimage.gaussian_filter(1.0 * (owner[box] == number), 3.2)
                winner[box][share > most[box]] = number
                most[box] = np.maximum(most[box], share)
        owner = winner
        if step % 3 == 2:
            shown = owner[::2, ::2]
            is_line = (np.diff(shown, axis=0, append=shown[-1:]) != 0) | (np.diff(shown, append=shown[:, -1:]) != 0)
            frames.append(np.where(is_line[..., None], 30, colours[shown]))
    return ms.load(np.array(frames, np.uint8), axes="tyx", find_picture=False)


def spinodal(rng: np.random.Generator) -> ms.Microstructure:
    """The Cahn–Hilliard equation, by a semi-implicit spectral scheme."""
    squares = (2 * np.pi) ** 2 * (np.fft.fftfreq(FILM)[:, None] ** 2 + np.fft.rfftfreq(FILM) ** 2)
    composition, frames = 0.05 * rng.standard_normal((FILM, FILM)) - 0.05, []
    for step in range(60 * 60):
        if step % 60 == 0:
            frames.append(composition > -0.05)
        waves = np.fft.rfft2(composition) * (1 + squares) - squares * np.fft.rfft2(composition**3 - composition)
        composition = np.fft.irfft2(waves / (1 + squares + squares**2))
    return ms.load(255 * np.array(frames, np.uint8), axes="tyx", find_picture=False, phase_names=("A-rich", "B-rich"))


if __name__ == "__main__":
    for draw in (sandstone, grains, lamellae, fibres, electrode, colour_grains, ebsd, grain_growth, spinodal):
        sample = replace(draw(np.random.default_rng(1)), synthetic=True)
        path = sample_path(draw.__name__.replace("_", "-"))
        if sample.axes == "tyx":  # only here is a movie small enough to be packed whole
            with path.open("wb") as file:
                npz.write(sample, file)
        else:
            ms.save(sample, path)

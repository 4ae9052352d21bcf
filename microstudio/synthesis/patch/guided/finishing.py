"""From the finest level's patches to labels or tones."""

from functools import partial

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from microstudio.core.fields import Key
from microstudio.descriptors import local
from microstudio.synthesis.patch.guided import coding
from microstudio.synthesis.patch.guided.aims import CELL
from microstudio.synthesis.patch.guided.level import Level
from microstudio.synthesis.patch.guided.material import per_pixel
from microstudio.synthesis.patch.guided.seam import Seam
from microstudio.synthesis.patch.guided.setting import Setting
from microstudio.synthesis.patch.guided.trim import Trim
from microstudio.synthesis.patch.network import Network

# The share of the exemplar's scatter that a result keeps.
_NATURAL = 0.85
# An interpolated target is a guess, so it moves a fill's interfaces by about a pixel at most.
_MOST_SHIFT_IN_A_HOLE = 0.8


def labels(setting: Setting, level: Level) -> np.ndarray:
    material, aims = setting.material, setting.aims
    groups = zip(*(material.ballots(sheet, aims.is_posed) for sheet in aims.sheets), strict=True)
    votes = np.concatenate([np.moveaxis(level.vote(1.3, np.array(group)), -1, 0) for group in groups])
    votes = _smoothed(setting, votes[: 1 if material.phases == 2 else material.phases])
    if (network := _network(setting)) is not None:
        votes = _closed(setting, network, votes)
    freedom = setting.free.astype(np.float32)
    if setting.known is not None:
        seam = Seam(setting.free, setting.periodic)
        votes, freedom = _mended(setting, seam, votes, setting.known), seam.freedom
    if setting.counted is not None and np.any(freedom * setting.counted):
        freedom *= setting.counted
    scores = (votes - 127.5) / 120 + 0.01 * setting.rng.random(votes.shape, np.float32)
    trim = Trim(np.concatenate([-scores, scores]) if material.phases == 2 else scores, freedom, setting.periodic)
    if setting.is_hole:
        return trim.finish(aims.fractions, _MOST_SHIFT_IN_A_HOLE)
    width, strictness = local.judging_width(setting.length, setting.dimensions), setting.options.strictness
    scatters = np.array([material.scatter(Key("fraction", phase.value), width) for phase in material.picture.phases])
    follow = partial(trim.follow, aims.fractions, width, _NATURAL * (1 - strictness) * scatters)
    follow(3)
    if network is None:
        _meet_interfaces(setting, level, trim, width)
    follow(5 + round(4 * strictness))
    return trim.finish(aims.fractions)


def _elected(votes: np.ndarray) -> np.ndarray:
    return (votes[0] > 127.5 if len(votes) == 1 else votes.argmax(axis=0)).astype(np.uint8)


def _smoothed(setting: Setting, votes: np.ndarray) -> np.ndarray:
    """Where features are enlarged, neighbouring patches read almost one place, and their lattice would show."""
    blur = partial(ndimage.gaussian_filter, mode="wrap" if setting.periodic else "nearest", truncate=3)
    if setting.dimensions == 3 and setting.aims.is_posed:  # a volume is read at its nearest voxels
        votes = blur(votes, (0, 0.5, 0.5, 0.5))
    if setting.aims.steps.min() < 0.9:
        sizes = 1 / setting.aims.steps[np.ix_(*(np.arange(length) // CELL for length in setting.free.shape))]
        for start, sigma in ((1.1, 1.0), (1.9, 1.8)):
            votes = votes + np.clip((sizes - start) / sigma * 1.3, 0, 1) * (
                blur(votes, (0, *[sigma] * sizes.ndim)) - votes
            )
    return votes


def _network(setting: Setting) -> Network | None:
    """Walls are drawn anew at one thickness, so not where that is meant to vary."""
    aims, step = setting.aims, float(np.median(setting.aims.steps))
    is_even = aims.sheets == (None,) and aims.steps.max() < 1.5 * aims.steps.min()
    if not (setting.patch.close_boundaries and is_even) or (found := setting.material.network) is None:
        return None
    return Network(found.phase, found.cells_per_pixel * step**2, found.length_per_pixel * step, found.half_width / step)


def _closed(setting: Setting, network: Network, votes: np.ndarray) -> np.ndarray:
    phases, fixed = setting.material.phases, None if setting.known is None else ~setting.free
    repaired = network.repair(setting.joined(_elected(votes)), setting.periodic, fixed)
    votes = np.array(coding.ballots_of(repaired, phases))
    # However thin the walls get, they stay closed.
    votes[:, skeletonize(repaired == network.phase)] += np.where(np.arange(phases) == network.phase, 400, -400)[
        -len(votes) :, None
    ]
    return votes


def _mended(setting: Setting, seam: Seam, votes: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Too little of the correction leaves false interfaces on the seam, and too much a band without any."""
    correction, share = seam.correction(votes, np.array(coding.ballots_of(known, setting.material.phases))), 1.0
    # A tile's seam is ragged, so no excess lines up; but more correction would draw slivers along it.
    for change in () if setting.is_tile else (0.6, 0.3, 0.15, 0.07):
        share += change if seam.excess(setting.joined(_elected(votes + share * correction))) > 0 else -change
    return votes + share * correction


def _meet_interfaces(setting: Setting, level: Level, trim: Trim, width: int) -> None:
    material, aims = setting.material, setting.aims
    is_selective = np.abs(np.moveaxis(aims.fractions, 0, -1) - material.fractions).max() > 0.01
    is_selective |= any(key.quantity != "fraction" for key in aims.keys)
    for place in range(material.phases == 2, material.phases):
        key = Key("interface", material.picture.phases[place].value)
        maps = [material.descriptor(key, sheet) for sheet in aims.sheets]
        wanted, is_local = level.prices.expected(maps) if is_selective else material.mean(key), bool(np.ptp(aims.steps))
        for column, one in enumerate(aims.keys):
            if one == key or (one.quantity == "interface" and material.phases == 2):
                wanted, is_local = np.where(aims.weights[..., column] > 0, aims.targets[..., column], wanted), True  # type: ignore[assignment]
        measure, length = partial(local.density, material.picture, key=key), material.length / float(aims.steps.min())
        trim.sharpen(place, measure, wanted * aims.steps, length, width if is_local else np.inf)


def tones(setting: Setting, level: Level, known_channels: list[np.ndarray]) -> np.ndarray:
    """Real pixels, since the vote is blurred. Those nearest the vote hide seams, but smooth the noise too."""
    material, aims, contrast = setting.material, setting.aims, Key("contrast")
    canvas, seam = level.vote(1.6), None if setting.known is None else Seam(setting.free, setting.periodic)
    if seam is not None:
        voted = np.moveaxis(canvas, -1, 0)[: len(known_channels)]
        voted += seam.correction(voted, np.array(known_channels))
    offered = material.tones(aims.is_posed)
    offered = offered.reshape(-1, *offered.shape[setting.dimensions :])
    wanted = material.mean(contrast) * float(aims.steps.mean())
    if contrast in aims.keys:
        wanted = float(aims.targets[local.cell_sums(setting.free, CELL) > 0, aims.keys.index(contrast)].mean())
    for locality in (2, 16, 128, 4096):
        pixels = offered.take(level.choose(canvas, locality), axis=0)
        if per_pixel(material.picture, setting.joined(pixels), contrast)[setting.free].mean() > 0.97 * wanted:
            break
    return pixels if seam is None or setting.known is None else seam.mended(pixels, setting.known, offered)

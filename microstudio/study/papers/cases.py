"""Each case of Yeong and Torquato 1998 and of Liu 2017 that needs no missing picture."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import check_stop, run_all
from microstudio.core.progress import finish
from microstudio.core.target import Target
from microstudio.descriptors import measure_all
from microstudio.descriptors.sample import Sample
from microstudio.study import requesting, work
from microstudio.study.papers import media
from microstudio.study.run_settings import MethodSetting, RunSettings
from microstudio.synthesis import realisability
from microstudio.synthesis.anneal import functions
from microstudio.synthesis.window_size import Fit


@dataclass(frozen=True, eq=False)
class Case:
    """One of the papers' cases.

    Attributes
    ----------
    name, title, paper, ours : str
        What the paper reports, and what was found here.
    figures : dict
        The numbers in `ours`.
    pictures : dict of Microstructure
    """

    name: str
    title: str
    paper: str
    ours: str
    figures: dict[str, Any]
    pictures: dict[str, Microstructure]


Finding = tuple[str, dict[str, Any], dict[str, Microstructure]]
# Long rods merge pixel by pixel, and only one swap in 10,000 is such a step.
_FOR_LINES: dict[str, Any] = {"cooling": 0.97, "failures": 300_000}
_ENERGIES: dict[str, dict[str, Any]] = {
    "S2": {},
    "L": {"s2_weight": 0, "lineal_weight": 1},
    "hybrid": {"lineal_weight": 1},
}


def _make(
    exemplar: Microstructure, shape: tuple[int, ...], method: str, seed: int = 1, **options: Any
) -> Microstructure:
    request = requesting.request((exemplar,), RunSettings(shape, MethodSetting.of(method, options), seed))
    return finish(work.reconstruction(request), lambda _: check_stop()).result


def _anneal(exemplar: Microstructure, shape: tuple[int, ...], reach: int, **options: Any) -> Microstructure:
    """As in the paper: the axes alone, and the functions of one phase."""
    patience = _FOR_LINES if shape[0] == 1 else {}
    return _make(exemplar, shape, "anneal", directions="axes", only_phase=2, reach=reach, **patience, **options)


def _function(picture: Microstructure, term: int, reach: int) -> np.ndarray:
    if isinstance(picture, Target):
        return picture.s2(np.arange(reach + 1))
    axes = functions.directions(picture.shape, "axes")
    return np.mean([functions.measure(term, picture.indices == 1, one, reach, picture.periodic) for one in axes], 0)


def _error(reference: Microstructure, result: Microstructure, term: int, reach: int) -> float:
    wanted = _function(reference, term, reach)
    return float(np.linalg.norm(_function(result, term, reach) - wanted) / np.linalg.norm(wanted))


def _clusters(picture: Microstructure) -> np.ndarray:
    sizes = np.bincount(functions.cluster_numbers(picture.indices == 1, picture.periodic).ravel())[1:]
    return sizes[sizes > 0]


def _by_each_energy(reference: Microstructure, shape: tuple[int, ...], reach: int, *names: str) -> Finding:
    made = run_all(lambda name: _anneal(reference, shape, reach, isotropic=True, **_ENERGIES[name]), names)
    pictures = {"reference": media.corner(reference, shape), **dict(zip(names, made, strict=True))}
    figures = {
        name: {
            "s2": _error(reference, result, functions.S2, reach),
            "lineal": _error(reference, result, functions.LINEAL, reach),
            "clusters": len(_clusters(result)),
        }
        for name, result in zip(names, made, strict=True)
    }
    parts = (
        f"{name}: S2 off by {one['s2']:.1%}, L by {one['lineal']:.1%}, clusters {one['clusters']}."
        for name, one in figures.items()
    )
    return f"{' '.join(parts)} The reference has {len(_clusters(pictures['reference']))}.", figures, pictures


def _periodic_rods() -> Finding:
    reference = media.of_mask(np.arange(1000) < 500, "periodic rods")
    return _by_each_energy(reference, reference.shape, 500, "S2", "L")


def _sandstone() -> Finding:
    picture = work.read("gallery:sandstone")
    pores = picture.indices == np.argmin(list(picture.fractions.values()))
    return _by_each_energy(media.of_mask(pores, "sandstone", False), (280, 280), 50, *_ENERGIES)


def _from_target(target: Microstructure, shape: tuple[int, ...], reach: int) -> Finding:
    assert isinstance(target, Target)
    result = _anneal(target, shape, reach)
    sizes, broken = _clusters(result), realisability.broken_conditions(target, 1 + (shape[0] > 1))
    error, largest = _error(target, result, functions.S2, reach), float(sizes.max() / sizes.sum())
    text = f"S2 off by {error:.1%}; clusters {len(sizes)}, and the largest holds {largest:.0%}."
    text += f" Warned that {'; '.join(broken)}." if broken else ""
    return text, {"s2": error, "clusters": len(sizes), "largest": largest, "broken": broken}, {"S2": result}


def _unphysical() -> Finding:
    """The paper draws its rising curve but gives no numbers, so this one is ours."""
    rising = Target.of("rising", partial(np.interp, xp=[0, 3, 10], fp=[0.5, 0.55, 0.25]))
    flat = Target.of("flat", partial(np.interp, xp=[0, 1], fp=[0.5, 0.5]))
    jobs = {
        "Rising, 1D": (rising, (1, 1000), 50),
        "Rising, 2D": (rising, (200, 200), 50),
        "Flat": (flat, (100, 100), 50),
    }
    found = dict(zip(jobs, run_all(lambda job: _from_target(*job), jobs.values()), strict=True))
    text = " ".join(f"{name}: {one[0]}" for name, one in found.items())
    return text, {name: one[1] for name, one in found.items()}, {name: one[2]["S2"] for name, one in found.items()}


# φ, c, n, A, λ, θ and h of the thesis's six samples.
TABLE_3_2 = (
    (0.5872, 0.0316, 2.2042, -0.1035, 0.0481, -0.3222, -0.6158),
    (0.3927, 0.0175, 2.077, 0.0666, 0.026, 0.2039, 0.8981),
    (0.5233, 0.0227, 1.8518, 0.1272, 0.0518, 0.1322, 1.2015),
    (0.6118, 0.0617, 1.9775, -0.0505, 0.041, 0.2741, -2.0109),
    (0.25, 0.0346, 2.0964, 0.0419, 0.011, 0.2572, 0.9925),
    (0.67, 0.0308, 2.1903, 0.1147, 0.0514, 0.3092, 0.6781),
)


def _window_sizes() -> Finding:
    fits = [Fit(c, n, a / (fraction * (1 - fraction)), *wave) for fraction, c, n, a, *wave in TABLE_3_2]
    figures: dict[str, Any] = {
        "windows": [fit.window(3) for fit in fits],
        "lengths": [fit.grain + fit.period for fit in fits],
    }
    lengths = ", ".join(f"{length:.2f}" for length in figures["lengths"])
    return f"l1 + l2 = {lengths}, and so windows of {', '.join(map(str, figures['windows']))}.", figures, {}


def _error_by_window() -> Finding:
    """The thesis's errors are means of 12 runs; these are of three."""
    pictures, figures = {}, {}
    for exemplar in (media.squares(), media.corner(work.read("gallery:sandstone"), (256, 256))):
        wanted, errors = _densities(exemplar), []
        for width in range(5, 17, 2):
            results = [_make(exemplar, (384, 384), "pyramid", window=width, seed=seed) for seed in (1, 2, 3)]
            errors.append(np.mean([abs(_densities(result) / wanted - 1) for result in results], axis=0))
            if width in (5, 9, 15):
                pictures[f"{exemplar.name}, window {width}"] = results[0]
        figures[exemplar.name] = dict(zip(("area", "perimeter", "Euler"), np.transpose(errors).tolist(), strict=True))
    parts = (
        f"{name.capitalize()}: "
        + "; ".join(f"{key} {', '.join(f'{100 * e:.1f}' for e in row)}%" for key, row in one.items())
        for name, one in figures.items()
    )
    return ". ".join(parts) + ".", figures, pictures


def _densities(picture: Microstructure) -> np.ndarray:
    found = measure_all(Sample.of(picture, 1), ("fraction", "surface", "euler"))
    return np.array([one.series[-1].values for one in found.values()])


CASES: dict[str, tuple[str, str, Callable[[], Finding]]] = {
    "periodic-rods": (
        "Yeong §III A: one rod of 500 pixels in 1000",
        "S2 and L each recover it exactly, but for a shift.",
        _periodic_rods,
    ),
    "hard-rods": (
        "Yeong §III B: hard rods of 10 pixels, fraction 0.5",
        "S2 is met by rods of many lengths, and then L is far off. "
        "L gives equal rods and nearly S2; the hybrid meets both.",
        lambda: _by_each_energy(media.hard_rods(20_000, 10, 0.5), (1, 1000), 50, *_ENERGIES),
    ),
    "hard-discs": (
        "Yeong §IV A: hard discs of 17 pixels, fraction 0.2, 400²",
        "S2 is met by a quite different structure. L gives equal particles, squarish from sampling two axes.",
        lambda: _by_each_energy(media.hard_discs(1200, 17, 0.2), (400, 400), 50, "S2", "L"),
    ),
    "overlapping-discs": (
        "Yeong §IV B: overlapping discs of 31 pixels, fraction 0.5, 400²",
        "S2 is met, but its clusters are too large and percolate. L does better, and the hybrid best.",
        lambda: _by_each_energy(media.overlapping_discs(1200, 31, 0.5), (400, 400), 100, *_ENERGIES),
    ),
    "debye": (
        "Yeong §IV C: Debye, length 2, 400²",
        "S2 is met, by random shapes and sizes.",
        lambda: _from_target(work.read("formula:debye"), (400, 400), 32),
    ),
    "damped": (
        "Yeong §IV D: damped oscillation, length 8, wavenumber 1, 400²",
        "A labyrinth with walls about π pixels wide. The paper takes this S2 to be realisable.",
        lambda: _from_target(work.read("formula:damped"), (400, 400), 32),
    ),
    "unphysical": (
        "Yeong §III C and §IV E: S2 that rises from r = 0, or stays flat",
        "The rising curve gives many large clusters, and the flat one a single cluster.",
        _unphysical,
    ),
    "sandstone": (
        "Yeong §IV F: pores of a sandstone, 280²; here the gallery's synthetic one",
        "The hybrid meets both functions, and looks closer than either alone.",
        _sandstone,
    ),
    "window-sizes": (
        "Liu, Table 3.2: windows from the fitted parameters",
        "l1 + l2 = 26.50, 41.28, 59.64, 29.15, 31.84, 27.49, and so windows of 7, 11, 15, 9, 9, 7.",
        _window_sizes,
    ),
    "window-errors": (
        "Liu, Table 3.4: errors at windows of 5, 7, 9, 11, 13 and 15",
        "Squares: area 2.5, 1.1, 0.7, 1.2, 0.8, 1.0%; perimeter 2.1% at 5 and Euler 2.3% at 5, then both 0. "
        "On its other samples errors mostly fall up to the chosen window, and not beyond.",
        _error_by_window,
    ),
}

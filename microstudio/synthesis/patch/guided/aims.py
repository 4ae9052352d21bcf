"""Turn fields into what each patch should look for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from microstudio.core.fields import QUANTITIES, Key, unit_vectors
from microstudio.descriptors import local
from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.patch.guided.material import Material, Sheet

CELL = 4
_WEIGHTED = ("fraction", "interface", "euler", "curvature")
_GROWTH_STEP = 0.05
_MOST_SHEETS = {2: 16, 3: 8}


@dataclass(frozen=True, eq=False)
class Aims:
    """Maps over the cells of the result."""

    keys: tuple[Key, ...]
    targets: np.ndarray  # [..., key], in the exemplar's frame
    weights: np.ndarray  # [..., key]: they sum to 1 before they are divided by each descriptor's range
    fractions: np.ndarray  # [phase, ...]: the expected ones
    sheets: tuple[Sheet, ...]
    sheet: np.ndarray  # the place in `sheets`
    steps: np.ndarray  # exemplar pixels to one of the result
    directions: np.ndarray | None  # 0 where there is none
    alpha: float
    beyond: np.ndarray  # where a target lies outside what the exemplar holds

    @property
    def is_posed(self) -> bool:
        return self.directions is not None or bool(np.any(self.steps != 1))


def aims_for(
    material: Material,
    maps: Mapping[Key, np.ndarray],
    shape: tuple[int, ...],
    options: GuideOptions,
    rng: np.random.Generator | None,
) -> Aims:
    """`maps` hold the fields at the cells. Without `rng` they come from the exemplar itself, and are taken as such."""
    scalars = {key: values[..., 0] for key, values in maps.items() if key.quantity != "orientation"}
    steps = np.nan_to_num(1 / scalars.pop(Key("feature_size"), np.ones(shape, np.float32)), nan=1)
    fractions = _fractions(material, scalars, shape)
    keys = [Key("fraction", phase.value) for phase in material.picture.phases]
    sheets: tuple[Sheet, ...] = (None,)
    sheet, beyond = np.zeros(shape, np.int32), np.zeros(shape, bool)
    if material.phases and rng is not None:
        sheets, sheet = _sheets(material, keys, fractions)
        beyond = np.array([one is not None for one in sheets])[sheet]
    targets = dict(zip(keys, fractions, strict=True))
    if material.phases == 2:
        del targets[keys[0]]
    for key, values in scalars.items():
        if key.quantity == "fraction":
            continue
        if rng is not None:
            low, high = _held_at(material, key, next(iter(targets)), next(iter(targets.values())), sheets, sheet)
            if key.quantity == "interface" and Key("feature_size") not in maps:
                smallest, largest = QUANTITIES["feature_size"].limits
                scale = values / np.maximum(np.clip(values, low, high), 1e-9)
                steps = np.nan_to_num(scale, nan=1).clip(1 / largest, 1 / smallest)
                beyond = beyond | (np.abs(steps - 1) > 0.02)
            values = values / steps ** (QUANTITIES[key.quantity].power or material.dimensions)
            beyond = beyond | (values < low - 0.05 * (high - low)) | (values > high + 0.05 * (high - low))
        targets[key] = values
    if rng is not None:
        _add_fluctuation(material, targets, steps, 1 - options.strictness, rng)
    stacked = np.stack([*targets.values(), np.zeros(shape, np.float32)], axis=-1)[..., :-1]
    return Aims(
        tuple(targets),
        np.nan_to_num(stacked).astype(np.float32),
        _weights(material, list(targets), ~np.isnan(stacked), options),
        fractions,
        sheets,
        sheet,
        steps.astype(np.float32),
        _directions(material, maps.get(Key("orientation"))),
        _alpha(targets) if options.alpha is None else options.alpha,
        beyond,
    )


def _alpha(keys: Iterable[Key]) -> float:
    """Fractions and interfaces are trimmed afterwards. The other densities rest on the choice of patches alone."""
    return 0.5 if any(key.quantity in ("euler", "curvature") for key in keys) else 0.25


def _fractions(material: Material, scalars: Mapping[Key, np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Phases without a target share what is left, as they do in the exemplar."""
    fractions = np.full((material.phases, *shape), np.nan, np.float32)
    for key, values in scalars.items():
        if key.quantity == "fraction":
            fractions[local.place_of(material.picture, key)] = values.clip(0, 1)
    shares = np.isnan(fractions) * (material.fractions + 1e-9).reshape(-1, *[1] * len(shape)).astype(np.float32)
    left = np.maximum(1 - np.nansum(fractions, axis=0), 0)
    fractions = np.nan_to_num(fractions) + left * shares / np.maximum(shares.sum(axis=0), 1e-20)
    return fractions / np.maximum(fractions.sum(axis=0), 1e-9)


def _sheets(material: Material, keys: list[Key], fractions: np.ndarray) -> tuple[tuple[Sheet, ...], np.ndarray]:
    """Each cell draws on a copy of the exemplar that is grown or thinned just enough to hold its target."""
    wanted, means = fractions.reshape(len(keys), -1).T, material.fractions
    low, high = np.array([material.held(key) for key in keys]).T
    # A rare phase has a range that is as rare, so a thinned copy must come close to the target.
    room = np.minimum(np.sqrt(wanted * (1 - wanted) / (means * (1 - means) + 1e-9)), 1)
    excess = wanted - means
    held = (wanted >= low - 1e-6) & (wanted <= high + 1e-6)
    reach = np.where(excess > 0, high - means, means - low).clip(0) * room
    lacking = np.where(held, 0, 1 - reach / np.maximum(np.abs(excess), 1e-9)).max(axis=1, keepdims=True).clip(0)
    grown = np.arcsin(np.sqrt((means + lacking * excess).clip(0, 1))) - np.arcsin(np.sqrt(means))
    step = _GROWTH_STEP
    while True:
        rungs = np.sign(grown) * np.ceil(np.abs(grown) / step - 0.4)
        codes = (rungs + 40) @ 81.0 ** np.arange(len(keys))
        _, first, sheet = np.unique(codes, return_index=True, return_inverse=True)
        if len(first) <= _MOST_SHEETS[material.dimensions]:
            break
        step *= 1.3
    shares = np.sin(np.clip(np.arcsin(np.sqrt(means)) + step * rungs[first], 0, np.pi / 2)) ** 2
    sheets = (
        tuple((row / row.sum()).round(4).tolist()) if rung.any() else None
        for row, rung in zip(shares, rungs[first], strict=True)
    )
    return tuple(sheets), sheet.reshape(fractions.shape[1:]).astype(np.int32)


def _held_at(
    material: Material, key: Key, leading: Key, fractions: np.ndarray, sheets: tuple[Sheet, ...], sheet: np.ndarray
) -> np.ndarray:
    """The low and the high end of a descriptor among the windows that have each cell's fraction."""
    ends = np.zeros((2, *sheet.shape), np.float32)
    for index, one in enumerate(sheets):
        known, values = (material.descriptor(of, one)[material.sound] for of in (leading, key))
        groups = np.array_split(np.argsort(known), min(12, len(known)))
        centres = [known[group].mean() for group in groups]
        for end, table in zip(ends, np.transpose([np.quantile(values[g], (0.2, 0.8)) for g in groups]), strict=True):
            end[sheet == index] = np.interp(fractions[sheet == index], centres, table)
    return ends


def _add_fluctuation(
    material: Material, targets: dict[Key, np.ndarray], steps: np.ndarray, share: float, rng: np.random.Generator
) -> None:
    """Patches that all met the target would make a material more even than it is."""
    for key, values in targets.items():
        if key.quantity == "fraction":
            noise = rng.standard_normal(values.shape, np.float32)
            width = max(round(material.window / CELL / np.median(steps)), 1)
            noise = ndimage.uniform_filter(noise, width, mode="wrap") * width ** (values.ndim / 2)
            mean = material.mean(key)
            room = np.minimum(np.sqrt(np.maximum(values * (1 - values), 0) / (mean * (1 - mean) + 1e-9)), 1)
            targets[key] = (values + share * material.scatter(key, material.window) * room * noise).clip(0, 1)


def _weights(material: Material, keys: list[Key], is_set: np.ndarray, options: GuideOptions) -> np.ndarray:
    given = dict(zip(_WEIGHTED, options.field_weights or (), strict=False))
    kinds = [key.quantity for key in keys]
    weights = is_set * np.array([given.get(kind, 1) / kinds.count(kind) for kind in kinds], np.float32)
    ranges = np.array([max(np.ptp(material.held(key, (0, 1))), 1e-9) for key in keys], np.float32)
    floors = np.array([0.2 * (kind == "fraction") for kind in kinds], np.float32)  # an even lattice has no range
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-9) / np.maximum(ranges, floors)


def _directions(material: Material, vectors: np.ndarray | None) -> np.ndarray | None:
    if vectors is None or np.isnan(vectors).all():
        return None
    spacing = material.picture.spacing or (1.0,)
    return np.nan_to_num(unit_vectors(vectors / np.array((spacing[-1], spacing[-1], *spacing)[-3:]) * spacing[-1]))

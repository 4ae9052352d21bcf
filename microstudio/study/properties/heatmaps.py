"""Local fields as pictures."""

from collections.abc import Mapping, Sequence

import numpy as np

from microstudio.core.heatmap import Heatmap
from microstudio.core.microstructure import Microstructure

_EMPTY = (128, 128, 128)
_COMPONENTS = ("xx", "yy", "zz", "yz", "xz", "xy")


def _mechanical(prefix: str, stress_unit: str, strain_unit: str) -> dict[str, tuple[str, str]]:
    units = {"stress": stress_unit, "strain": strain_unit}
    found = {f"{prefix}von_mises_{name}": (f"Von Mises {name}", unit) for name, unit in units.items()}
    return found | {
        f"{prefix}{name}_{part}": (f"{name.title()} {part}", units[name]) for name in units for part in _COMPONENTS
    }


# For each property, its fields' titles and units.
FIELDS = {
    "elastic": _mechanical("", "per unit of mean strain", "per unit of mean strain"),
    "conductivity": {
        "flux": ("Flux", "per unit of mean gradient"),
        "driving_field": ("Gradient", "as a multiple of the mean"),
    },
    "transport": {
        "diffusive_flux": ("Flux", "as a multiple of an open box's"),
        "concentration": ("Concentration", "from 1 at the inlet to 0"),
    },
    "plastic": _mechanical("final_", "MPa, at the end", "at the end"),
}


def heatmaps_of(
    pictures: Sequence[Microstructure], fields: Sequence[Mapping[str, np.ndarray]], name: str
) -> list[Heatmap]:
    """On one scale, which leaves out the highest and lowest half percent. A vector is shown by its length."""
    import matplotlib

    arrays = [
        np.linalg.norm(own[name], axis=-1) if own[name].ndim > len(picture.shape) else own[name]
        for picture, own in zip(pictures, fields, strict=True)
    ]
    sample = np.concatenate([(known := one[~np.isnan(one)])[:: len(known) // 200_000 + 1] for one in arrays])
    low, high = np.percentile(sample, (0.5, 99.5)).tolist()
    colours = "inferno"
    if min(high, -low) > 0.1 * max(high, -low):
        low, high, colours = -max(high, -low), max(high, -low), "RdBu_r"
    high = max(high, low + (1e-4 * abs(low) or 1e-9))
    ramp = np.r_[[_EMPTY], matplotlib.colormaps[colours](np.linspace(0, 1, 255), bytes=True)[:, :3]].astype(np.uint8)
    return [
        Heatmap(values, "grey", picture.spacing, name=picture.name, levels=(low, high), ramp=ramp)
        for picture, values in zip(pictures, arrays, strict=True)
    ]

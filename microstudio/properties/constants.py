"""The phases' constants: presets, and what users type. Errors name the phase."""

import re
from typing import NamedTuple

import numpy as np

from microstudio.core.crystal import elasticity
from microstudio.core.errors import MicroStudioError
from microstudio.properties.physics import SOLID


class Material(NamedTuple):
    youngs_modulus: float  # GPa
    poisson_ratio: float
    conductivity: float  # of heat, W/(m K)


# Round values at room temperature, to start from. Real grades differ.
MATERIALS = {
    "empty": Material(0, 0, 0),
    "alumina": Material(380, 0.22, 30),
    "aluminium": Material(70, 0.35, 237),
    "bone": Material(17, 0.3, 0.5),
    "copper": Material(127, 0.35, 400),
    "epoxy": Material(3.5, 0.35, 0.2),
    "glass": Material(72, 0.22, 1),
    "nickel": Material(200, 0.31, 91),
    "pmma": Material(3, 0.37, 0.19),
    "quartz": Material(95, 0.07, 7.7),
    "silicon-carbide": Material(410, 0.16, 120),
    "steel": Material(210, 0.3, 50),
    "titanium": Material(115, 0.32, 22),
    "zirconia": Material(200, 0.3, 2.2),
}
# ABS as the thesis prints it (§5.3.3). Its 1.6 GPa for the shear modulus is taken as Mandel's 2 G.
ROADS = {"abs-road": (2.25, 1.8, 0.39, 0.39, 0.8)}
ROAD_PREFIX = "road:"
ROAD_FORM = f"{ROAD_PREFIX}EX:EP:NUXP:NUP:GXP, with x along the road and p across it"
CONDUCTIVITY_FORMS = "K, KXX:KYY:KZZ, or KXX:KYY:KZZ:KYZ:KXZ:KXY"
SLIP_FORM = "STRENGTH:SATURATION:HARDENING:A:N[:RATE[:LATENT]], the first three in MPa"


class SlipLaw(NamedTuple):
    """A system slips at rate × (τ/g)^exponent. Slip adds hardening × (1 - g/saturation)^curvature to g."""

    strength: float
    saturation: float
    hardening: float
    curvature: float
    exponent: float
    rate: float = 1e-3
    latent: float = 1.4  # how much more that slip hardens the other planes
    stiffness: str | None = None  # None leaves the crystal's own


# Kasemer, Falkinger and Roters, Modelling Simul. Mater. Sci. Eng. 28 (2020) 085005; see docs/properties.md.
SLIP_LAWS = {"aluminium": SlipLaw(31, 63, 75, 2.25, 20, stiffness="106.75:60.41:28.34")}


def preset_name(text: str) -> str:
    return text.strip().lower().replace("aluminum", "aluminium")


def _numbers(text: str, counts: tuple[int, ...], subject: str, wanted: str) -> list[float]:
    try:
        numbers = [float(word.replace(",", ".").replace("−", "-")) for word in re.split(r",?[\s:;]+", text.strip())]
    except ValueError:
        numbers = []
    if len(numbers) not in counts or not np.isfinite(numbers).all():
        raise MicroStudioError(f"{subject} is {text!r}; give {wanted}.")
    return numbers


def stiffness(text: str, phase: str) -> np.ndarray:
    """Mandel's 6×6."""
    if is_for_roads(text):
        raise MicroStudioError(f"{phase} has no roads with directions, as G-code has; give it E:NU instead.")
    wanted = f"E:NU, {elasticity.TYPED}, or one of {', '.join(MATERIALS)}"
    preset = MATERIALS.get(preset_name(text))
    if re.fullmatch(r"[\d.eE+-]+|\d+,\d+", text.strip(" :")) and not preset:
        raise MicroStudioError(
            f"The stiffness of {phase} has one number, {text.strip(' :')}; "
            "give both Young's modulus and Poisson's ratio (E:NU)."
        )
    numbers = preset[:2] if preset else _numbers(text, (2, 3, 5, 9, 21), f"The stiffness of {phase}", wanted)
    if len(numbers) > 2:
        matrix = elasticity.voigt_matrix(tuple(numbers)) * np.outer(SOLID.weights, SOLID.weights)
        return _definite(matrix, f"The stiffness of {phase}", elasticity.TYPED)
    modulus, ratio = numbers
    if modulus < 0:
        raise MicroStudioError(f"Young's modulus of {phase} is {modulus:g}; give a positive one, or 0 for empty space.")
    if not -1 < ratio < 0.5:
        raise MicroStudioError(f"Poisson's ratio of {phase} is {ratio:g}; give one above -1 and below 0.5.")
    return SOLID.isotropic(modulus / np.array([1 - 2 * ratio, 1 + ratio]))


def is_for_roads(text: str) -> bool:
    return preset_name(text) in ROADS or preset_name(text).startswith(ROAD_PREFIX)


def road_stiffness(text: str, phase: str) -> np.ndarray:
    """Of a road along x. The numbers are those of the thesis's Eq. 5.27."""
    if not is_for_roads(text):
        return stiffness(text, phase)
    subject = f"The stiffness of {phase}"
    along, across, ratio, plane_ratio, shear = ROADS.get(preset_name(text)) or _numbers(
        text.partition(":")[2], (5,), subject, ROAD_FORM
    )
    if min(along, across, shear) <= 0:
        raise MicroStudioError(f"{subject} is {text}; its three moduli must be positive: {ROAD_FORM}.")
    compliance = np.diag([1 / along, 1 / across, 1 / across, (1 + plane_ratio) / across, 0.5 / shear, 0.5 / shear])
    compliance[0, 1:3] = compliance[1:3, 0] = -ratio / along
    compliance[1, 2] = compliance[2, 1] = -plane_ratio / across
    return np.linalg.inv(_definite(compliance, subject, ROAD_FORM))


def conductivity(text: str, phase: str) -> np.ndarray:
    subject, preset = f"The conductivity of {phase}", MATERIALS.get(preset_name(text))
    wanted = f"{CONDUCTIVITY_FORMS}, or one of {', '.join(MATERIALS)}"
    numbers = [preset.conductivity] if preset else _numbers(text, (1, 3, 6), subject, wanted)
    if len(numbers) > 1:
        matrix = np.tensordot(numbers, SOLID.basis[: len(numbers)] > 0, 1)
        return _definite(matrix, subject, CONDUCTIVITY_FORMS)
    if numbers[0] < 0:
        raise MicroStudioError(f"{subject} is {numbers[0]:g}; give a positive one, or 0 for an insulator.")
    return numbers[0] * np.eye(3)


def _definite(matrix: np.ndarray, subject: str, order: str) -> np.ndarray:
    if np.linalg.eigvalsh(matrix)[0] <= 1e-12 * abs(matrix).max():
        raise MicroStudioError(f"{subject} is not positive definite; check the numbers and their order: {order}.")
    return matrix


def slip_law(text: str, phase: str) -> SlipLaw:
    subject = f"The slip law of {phase}"
    if preset := SLIP_LAWS.get(preset_name(text)):
        return preset
    law = SlipLaw(*_numbers(text, (5, 6, 7), subject, f"{', '.join(SLIP_LAWS)}, or {SLIP_FORM}"))  # type: ignore[arg-type]
    if not (0 < law.strength <= law.saturation and law.hardening >= 0 and 1 <= law.exponent <= 200):
        raise MicroStudioError(
            f"{subject} is {text}; it needs 0 < strength ≤ saturation, a hardening of 0 or more, and N from 1 to 200."
        )
    if min(law.curvature, law.rate) <= 0 or law.latent < 0:
        raise MicroStudioError(f"{subject} is {text}; A and the rate must be positive, and the latent ratio 0 or more.")
    return law

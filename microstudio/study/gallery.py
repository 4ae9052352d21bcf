"""The synthetic samples that ship with the application. packaging/make_gallery.py draws them."""

from pathlib import Path

from microstudio.core.errors import MicroStudioError
from microstudio.resources import FOLDER

PREFIX = "gallery:"

EXEMPLARS = {
    "sandstone": ("Sandstone", "Compacted quartz grains and their pores"),
    "grains": ("Etched grains", "A closed net of grain boundaries"),
    "lamellae": ("Lamellae", "Pearlite colonies, in grey as an SEM shows them"),
    "fibres": ("Fibres", "A section across a fibre composite"),
    "electrode": ("Electrode", "Pores, active particles and binder"),
    "colour-grains": ("Colour grains", "A polycrystal in orientation colours"),
    "ebsd": ("EBSD map", "Annealed copper with twins and a cube texture"),
    "grain-growth": ("Grain growth", "A movie of grains whose boundaries move by their curvature"),
    "spinodal": ("Spinodal", "A movie of two phases that separate from noise and coarsen"),
}
MODELS = {
    "sandstone-model": (
        "Sandstone automaton",
        "A trained model that heals; its pores have the right amount, not shape",
    ),
    "fibres-model": ("Fibres automaton", "A trained model that heals; its fibres are less round than these"),
}
SAMPLES = EXEMPLARS | MODELS
_ARRAYS = ("ebsd", "grain-growth", "spinodal", *MODELS)
FIRST_SAMPLE = PREFIX + "sandstone"


def sample_path(name: str) -> Path:
    if name not in SAMPLES:
        raise MicroStudioError(f"The gallery has no sample {name!r}; choose from {', '.join(SAMPLES)}.")
    return FOLDER / "gallery" / f"{name}.{'npz' if name in _ARRAYS else 'png'}"

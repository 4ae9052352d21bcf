"""The settings of the MRF method. The defaults are the papers'."""

from dataclasses import dataclass

from microstudio.core.options import option
from microstudio.synthesis.window_options import WindowOptions, window_rule


@dataclass(frozen=True)
class MrfOptions(WindowOptions):
    window_rule: str = window_rule("zero")
    leeway: float = option(
        0.3,
        "Leeway",
        "A pixel is drawn from all matches whose distance exceeds the best by at most this share.",
        float,
        limits=(0, 2),
    )
    threshold: float = option(
        0.1,
        "Threshold",
        "A pixel whose match is farther than this waits for more neighbours. It rises by a tenth when all wait.",
        float,
        limits=(0.001, 1),
    )
    optimise_every: int = option(
        5,
        "Optimise every",
        "In a movie, the source map is fitted anew once in this many frames, with the window that the rule then gives.",
        int,
        unit="frames",
        limits=(1, 1000),
    )

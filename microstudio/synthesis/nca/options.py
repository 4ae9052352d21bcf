"""The settings for training an automaton, and for growing material from it."""

from dataclasses import dataclass

from microstudio.core.options import option
from microstudio.synthesis.smooth_options import SmoothOptions


@dataclass(frozen=True)
class TrainingOptions(SmoothOptions):
    training_steps: int = option(
        1500, "Training steps", "How long an automaton is trained for, in all.", int, limits=(1, 100_000)
    )
    tile: int = option(
        64,
        "Tile",
        "The side of the samples that it is trained on. Large features need more.",
        int,
        unit="px",
        limits=(16, 256),
    )
    far_sight: bool = option(
        True,
        "Far sight",
        "Cells see 15 pixels far, and grow on smooth noise, which large and uneven features need. "
        "Without it the automaton is the paper's. A model keeps its own.",
        bool,
    )


@dataclass(frozen=True)
class NcaOptions(TrainingOptions):
    """Those of training count only where the exemplar is no model yet."""

    steps: int = option(
        48, "Steps", "How long the automaton runs. Large features take longer to form.", int, limits=(1, 100_000)
    )

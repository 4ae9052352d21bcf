"""A neural cellular automaton, with the picture that it was trained on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from microstudio.core.microstructure import Microstructure

HIDDEN_CHANNELS, NEURONS, FILTERS = 11, 120, 4
# What an automaton that sees far has beside the paper's inputs.
FAR_INPUTS = 12


@dataclass(frozen=True, eq=False)
class Automaton:
    """`weights` is flat: a layer [inputs + 1, neurons] with its biases last, then one [neurons, channels]."""

    channels: int
    weights: np.ndarray
    # Adam's two moments, and the loss at each step, so that training can go on.
    moments: np.ndarray
    losses: np.ndarray
    recipe: Mapping[str, Any]

    @staticmethod
    def size(channels: int, sees_far: bool = False) -> int:
        return (FILTERS * channels + FAR_INPUTS * sees_far + 1 + channels) * NEURONS

    @property
    def sees_far(self) -> bool:
        return len(self.weights) > self.size(self.channels)

    @property
    def steps(self) -> int:
        return len(self.losses)


def layers_of(weights: np.ndarray, channels: int) -> tuple[np.ndarray, np.ndarray]:
    """Views of the flat weights."""
    split = len(weights) - channels * NEURONS
    return weights[:split].reshape(-1, NEURONS), weights[split:].reshape(NEURONS, channels)


def visible_channels(picture: Microstructure) -> int:
    return len(picture.phases) if len(picture.phases) > 2 else 1


@dataclass(frozen=True, eq=False, repr=False)
class Model(Microstructure):
    """A trained automaton. As a `Microstructure` it is its exemplar, which gives its phases and scale.

    Attributes
    ----------
    losses : ndarray
        At each step of its training.
    """

    automaton: Automaton = field(kw_only=True)

    @classmethod
    def of(cls, picture: Microstructure, automaton: Automaton) -> "Model":
        return cls(**{one.name: getattr(picture, one.name) for one in fields(Microstructure)}, automaton=automaton)

    def __repr__(self) -> str:
        return f"<Microstructure {self.name!r}: an automaton, trained for {self.automaton.steps} steps>"

    @property
    def losses(self) -> np.ndarray:
        return self.automaton.losses

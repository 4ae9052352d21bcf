"""A model as NPZ: its exemplar as any other picture, and the automaton in further members."""

import json
import zipfile
from collections.abc import Callable

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.core.model import HIDDEN_CHANNELS, Automaton, Model, visible_channels

VERSION, INDEX = 2, "automaton"
_IN_INDEX = ("channels", "sees_far", "recipe")
_ARRAYS = ("weights", "moments", "losses")


def arrays_of(automaton: Automaton) -> dict[str, np.ndarray]:
    index = json.dumps({"version": VERSION} | {name: getattr(automaton, name) for name in _IN_INDEX})
    return {INDEX: np.frombuffer(index.encode("ascii"), np.uint8)} | {
        name: getattr(automaton, name) for name in _ARRAYS
    }


def restored(picture: Callable[[], Microstructure], array: Callable[[str], np.ndarray], name: str) -> Model:
    try:
        index = json.loads(array(INDEX).tobytes())
        if index["version"] > VERSION:
            raise MicroStudioError(
                f"{name} is a model of version {int(index['version'])}, from a newer MicroStudio; update it."
            )
        found, channels = picture(), int(index["channels"])
        size = Automaton.size(channels, bool(index.get("sees_far")))
        weights, moments, losses = (array(key).astype(np.float32) for key in _ARRAYS)
        is_sound = (weights.shape, moments.shape, losses.ndim) == ((size,), (2, size), 1) and len(found.shape) == 2
        is_sound &= found.kind in ("labels", "grey") and channels == visible_channels(found) + HIDDEN_CHANNELS
        if is_sound and all(np.isfinite(one).all() for one in (weights, moments, losses)) and moments[1].min() >= 0:
            return Model.of(found, Automaton(channels, weights, moments, losses, dict(index["recipe"])))
    except MicroStudioError:
        raise
    except (ValueError, TypeError, LookupError, zipfile.BadZipFile):
        pass
    raise MicroStudioError(f"{name} is a damaged model, or another program's; copy it again, or train a new one.")

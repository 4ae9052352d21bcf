"""Train an automaton on an exemplar, or go on with a model."""

from collections.abc import Mapping
from pathlib import Path

from microstudio.core.microstructure import Microstructure
from microstudio.core.model import Model
from microstudio.core.progress import Job, step
from microstudio.study import requesting, work
from microstudio.study.outputs import check_name
from microstudio.study.run_settings import MethodSetting, RunSettings
from microstudio.synthesis import registry
from microstudio.synthesis.nca.options import TrainingOptions


def check_path(path: Path) -> None:
    check_name(path, "a model", ".npz")


def options_of(exemplar: Microstructure) -> TrainingOptions:
    """Return the options that a model was trained with, or the defaults for a picture."""
    own = exemplar.automaton.recipe.get("options") if isinstance(exemplar, Model) else None
    if not isinstance(own, Mapping):
        return TrainingOptions()
    return TrainingOptions.of({name: value for name, value in own.items() if name in TrainingOptions.declared()})


def train(exemplar: Microstructure, options: TrainingOptions, seed: int | None) -> Job[Model]:
    # It refuses whatever the method could not grow from.
    shape = (options.tile,) * len(exemplar.still.shape)
    request = requesting.request((exemplar,), RunSettings(shape, MethodSetting.of("nca"), seed, periodic=True))
    yield from step(work.WARMING_UP, registry.warm_up, "nca", exemplar.kind, "picture")
    from microstudio.synthesis.nca.training import training

    return (yield from training(exemplar, options, request.seed))

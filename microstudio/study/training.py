"""Train an automaton on an exemplar, or go on with a model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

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


def options_for(exemplar: Microstructure, given: Mapping[str, Any]) -> TrainingOptions:
    """A model keeps those that it was trained with, unless others are given."""
    own = exemplar.automaton.recipe.get("options") if isinstance(exemplar, Model) else None
    known = (
        {name: value for name, value in own.items() if name in TrainingOptions.declared()}
        if isinstance(own, Mapping)
        else {}
    )
    return TrainingOptions.of(known | dict(given))


def train(exemplar: Microstructure, given: Mapping[str, Any], seed: int | None) -> Job[Model]:
    options = options_for(exemplar, given)
    # It refuses whatever the method could not grow from.
    shape = (options.tile,) * len(exemplar.still.shape)
    request = requesting.request((exemplar,), RunSettings(shape, MethodSetting.of("nca"), seed, periodic=True))
    yield from step(work.WARMING_UP, registry.warm_up, "nca", exemplar.kind, "picture")
    from microstudio.synthesis.nca.training import training

    return (yield from training(exemplar, options, request.seed))

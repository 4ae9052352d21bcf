"""The `train` command."""

import time
from argparse import Namespace

from microstudio import formats
from microstudio.cli.flags import options_given
from microstudio.cli.inputs import Answer, open_one, protect_inputs
from microstudio.core.model import Model
from microstudio.core.progress import Job, Progress, relay
from microstudio.study import summary, training
from microstudio.synthesis.nca.options import TrainingOptions

_SAVED_EVERY_SECONDS = 20


def run(given: Namespace) -> Job[Answer]:
    training.check_path(given.output)
    exemplar = yield from open_one(given)
    if not isinstance(exemplar, Model):
        protect_inputs(given)
    start = saved = time.perf_counter()

    def save_meanwhile(progress: Progress) -> Progress:
        """So that an interrupted run can go on."""
        nonlocal saved
        if progress.preview is not None and time.perf_counter() > saved + _SAVED_EVERY_SECONDS:
            formats.write(progress.preview(), given.output)
            saved = time.perf_counter()
        return progress

    options = training.options_of(exemplar).updated(options_given(given, TrainingOptions))
    model = yield from relay(training.train(exemplar, options, given.seed), save_meanwhile)
    seconds, notes = time.perf_counter() - start, formats.write(model, given.output)
    fields = {
        "seconds": seconds,
        "seed": model.automaton.recipe["seed"],
        "losses": model.losses.tolist(),
        "output": str(given.output),
        "warnings": [*model.warnings, *notes],
    }
    return fields, [f"Saved {given.output}: {summary.facts(model)}, in {seconds:.0f} s"]

"""Properties and local fields, as jobs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.core.progress import Job, Progress, part, relay, step
from microstudio.formats import vti
from microstudio.properties import answer, local
from microstudio.properties.monitor import Monitor
from microstudio.properties.question import Question
from microstudio.properties.results import Plasticity, Properties
from microstudio.study.outputs import check_name

Value = TypeVar("Value")


def _watched(monitor: Monitor, name: str, work: Callable[..., Value], *arguments: Any) -> Job[Value]:
    def report(progress: Progress) -> Progress:
        load, history = next((one for one in reversed(monitor.residuals.items()) if one[1]), ("", []))
        stage = f"{name}, {load}: residual {history[-1]:.0e} after {len(history) - 1:,}" if history else progress.stage
        return replace(progress, done=monitor.done, stage=stage)

    return relay(step(Progress(0, f"Setting up {name} (slow only the first time)"), work, *arguments), report)


def _settled(question: Question, pictures: Sequence[Microstructure]) -> Question:
    for picture in pictures:
        if isinstance(picture, Movie):
            raise MicroStudioError(f"{picture.name} is a movie; choose one of its frames (`at=N`).")
    return answer.settled(question, pictures)


def properties(
    pictures: Sequence[Microstructure],
    question: Question,
    monitor: Monitor | None = None,
    known: Sequence[Properties] = (),
) -> Job[list[Properties]]:
    """Of an exemplar, and perhaps of a result on the same terms. What is `known` is not solved again."""
    monitor, question, found = monitor or Monitor(), _settled(question, pictures), []
    for place, picture in enumerate(pictures):
        if same := [one for one in known if one.picture is picture and one.question == question]:
            found.append(same[0])
            continue
        monitor.plan(1)
        job = _watched(monitor, picture.name, answer.answer, picture, question, monitor)
        found.append((yield from part(job, place / len(pictures), (place + 1) / len(pictures))))
    return found


def local_fields(
    picture: Microstructure, question: Question, tested: Plasticity | None = None, monitor: Monitor | None = None
) -> Job[dict[str, np.ndarray]]:
    monitor = monitor or Monitor()
    return _watched(monitor, picture.name, local.fields_of, picture, _settled(question, [picture]), monitor, tested)


def check_fields_path(path: Path) -> None:
    check_name(path, "local fields", ".vti")


def save_fields(picture: Microstructure, fields: dict[str, np.ndarray], path: Path) -> None:
    """With the material, so that ParaView can select a phase."""
    check_fields_path(path)
    with replacing(path) as file:
        vti.write(picture, file, fields=fields)

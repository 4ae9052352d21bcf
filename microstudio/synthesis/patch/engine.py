"""The patch method: which run does a task, and how to get its kernels compiled."""

import numpy as np

from microstudio.core.fields import Field, Key
from microstudio.core.microstructure import POLYCRYSTALS, Kind, Microstructure, Phase
from microstudio.core.progress import Job, finish
from microstudio.synthesis.guide import Guide
from microstudio.synthesis.patch.guided.engine import GuidedRun
from microstudio.synthesis.patch.options import PatchOptions
from microstudio.synthesis.patch.picture import PictureRun
from microstudio.synthesis.patch.polycrystal.flat import FlatRun
from microstudio.synthesis.patch.polycrystal.solid import SolidRun
from microstudio.synthesis.patch.tones import fade
from microstudio.synthesis.patch.volume.from_sections import SectionsRun
from microstudio.synthesis.patch.volume.from_volume import VolumeRun
from microstudio.synthesis.request import Request, Task


def run(request: Request) -> Job[Microstructure]:
    if request.guide is not None:
        return GuidedRun(request).job()
    if request.exemplar.is_polycrystal:
        return (FlatRun if request.task == "picture" else SolidRun)(request).job()
    if request.task == "picture":
        return PictureRun(request).job()
    return SectionsRun(request).job() if request.task == "sections" else VolumeRun(request).job()


def warm_up(kind: Kind, task: Task) -> None:
    """Run every kernel that this task needs: on a tiny net of cells, or on smooth waves."""
    if kind in POLYCRYSTALS:
        _warm_up_polycrystals(task)
        return
    y, x = np.indices((80, 80))
    net = ((y % 16 == 5) | ((x + y // 7) % 15 == 5)).astype(np.uint8)
    waves = np.sin(x * y / 600) + np.sin(x / 9)
    if task == "picture" and kind != "labels":
        pixel = np.zeros((1, 1, 4), np.uint8)
        fade(np.zeros((1, 1), np.int32), pixel, pixel, 1, 1)
    samples = [net] if kind == "labels" else [waves]
    if task == "sections":  # rods are made as a picture; of these samples one is tessellated, and one annealed
        warm_up(kind, "picture")
        samples = [net, (waves > 0).astype(np.uint8)] if kind == "labels" else [waves, waves - 4 * net]
    for sample in samples:
        data = np.array([sample[k : k + 32, :32] for k in range(32)]) if task == "volume" else sample
        phases = (Phase(0, "", ""), Phase(1, "", "")) if kind == "labels" else ()
        exemplar = Microstructure(data, "labels" if phases else "grey", phases=phases)
        shape = (48, 48) if task == "picture" else (24, 24, 24)
        finish(
            run(Request((exemplar,), shape, "patch", PatchOptions(effort=0.25), seed=0, periodic=task == "sections"))
        )


def _warm_up_polycrystals(task: Task) -> None:
    """Colours take the same kernels as orientations, and need no symmetry to be looked up."""
    y, x = np.indices((32, 32), np.int32)
    numbers = 1 + y // 6 * 8 + (x + y // 6) // 6
    colours = (numbers[..., None] * np.array([37, 91, 53])).astype(np.uint8)
    exemplar = Microstructure(numbers, "grains", companions={"colour": colours})
    shape = (32, 32) if task == "picture" else (16, 16, 16)
    finish(run(Request((exemplar,), shape, "patch", PatchOptions(effort=0.25), seed=0)))


def warm_up_guided(kind: Kind, task: Task) -> None:
    if task == "sections":
        warm_up(kind, task)
    y, x = np.indices((80, 80))
    net = ((y % 16 == 5) | ((x + y // 7) % 15 == 5)).astype(np.uint8)
    phases = (Phase(0, "", ""), Phase(1, "", "")) if kind == "labels" else ()
    exemplar = Microstructure(net, "labels" if phases else "grey", phases=phases)
    guide = Guide((Field.of(Key("orientation"), 30),), region=x < 9)
    finish(run(Request((exemplar,), net.shape, "patch", PatchOptions(effort=0.25), seed=0, guide=guide)))

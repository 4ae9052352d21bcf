"""The network whose features the Gram matrices are of."""

import logging
from typing import NamedTuple

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import user_path
from microstudio.core.progress import Job, Progress, step
from microstudio.descriptors.smooth import pretrained
from microstudio.descriptors.smooth.gram import Network
from microstudio.descriptors.smooth.loss import SEEDED
from microstudio.synthesis.smooth_options import SmoothOptions


class Features(NamedTuple):
    network: Network
    # The option's value that gives the same again, with a connection or without.
    name: str
    warnings: tuple[str, ...] = ()


def loading(options: SmoothOptions) -> Job[Features]:
    if options.features == "seeded" or not options.gram:
        return Features(SEEDED, "seeded")
    stage = Progress(0, "Loading the network")
    if options.network_folder:
        return Features(
            (yield from step(stage, pretrained.network_in, user_path(options.network_folder))), "pretrained"
        )
    try:
        if (path := (yield from step(stage, pretrained.downloaded))) is None:
            notice = f"Fetching {pretrained.MODEL} ({pretrained.MEGABYTES} MB) from Hugging Face, this once"
            logging.getLogger("microstudio").warning("%s. Seeded features go without it.", notice)
            path = yield from step(Progress(0, notice), pretrained.download)
        return Features((yield from step(stage, pretrained.network_in, path)), "pretrained")
    except MicroStudioError as error:
        if options.features == "pretrained":
            raise
        return Features(SEEDED, "seeded", (f"A seeded filter bank stood in for the pretrained network. {error}",))

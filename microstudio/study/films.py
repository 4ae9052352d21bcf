"""Write RGB frames as a still picture or a film."""

from collections.abc import Mapping
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import Image

from microstudio.core.files import replacing
from microstudio.formats.movie import saving
from microstudio.study.outputs import check_name

STILLS = {"PNG": (".png",)}
FILMS = {"MP4": (".mp4",), "GIF": (".gif",)}
_RATE = 20


def check_path(path: Path, kinds: Mapping[str, tuple[str, ...]]) -> None:
    check_name(path, "the view", *chain(*kinds.values()))


def write(frames: list[np.ndarray], path: Path) -> None:
    first, *rest = map(Image.fromarray, frames)
    rest = [image.resize(first.size) for image in rest]  # the window may have been resized meanwhile
    with replacing(path) as file:
        if path.suffix.lower() == ".png":
            first.save(file, "PNG")
        else:
            saving.FILMS[path.suffix.lower()](map(np.asarray, (first, *rest)), file, _RATE)

"""GIF."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

from microstudio.core.movie import Movie
from microstudio.formats.movie.assembly import movie_of
from microstudio.formats.recognise import Stored, Wanted


def read(path: Path, wanted: Wanted) -> Stored | Movie:
    """One frame is a picture, unless a movie is asked for."""
    delays: list[float] = []
    warnings: list[str] = []

    def frames(image: Image.Image) -> Iterator[Stored]:
        for index in count():
            try:
                image.seek(index)
                colours = np.asarray(image.convert("RGB"))
            except EOFError:
                return
            except (OSError, IndexError, ValueError):
                warnings.append(f"The GIF is truncated or damaged. Its first {index} frames could be read.")
                return
            delays.append(image.info.get("duration", 0))
            yield Stored(colours, True)

    with Image.open(path) as image:
        if not (wanted.is_movie or getattr(image, "is_animated", False)):
            return Stored(np.asarray(image.convert("RGB")), True)
        movie = movie_of(frames(image), path.name)
    clock = replace(movie.clock, rate=1000 / (float(np.median(delays)) or 100))
    return replace(movie, clock=clock, warnings=(*movie.warnings, *warnings))


def write(frames: Iterable[np.ndarray], file: BinaryIO, rate: float) -> None:
    """RGB bytes. Pillow's own writer would hold all frames in memory, and merge equal ones."""
    for index, frame in enumerate(frames):
        image = Image.fromarray(frame).quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
        if index == 0:
            file.writelines(GifImagePlugin.getheader(image.copy(), info={"loop": 0})[0])
        file.writelines(GifImagePlugin.getdata(image, duration=max(1000 / rate, 20), include_color_table=True))
    file.write(b";")

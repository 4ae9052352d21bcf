"""Write RGB frames as a still picture or a film."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from PIL import Image

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import check_destination, replacing

STILLS = {"PNG": (".png",)}
FILMS = {"MP4": (".mp4",), "GIF": (".gif",)}
_RATE = 20


def check_path(path: Path, kinds: Mapping[str, tuple[str, ...]]) -> None:
    check_destination(path)
    if (path.suffix.lower(),) not in kinds.values():
        raise MicroStudioError(f"Cannot save {path.name}; use {' or '.join(one for (one,) in kinds.values())}.")


def write(frames: list[np.ndarray], path: Path) -> None:
    first, *rest = map(Image.fromarray, frames)
    rest = [image.resize(first.size) for image in rest]  # the window may have been resized meanwhile
    with replacing(path) as file:
        if path.suffix.lower() == ".png":
            first.save(file, "PNG")
        elif path.suffix.lower() == ".gif":
            first.save(file, "GIF", save_all=True, append_images=rest, duration=1000 // _RATE, loop=0)
        else:
            with tempfile.TemporaryDirectory() as folder:
                _encode([first, *rest], encoded := Path(folder, "film.mp4"))
                with encoded.open("rb") as source:
                    shutil.copyfileobj(source, file)


def _encode(images: list[Image.Image], path: Path) -> None:
    import imageio_ffmpeg

    width, height = (side // 2 * 2 for side in images[0].size)  # as H.264 needs
    writer = imageio_ffmpeg.write_frames(str(path), (width, height), fps=_RATE, quality=7, macro_block_size=2)
    writer.send(None)
    for image in images:
        writer.send(image.crop((0, 0, width, height)).tobytes())
    writer.close()

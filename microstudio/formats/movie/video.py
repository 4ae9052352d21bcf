"""MP4, AVI and their like, through the FFmpeg program."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import IO, BinaryIO

import numpy as np

from microstudio.core.children import NO_WINDOW
from microstudio.core.errors import MicroStudioError
from microstudio.core.movie import Movie
from microstudio.formats.movie.assembly import movie_of
from microstudio.formats.recognise import Stored, Wanted

# A file that only looks like a video could otherwise name other files or addresses to read.
_ONLY_VIDEOS = ("-protocol_whitelist", "file", "-format_whitelist", "mov,avi,matroska")


def _program() -> list[str]:
    import imageio_ffmpeg

    return [imageio_ffmpeg.get_ffmpeg_exe(), "-hide_banner", "-nostdin", "-nostats"]


def read(path: Path, _: Wanted) -> Movie:
    source = [*_ONLY_VIDEOS, "-i", f"file:{path.resolve()}"]
    header = subprocess.run([*_program(), *source], capture_output=True, creationflags=NO_WINDOW).stderr.decode(
        errors="replace"
    )
    stream = _video_stream(header, path.name)
    rate = float(found[1]) if (found := re.search(r"([\d.]+) fps", stream)) else None
    is_deep = bool(re.search(r"\bgray1\d", stream))
    command = [*_program(), "-v", "error", *source, "-map", "0:v:0", "-fps_mode", "passthrough", "-f", "image2pipe"]
    command += ["-sws_flags", "accurate_rnd+full_chroma_int", "-c:v", "pgm" if is_deep else "ppm"]
    command += ["-pix_fmt", "gray16be" if is_deep else "rgb24", "-"]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, creationflags=NO_WINDOW) as process,
    ):
        assert process.stdout is not None
        try:
            movie = movie_of(_frames(process.stdout), path.name, rate)
        finally:
            process.kill()
        log.seek(0)
        complaints = log.read().decode(errors="replace")
    tints = [np.ptp(one.data, axis=-1).mean() for one in movie.frames(movie.spread(9))]
    if movie.kind == "colour" and np.median(tints) < 1 and max(tints) < 4:
        # What little colour it has is the codec's noise.
        movie = movie.with_frames(replace(one, data=one.data[..., 1], kind="grey") for one in movie.frames())
    return replace(movie, warnings=(*movie.warnings, *_on_damage(complaints, header, movie.count, rate)))


def _video_stream(header: str, name: str) -> str:
    if "moov atom not found" in header:
        raise MicroStudioError(
            f"{name} is truncated before its index of frames, so none can be read; copy or export it again."
        )
    if "Input #0" not in header:
        raise MicroStudioError(f"{name} is a truncated or damaged video; copy or export it again.")
    if (stream := re.search(r"Stream #.*: Video: (.*)", header)) is None:
        raise MicroStudioError(f"{name} holds no video; choose another file.")
    if stream[1].startswith("none"):
        codec = f" ({tag[1]})" if (tag := re.search(r"\((\S+) /", stream[1])) else ""
        raise MicroStudioError(f"{name} has an unknown codec{codec}; export it as H.264 MP4 or as a TIFF stack.")
    return stream[1]


def _frames(stream: IO[bytes]) -> Iterator[Stored]:
    """Each is a Netpbm picture, which says its own size."""
    while magic := stream.readline().strip():
        width, height = map(int, stream.readline().split())
        shape, kind = (
            (height, width, *[3] * (magic == b"P6")),
            np.dtype("u1" if int(stream.readline()) < 256 else ">u2"),
        )
        content = stream.read(size := int(np.prod(shape)) * kind.itemsize)
        if len(content) == size:
            yield Stored(np.frombuffer(content, kind).reshape(shape), magic == b"P6")


def _on_damage(complaints: str, header: str, count: int, rate: float | None) -> list[str]:
    if not re.search("partial|invalid|corrupt|error|overread|truncat|prematurely|damaged", complaints, re.I):
        return []
    length = re.search(r"Duration: (\d+):(\d+):([\d.]+)", header)
    promised = round(np.dot(list(map(float, length.groups())), (3600, 60, 1)) * rate) if length and rate else 0
    of = f" of about {promised}" * (promised > count)
    return [f"The video is truncated or damaged. {count} frames{of} could be read, and the last may be incomplete."]


def write(frames: Iterable[np.ndarray], file: BinaryIO, rate: float) -> None:
    """RGB bytes as H.264, which needs even sides: an odd one gets its last line twice."""
    first = next(frames := iter(frames))
    padding = [(0, side % 2) for side in first.shape[:2]]
    height, width = (side + side % 2 for side in first.shape[:2])
    with tempfile.TemporaryDirectory() as folder:
        command = [*_program(), "-v", "quiet", "-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}"]
        command += ["-r", f"{rate:g}", "-i", "-", "-c:v", "libx264", "-preset", "fast", "-crf", "14"]
        command += ["-pix_fmt", "yuv420p", "-movflags", "+faststart", str(encoded := Path(folder, "film.mp4"))]
        with subprocess.Popen(command, stdin=subprocess.PIPE, creationflags=NO_WINDOW) as process:
            assert process.stdin is not None
            for frame in chain([first], frames):
                process.stdin.write(np.pad(frame, [*padding, (0, 0)], "edge").tobytes())
        if process.returncode:
            raise OSError("FFmpeg could not encode it")
        with encoded.open("rb") as source:
            shutil.copyfileobj(source, file)

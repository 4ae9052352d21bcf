import subprocess
import warnings
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
import pyvista
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageSequence

import microstudio as ms
from tests.materials import real_file
from tests.movies import coarsening, coloured, growing, plotted, write_gif

FRAMES = coarsening(6, (48, 64))


def saved(movie, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ms.save(movie, path)
    return path


def encoded(path, frames, *options):
    height, width = frames.shape[1:]
    source = ["-f", "rawvideo", "-pix_fmt", "gray", "-s", f"{width}x{height}", "-i", "-"]
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", *source, *options, str(path)]
    subprocess.run(command, input=frames.tobytes(), check=True, capture_output=True)
    return path


@given(st.sampled_from(["labels", "grey", "colour"]), st.booleans(), st.integers(2, 5), st.integers(0, 9))
def test_a_tiff_stack_comes_back_whole(tmp_path, kind, is_solid, count, seed):
    shape = (count, *[5] * is_solid, 9, 11, *[3] * (kind == "colour"))
    data = np.random.default_rng(seed).integers(0, 3 if kind == "labels" else 250, shape, np.uint8)
    movie = ms.load(data, axes="tzyx" if is_solid else "tyx", pixel_size=0.5, time_step=0.25, find_picture=False)
    back = ms.load(saved(movie, tmp_path / "m.tif"))
    assert (back.kind, back.axes, back.spacing) == (kind, movie.axes, movie.spacing)
    assert np.array_equal(back.data, data)
    assert np.array_equal(tifffile.imread(tmp_path / "m.tif"), data)
    assert back.times.tolist() == [0.25 * k for k in range(count)]


def test_a_stack_of_the_first_version_opens():
    movie = ms.load(Path(__file__).parent / "fixtures" / "movie_v1.tif")
    assert (movie.axes, movie.shape, movie.spacing, movie.times[1]) == ("tyx", (3, 16, 20), (0.5, 0.5), 2)
    assert [phase.name for phase in movie.phases] == ["α", "β"]
    assert movie.recipe["seed"] == 1


def test_other_programs_read_what_is_saved(tmp_path):
    movie = ms.load(FRAMES, axes="tyx", time_step=2, phase_colours=("#000000", "#ffffff"))
    assert np.array_equal(np.load(saved(movie, tmp_path / "m.npy")), FRAMES)
    with Image.open(saved(movie, tmp_path / "m.gif")) as gif:
        assert np.array_equal([np.array(one.convert("L")) for one in ImageSequence.Iterator(gif)], 255 * FRAMES)
    assert np.mean(ms.load(saved(movie, tmp_path / "m.mp4"), phases=2).data == FRAMES) > 0.995
    series = pyvista.get_reader(saved(movie, tmp_path / "m.pvd"))
    assert series.time_values == [0, 2, 4, 6, 8, 10]
    series.set_active_time_value(6)
    assert np.array_equal(series.read()[0].active_scalars.reshape(48, 64), FRAMES[3])


def test_a_gif_keeps_repeated_frames_and_exact_colours(tmp_path):
    frames = coloured(growing(3)).repeat(2, 0)
    back = ms.load(saved(ms.load(frames, axes="tyx"), tmp_path / "m.gif"))
    assert np.array_equal(back.data, frames)


def test_a_folder_of_frames_is_in_natural_order(tmp_path):
    for index, frame in enumerate(FRAMES):
        Image.fromarray(frame * 255).save(tmp_path / f"t{5 * index}.png")
    assert np.array_equal(ms.load(tmp_path, axes="tyx").data, FRAMES * 255)
    Image.fromarray(FRAMES[0, :40] * 255).save(tmp_path / "t99.png")
    with pytest.raises(ms.MicroStudioError, match=r"t99\.png.*40×64"):
        ms.load(tmp_path, axes="tyx")


def test_one_frame_is_no_movie(tmp_path):
    with pytest.raises(ms.MicroStudioError, match="one frame"):
        ms.load(FRAMES[:1], axes="tyx")
    with pytest.raises(ms.MicroStudioError, match="one frame"):
        ms.load(encoded(tmp_path / "one.avi", FRAMES[:1] * 255), axes="tyx")


@pytest.mark.parametrize("name", ["m.avi", "m.mp4", "m.gif"])
def test_what_is_left_of_a_truncated_file_opens_with_a_warning(tmp_path, name):
    frames = coarsening(30) * 255
    path = encoded(tmp_path / name, frames, *["-movflags", "faststart", "-g", "3"] * (name == "m.mp4"))
    assert not any("truncated" in text for text in ms.load(path).warnings)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    movie = ms.load(path, phases=2)
    assert 3 < movie.count < 30
    assert np.mean((movie.data > 0) == (frames[: movie.count] > 0), axis=(1, 2)).min() > 0.98
    assert any("truncated" in text for text in movie.warnings)


def test_a_video_without_its_index_or_in_an_unknown_codec_says_so(tmp_path):
    content = encoded(tmp_path / "m.mp4", FRAMES * 255).read_bytes()
    (tmp_path / "cut.mp4").write_bytes(content[: len(content) // 2])
    with pytest.raises(ms.MicroStudioError, match="index"):
        ms.load(tmp_path / "cut.mp4")
    content = encoded(tmp_path / "m.avi", FRAMES * 255, "-c:v", "mjpeg").read_bytes()
    (tmp_path / "odd.avi").write_bytes(content.replace(b"MJPG", b"QQZZ"))
    with pytest.raises(ms.MicroStudioError, match=r"codec.*QQZZ"):
        ms.load(tmp_path / "odd.avi")


def test_the_picture_is_found_inside_a_plot_and_its_pixels_are_unstretched(tmp_path):
    frames = coarsening(8, (60, 70)) * 200 + 20
    write_gif(tmp_path / "plot.gif", plotted(frames))
    found = ms.load(tmp_path / "plot.gif")
    assert np.abs(np.subtract(found.shape, frames.shape)).max() <= 2
    assert "margins were cut off" in found.warnings[-1]
    assert np.array_equal(ms.load(tmp_path / "plot.gif", crop=(36, 21, 280, 180), grid=(70, 60)).data, frames)
    assert ms.load(tmp_path / "plot.gif", find_picture=False).shape == plotted(frames).shape


def test_one_threshold_serves_all_frames():
    rising = np.linspace(0, 1, 64) < np.linspace(0.1, 0.9, 5)[:, None, None].repeat(32, 1)
    noisy = (60 + 120 * rising + np.random.default_rng(0).normal(0, 6, rising.shape)).astype(np.uint8)
    noisy[0] = noisy[0, :, -1:]
    rising[0] = False
    assert np.array_equal(ms.load(noisy, axes="tyx", phases=2, find_picture=False).data, rising)


def test_trimming_and_thinning_keep_the_times():
    movie = ms.load(FRAMES, axes="tyx", trim=(1, 5), every=2, time_step=3)
    assert movie.times.tolist() == [3, 9, 15]
    assert np.array_equal(movie.data, FRAMES[1::2])
    assert ms.load(FRAMES, axes="tyx", trim=(2, 2)).axes == "yx"
    with pytest.raises(ms.MicroStudioError, match="frames 0 to 5"):
        ms.load(FRAMES, axes="tyx", trim=(0, 6))


def test_only_a_frame_out_of_order_is_warned_of():
    frames = coarsening(16, (96, 96))
    assert not ms.load(frames, axes="tyx").warnings
    frames[11] = frames[0].T
    assert "Frame 11 is plainly out of order" in ms.load(frames, axes="tyx").warnings[0]


@pytest.mark.parametrize(
    ("name", "rows", "columns"),
    [
        ("grain_growth_axes.mp4", (164, 757), (101, 539)),
        ("spinodal_axes.mp4", (39, 465), (91, 632)),
        ("spinodal_margins.gif", (58, 427), (143, 513)),
    ],
)
def test_the_plots_of_real_movies_are_found(name, rows, columns):
    left, top, width, height = ms.load(real_file(f"movies/{name}"), trim=(0, 3)).origin["preparations"][0]["crop"]
    assert rows[0] <= top < top + height <= rows[1] + 1
    assert columns[0] <= left < left + width <= columns[1] + 1
    assert width * height > 0.85 * np.ptp(rows) * np.ptp(columns)

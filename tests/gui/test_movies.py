import numpy as np
import pytest
import tifffile
from PySide6.QtCore import Qt

import microstudio as ms
from microstudio.gui.prepare.dialog import PrepareDialog
from tests.gui.driver import wait
from tests.movies import coarsening, coloured, growing, plotted, write_gif


def open_movie(user, frames, **preparation):
    ms.save(
        ms.load(frames, axes="tzyx" if frames.shape[3:] > (3,) else "tyx", **preparation), user.folder / "movie.tif"
    )
    user.drop(user.folder / "movie.tif")


def set_size(user, *sides):
    bar = user.window.toolbar
    for spin, side in zip((bar.columns, bar.rows, bar.slices), sides, strict=False):
        user.type_into(spin, str(side))


def choose_scope(user, index):
    tabs = user.window.evidence.scope.tabs
    user.click(tabs, tabs.tabRect(index).center())
    user.wait_until_idle()


def test_a_movie_is_made_played_compared_and_saved(user):
    window, player, frames = user.window, user.window.player, coarsening()
    assert not player.isVisible()
    open_movie(user, frames, time_step=2.5)
    assert "8 frames, 2.5 s apart" in window.exemplar.facts.text()
    assert not window.toolbar.slices.isEnabled()
    set_size(user, 96, 80)
    user.reconstruct()
    result = user.outcome.result
    assert result.shape == (8, 80, 96)

    user.type_into(player.number, "2")
    user.click(player.forward)
    assert player.time.text() == "7.5 s"
    assert np.array_equal(window.canvas.section.data, result.data[3])
    assert np.array_equal(window.exemplar.view.section.data, frames[3])
    assert window.compare.plot.axes.x_label == "Time (s)"
    assert window.compare.plot_view.time_line.value() == 7.5

    choose_scope(user, 1)
    assert window.compare.verdict.text() == "7.5 s. " + ms.compare(frames[3], result.frame(3)).headline
    user.qtbot.keyClick(player.slider, Qt.Key.Key_End)
    user.wait_until(lambda: window.compare.verdict.text().startswith("17.5 s."))

    seen = []
    player.moved.connect(seen.append)
    user.pick(player.speed, "4×")
    user.click(player.play)
    user.wait_until(lambda: seen.count(0) > 1)
    user.click(player.loop)
    user.wait_until(lambda: not player.is_playing)
    assert player.index == 7

    user.choose(user.commands.save_result)
    user.answer_file_dialog("big.gif")
    assert ms.load(user.folder / "big.gif").shape == result.shape
    user.open_array(frames[0])
    assert not player.isVisible()
    assert window.toolbar.slices.isEnabled()
    assert not window.evidence.scope.isVisible()


def test_frames_are_watched_while_later_ones_are_made_and_a_stop_keeps_them(user):
    open_movie(user, coarsening(40).repeat(5, 0) ^ (np.random.default_rng(0).random((200, 64, 64)) < 0.002))
    set_size(user, 400, 400)
    user.press(user.commands.reconstruct)
    player = user.window.player
    user.wait_until(lambda: user.session.preview is not None and user.session.preview.count > 3)
    assert player.index == user.session.preview.count - 1
    user.qtbot.keyClick(player.slider, Qt.Key.Key_Home)
    wait(100)
    assert np.array_equal(user.window.canvas.section.data, user.session.preview.data[0])
    user.press(user.commands.stop)
    user.wait_until_idle()
    assert 3 < user.outcome.result.count < 200
    assert "unfinished" in user.window.compare.warnings.text()
    user.qtbot.keyClick(player.slider, Qt.Key.Key_End)
    assert player.index == user.outcome.result.count - 1


def test_two_times_of_coloured_grains(user):
    open_movie(user, coloured(growing()))
    scope, panel = user.window.evidence.scope, user.window.compare
    user.pick(panel.descriptor, "Grain count")
    assert panel.plot.traces[0].target[0] > panel.plot.traces[0].target[-1]
    choose_scope(user, 2)
    user.type_into(scope.other, "1")
    user.pick(panel.descriptor, "Young")
    user.wait_until(lambda: panel.plot.subject == "Frame 1")
    assert (panel.plot.other, "assigned" in panel.verdict.text()) == ("Frame 5", True)
    copper = panel.plot.traces[0].target.mean()
    user.pick(scope.crystal, "aluminium")
    user.wait_until(lambda: "aluminium" in panel.verdict.text())
    assert panel.plot.traces[0].target.mean() == pytest.approx(70, abs=3)
    assert copper > 100


def test_prepare_starts_with_the_picture_found_and_lets_it_be_corrected(user):
    write_gif(user.folder / "plot.gif", plotted(coarsening() * 200 + 20))
    user.drop(user.folder / "plot.gif")
    assert "margins were cut off" in user.window.exemplar.warnings.text()
    found = user.exemplar
    user.click(user.window.exemplar.prepare)
    user.wait_until_idle()
    user.accept(user.dialog(PrepareDialog))
    assert user.exemplar is found

    user.click(user.window.exemplar.prepare)
    dialog = user.dialog(PrepareDialog)
    controls = dialog.movie.numbers.controls
    user.type_into(dialog.movie.first, "1")
    for name, text in (("every", "2"), ("time_step", "0.5"), ("grid", "50x40")):
        user.type_into(controls[name], text)
    user.click(dialog.player.forward)
    user.wait_until_idle()
    shown = dialog.after.picture.data
    user.accept(dialog)
    assert user.exemplar.shape == (4, 40, 50)
    assert user.exemplar.times.tolist() == [0.5, 1.5, 2.5, 3.5]
    assert np.array_equal(user.exemplar.data[2], shown)


def test_a_plain_stack_is_read_as_a_movie_on_request(user):
    tifffile.imwrite(user.folder / "stack.tif", coarsening(20), metadata=None)
    user.drop(user.folder / "stack.tif")
    assert user.exemplar.axes == "zyx"
    user.choose(user.commands.as_movie)
    user.wait_until_idle()
    assert (user.exemplar.axes, user.window.player.isVisible()) == ("tyx", True)
    assert len(user.window.toolbar.shape) == 2


def test_an_evolving_volume_plays_in_the_3d_tab(user):
    open_movie(user, coarsening(4, (24, 24, 24)))
    set_size(user, 32, 32, 32)
    user.reconstruct()
    tab, player = user.window.volume, user.window.player
    assert user.outcome.result.shape == (4, 32, 32, 32)
    assert tab.isVisible()
    user.click(player.loop)
    user.click(player.play)
    user.wait_until(lambda: not player.is_playing and (tab.is_drawn or not tab.works))
    assert np.array_equal(tab.result.subject.pictures[0].data, user.outcome.result.data[3])
    assert np.array_equal(tab.exemplar.subject.pictures[0].data, user.exemplar.data[3])

"""The window under haste and chance."""

import gc
import random
import threading
from collections import Counter

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QLineEdit,
    QMessageBox,
    QSlider,
    QTabBar,
    QToolButton,
    QWidget,
)

import microstudio as ms
from microstudio.core.microstructure import Microstructure
from microstudio.gui.banner import Banner
from microstudio.gui.picture_view import PictureView
from microstudio.gui.volume.pane import Pane
from microstudio.study import work
from microstudio.study.project import file as project_file
from tests.gui.driver import LEFT, wait

CONTROLS = (
    QAbstractButton,
    QComboBox,
    QAbstractSpinBox,
    QTabBar,
    QSlider,
    QAbstractItemView,
    QLineEdit,
    PictureView,
    Pane,
)


class Monkey:
    def __init__(self, user, seed):
        self.user, self.window, self.chance, self.log = user, user.window, random.Random(seed), []
        (folder := user.folder / "in").mkdir()
        crop = (0, 0, 48, 40)
        for name, ending in (("sandstone", "tif"), ("electrode", "png"), ("lamellae", "png"), ("ebsd", "ang")):
            ms.save(ms.load(f"gallery:{name}", crop=crop), folder / f"{name}.{ending}")
        ms.save(ms.load("gallery:spinodal", crop=crop, trim=(5, 9)), folder / "movie.tif")
        ms.save(ms.load("gallery:sandstone").data[:96, :96].reshape(16, 24, 24), folder / "volume.vti")
        (folder / "broken.tif").write_bytes(b"II*\0 and no more")
        self.files = sorted(folder.iterdir())

    def act(self):
        chance, modal = self.chance, QApplication.activeModalWidget()
        dialogs = [one for one in self.window.findChildren(QDialog) if one.isVisible()]
        if isinstance(modal, QFileDialog):
            self.answer(modal)
        elif dialogs and chance.random() < 0.15:
            (modal or chance.choice(dialogs)).close()
        elif modal or (dialogs and chance.random() < 0.6):
            self.touch(modal or chance.choice(dialogs))
        else:
            acts = (self.touch, self.command, self.drop, self.reconstruct, self.stop, self.rest)
            chance.choices(acts, (8, 6, 1, 2, 1, 2))[0](self.window)
        while popup := QApplication.activePopupWidget():
            popup.close()
        wait(chance.choice((0, 0, 2, 20)))
        # Only to keep the runs short.
        self.window.toolbar.set_shape(tuple(min(length, 40) for length in self.window.toolbar.shape))

    def answer(self, dialog):
        saves = dialog.acceptMode() == QFileDialog.AcceptMode.AcceptSave
        if self.chance.random() < 0.2 or dialog.fileMode() == QFileDialog.FileMode.Directory:
            dialog.reject()
            return
        self.log.append(name := f"out{len(self.log)}" if saves else str(self.chance.choice(self.files)))
        dialog.findChild(QLineEdit).setText(name)
        # Qt's own question, as about replacing a file, would wait for an answer.
        QTimer.singleShot(200, dialog, lambda: [box.close() for box in dialog.findChildren(QMessageBox)])
        dialog.accept()

    def command(self, window):
        actions = [one for title in window.menuBar().actions() for one in title.menu().actions()]
        action = self.chance.choice(
            [one for one in actions if one.isEnabled() and one.text() not in ("", "&Quit") and not one.menu()]
        )
        self.log.append(action.text())
        self.user.choose(action)

    def drop(self, window):
        self.log.append(path := self.chance.choice(self.files))
        window.session.open(str(path))

    def reconstruct(self, window):
        window.commands.reconstruct.trigger()

    def stop(self, window):
        window.commands.stop.trigger()

    def rest(self, _):
        wait(150)

    def touch(self, top):
        usable = [
            one
            for one in top.findChildren(QWidget)
            if isinstance(one, CONTROLS) and one.isVisible() and one.isEnabled()
        ]
        usable = [one for one in usable if one.window() is top and not (isinstance(one, QToolButton) and one.menu())]
        chance, bot = self.chance, self.user.qtbot
        control = chance.choice(usable)
        self.log.append(
            f"{type(top).__name__}: {type(control).__name__} {control.accessibleName() or control.property('text')}"
        )
        here, there = (
            (chance.randrange(control.width() or 1), chance.randrange(control.height() or 1)) for _ in range(2)
        )
        if isinstance(control, QAbstractButton):
            bot.mouseClick(control, LEFT, pos=QPoint(min(8, control.width() // 2), control.height() // 2))
        elif isinstance(control, QComboBox | QAbstractSpinBox | QSlider):
            key = chance.choice((Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Down))
            for _ in range(chance.randint(1, 3)):
                bot.keyClick(control, key)
        elif isinstance(control, QLineEdit):
            if not isinstance(control.parent(), QAbstractSpinBox) and control.accessibleName() != "Scheduler":
                self.user.type_into(control, chance.choice(("", "0", "1", "0.3", "-2", "<b>", "2,3", "1e9")))
        elif isinstance(control, PictureView | Pane):
            self.user.drag_on(control.viewport() if isinstance(control, PictureView) else control, here, there)
        else:
            bot.mouseClick(getattr(control, "viewport", lambda: control)(), LEFT, pos=QPoint(*here))


@pytest.fixture
def surprises(monkeypatch):
    found, show = [], Banner.show_error

    def note(banner, error):
        found.extend([] if isinstance(error, ms.MicroStudioError) else [error])
        show(banner, error)

    monkeypatch.setattr(Banner, "show_error", note)
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda _: True)
    return found


def own_threads():
    """Those of the pools stay, for the next job."""
    return {one for one in threading.enumerate() if one.name.startswith("microstudio") and "pool" not in one.name}


def run_monkey(user, surprises, seed, count):
    before, monkey = own_threads(), Monkey(user, seed)
    user.drop(monkey.files[-2])
    try:
        for _ in range(count):
            monkey.act()
            if surprises:
                raise surprises[0]
    finally:
        print(*monkey.log[-25:], sep="\n")
    while dialogs := [one for one in user.window.findChildren(QDialog) if one.isVisible()]:
        dialogs[-1].reject()
        wait(1)
    for row in reversed(user.window.long_jobs.jobs.rows):
        if row.button.text() == "Cancel":
            row.button.click()
    user.window.player.hide()
    user.wait_until(lambda: user.window.stop() or user.session.runner.idle)
    assert (surprises, own_threads()) == ([], before)


def test_500_random_actions(user, surprises):
    run_monkey(user, surprises, 1, 500)


def test_twenty_presses_make_one_run_and_another_file_may_be_opened_meanwhile(user, surprises):
    user.open_array(ms.load("gallery:sandstone").data)
    user.window.toolbar.set_shape((1500, 1500))
    button = user.window.toolbar.widgetForAction(user.commands.reconstruct)
    for _ in range(20):
        user.qtbot.mouseClick(button, LEFT)
    user.wait_until(lambda: user.session.preview is not None or not user.session.is_running)
    user.open_array(ms.load("gallery:electrode").data, "other.tif")
    assert (user.exemplar.name, user.session.document.selected, surprises) == ("other", None, [])
    assert [len(entry.outcome.result.phases) for entry in user.session.document.entries] == [2]


@pytest.mark.parametrize("shape", [(160, 160), (32, 32, 32)])
def test_stopping_at_every_stage(user, surprises, shape):
    user.open_array(ms.load("gallery:sandstone").data[:128, :128])
    user.window.toolbar.set_shape(shape)
    stages = []
    user.session.progressed.connect(lambda _, stage: stages.append(stage))
    user.reconstruct()
    for wanted in dict.fromkeys(stages):
        link = user.session.progressed.connect(lambda _, stage, wanted=wanted: stage == wanted and user.window.stop())
        user.reconstruct()
        user.session.disconnect(link)
        assert (user.commands.reconstruct.isEnabled(), user.outcome.result.shape, surprises) == (True, shape, [])


def test_closing_during_a_save_sees_it_through(user):
    user.open_array(values := ms.load("gallery:sandstone").data)
    may_write = threading.Event()
    user.session.save("late.tif", lambda: may_write.wait() and ms.save(values, user.folder / "late.tif"))
    assert not user.window.close()
    may_write.set()
    user.wait_until(user.window.isHidden)
    assert np.array_equal(ms.load(user.folder / "late.tif").data, values)


def test_fifty_runs_leave_nothing_behind(user):
    def alive():
        user.wait_until_idle()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()
        pictures = (one for one in gc.get_objects() if isinstance(one, Microstructure))
        # Qt's styles start short animations of their own, as when a scroll bar or a progress bar shows.
        parts = (one for one in user.window.findChildren(QObject) if not one.inherits("QAbstractAnimation"))
        return Counter(type(one).__name__ for one in (*pictures, *parts))

    user.open_array(ms.load("gallery:sandstone").data[:64, :64])
    user.window.toolbar.set_shape((48, 48))
    counts = []
    for run in range(50):
        user.reconstruct()
        user.commands.remove.trigger()
        if run in (34, 49):  # by then, what Undo keeps has reached its limit
            wait(20)
            counts.append(alive())
    assert (counts[1] - counts[0]).total() < 15, counts[1] - counts[0]  # a leak adds at least one for each run


@pytest.mark.parametrize("names", [("slow.tif", "work.microstudio"), ("work.microstudio", "slow.tif")])
def test_of_two_files_the_one_dropped_last_is_open(user, monkeypatch, names):
    user.open_array(ms.load("gallery:sandstone").data[:48, :48], "slow.tif")
    user.open_array(ms.load("gallery:electrode").data[:48, :48], "work.tif")
    user.choose(user.commands.save_project)
    user.answer_file_dialog("work")
    user.open_array(ms.load("gallery:lamellae").data[:48, :48])
    reader, may_read = work if names[0] == "slow.tif" else project_file, threading.Event()
    read = reader.read
    monkeypatch.setattr(reader, "read", lambda *arguments: may_read.wait() and read(*arguments))
    try:
        user.drop(user.folder / names[0], waits=False)
        assert not user.commands.reconstruct.isEnabled()
        user.drop(user.folder / names[1], waits=False)
        user.wait_until(lambda: user.exemplar.name == names[1][:4])
    finally:
        may_read.set()
    user.wait_until_idle()
    assert (user.exemplar.name, user.commands.reconstruct.isEnabled()) == (names[1][:4], True)


def test_a_comparison_that_failed_is_tried_again(user, monkeypatch):
    def run_out(*_):
        raise MemoryError

    user.open_array(ms.load("gallery:sandstone").data[:64, :64])
    user.window.toolbar.set_shape((64, 64))
    with monkeypatch.context() as patch:
        patch.setattr(work, "with_comparison", run_out)
        user.reconstruct()
    assert ("out of memory" in user.window.banner.message.text(), user.outcome.comparison) == (True, None)
    user.choose(user.commands.remove)
    user.choose(user.commands.undo)
    user.wait_until_idle()
    assert user.outcome.comparison is not None

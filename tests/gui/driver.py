"""Works the window as a person does: with mouse and key events."""

import time

from PySide6.QtCore import QEvent, QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QLineEdit

import microstudio as ms
from microstudio.gui.preferences import Preferences
from microstudio.gui.window import MainWindow

LEFT, NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
CONTROL = Qt.KeyboardModifier.ControlModifier


def wait(milliseconds):
    """Unlike QTest's, this lets go of the GIL, as the running application does."""
    QTimer.singleShot(milliseconds, (loop := QEventLoop()).quit)
    loop.exec()


class Driver:
    def __init__(self, qtbot, folder):
        self.qtbot, self.folder = qtbot, folder
        preferences = Preferences(folder)
        preferences.set("folder", str(folder))
        self.window = MainWindow(preferences)
        self.session, self.commands = self.window.session, self.window.commands
        self.window.resize(1280, 720)
        self.window.show()
        qtbot.waitExposed(self.window)

    @property
    def outcome(self):
        return self.session.document.selected.outcome

    @property
    def exemplar(self):
        return self.session.document.exemplar.prepared

    def wait_until(self, condition):
        give_up = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < give_up
            wait(5)

    def wait_until_idle(self):
        wait(5)
        self.wait_until(lambda: self.session.runner.idle)

    def click(self, widget, position=None):
        assert widget.isVisible()
        assert widget.isEnabled()
        self.qtbot.mouseClick(widget, LEFT, pos=position or widget.rect().center())

    def press(self, action):
        self.click(self.window.toolbar.widgetForAction(action))

    def key(self, key, modifier=NO_KEYS):
        self.window.activateWindow()
        self.wait_until(self.window.isActiveWindow)
        self.qtbot.keyClick(self.window, key, modifier)

    def choose(self, action):
        """Click through the menu bar."""
        bar = self.window.menuBar()
        title = next(title for title in bar.actions() if action in title.menu().actions())
        self.click(bar, bar.actionGeometry(title).center())
        assert action.isEnabled()
        self.click(title.menu(), title.menu().actionGeometry(action).center())

    def type_into(self, widget, text):
        self.qtbot.keyClick(widget, Qt.Key.Key_A, CONTROL)
        self.qtbot.keyClicks(widget, text)
        self.qtbot.keyClick(widget, Qt.Key.Key_Tab)

    def drag(self, view, start, end):
        """Between two points of a pyqtgraph scene."""
        viewport, kind = view.viewport(), QEvent.Type
        nothing = Qt.MouseButton.NoButton
        steps = [(kind.MouseMove, 0, nothing, nothing), (kind.MouseButtonPress, 0, LEFT, LEFT)]
        steps += [(kind.MouseMove, share, nothing, LEFT) for share in (0.3, 0.6, 1)]
        for event, share, button, buttons in [*steps, (kind.MouseButtonRelease, 1, LEFT, nothing)]:
            point = QPointF(view.mapFromScene(start + (end - start) * share))
            QApplication.sendEvent(
                viewport, QMouseEvent(event, point, viewport.mapToGlobal(point), button, buttons, NO_KEYS)
            )
            wait(20)

    def stroke(self, view, *points, pause=0):
        """Through (row, column) places of the picture in a `BrushView`. One place is a click."""
        kind, nothing, viewport = QEvent.Type, Qt.MouseButton.NoButton, view.viewport()
        steps = [
            (kind.MouseButtonPress, points[0], LEFT, LEFT),
            *((kind.MouseMove, at, nothing, LEFT) for at in points[1:]),
        ]
        for event, (row, column), button, buttons in [*steps, (kind.MouseButtonRelease, points[-1], LEFT, nothing)]:
            at = view.to_screen.map(QPointF(column, row))
            QApplication.sendEvent(viewport, QMouseEvent(event, at, viewport.mapToGlobal(at), button, buttons, NO_KEYS))
            wait(pause)
        self.wait_until_idle()
        self.wait_until_idle()  # a regrowth starts on the next turn of the event loop

    def hover(self, view, point):
        nothing, place = Qt.MouseButton.NoButton, QPointF(point)
        move = QMouseEvent(QEvent.Type.MouseMove, place, view.mapToGlobal(place), nothing, nothing, NO_KEYS)
        QApplication.sendEvent(view.viewport(), move)

    def drag_on(self, widget, start, end, modifier=NO_KEYS):
        """Between two pixels of a plain widget."""
        kind, nothing = QEvent.Type, Qt.MouseButton.NoButton
        steps = [
            (kind.MouseButtonPress, 0, LEFT, LEFT),
            *((kind.MouseMove, share, nothing, LEFT) for share in (0.5, 1)),
        ]
        for event, share, button, buttons in [*steps, (kind.MouseButtonRelease, 1, LEFT, nothing)]:
            point = QPointF(*start) * (1 - share) + QPointF(*end) * share
            QApplication.sendEvent(
                widget, QMouseEvent(event, point, widget.mapToGlobal(point), button, buttons, modifier)
            )
            wait(20)

    def pick(self, combo, text):
        """With the arrow keys."""
        assert combo.isVisible()
        steps = combo.findText(text, Qt.MatchFlag.MatchStartsWith) - combo.currentIndex()
        for _ in range(abs(steps)):
            self.qtbot.keyClick(combo, Qt.Key.Key_Down if steps > 0 else Qt.Key.Key_Up)
        assert combo.currentText().startswith(text)

    def drop(self, path, onto=None, waits=True):
        content = QMimeData()
        content.setUrls([QUrl.fromLocalFile(str(path))])
        onto = onto or QPoint(600, 300)
        for event, place in ((QDragEnterEvent, onto), (QDropEvent, QPointF(onto))):
            QApplication.sendEvent(
                self.window.windowHandle(), event(place, Qt.DropAction.CopyAction, content, LEFT, NO_KEYS)
            )
        if waits:
            self.wait_until_idle()

    def open_array(self, array, name="sample.tif"):
        ms.save(array, self.folder / name)
        self.drop(self.folder / name)

    def reconstruct(self):
        self.press(self.commands.reconstruct)
        self.wait_until_idle()

    def dialog(self, kind):
        return next(dialog for dialog in self.window.findChildren(kind) if dialog.isVisible())

    def accept(self, dialog):
        box = dialog.findChild(QDialogButtonBox)
        self.click(next(button for button in box.buttons() if box.buttonRole(button) == box.ButtonRole.AcceptRole))
        self.wait_until_idle()

    def answer_file_dialog(self, name=None):
        dialog = self.dialog(QFileDialog)
        if name is not None:
            self.type_into(dialog.findChild(QLineEdit), name)
        self.accept(dialog)

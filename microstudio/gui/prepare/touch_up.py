"""A brush on the preview: give pixels to a phase, or leave them out."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QToolButton, QWidget

from microstudio.core.colours import to_rgb
from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.gui import theme
from microstudio.gui.brush_view import BrushView
from microstudio.gui.paint.controls import resize_brush, size_box
from microstudio.prepare.options import Preparation
from microstudio.study import guiding, retouch
from microstudio.study.painting.brush import Point, reach_of
from microstudio.study.painting.growing import kept_as_file

# In the marks, beside the phases' numbers.
_LEFT_OUT, _NOTHING = 255, 0


class TouchUp(QWidget):
    changed = Signal()

    def __init__(self, view: BrushView, shape: tuple[int, ...], start: Preparation, folder: Path) -> None:
        """`shape` is that of the picture before its crop. The masks are kept as files in `folder`."""
        super().__init__()
        self._view, self._folder, self._crop = view, folder, start.crop
        self._marks = _marks_of(start, shape)
        self._untouched = {name: getattr(start, name) for name in retouch.MASKS}
        self._history: list[np.ndarray] = []
        self._last: Point = (0, 0)
        self._colours = np.zeros((256, 4), np.uint8)
        self.paint, self.brush_size, self.undo = QComboBox(), size_box(12), QToolButton()
        self.paint.setAccessibleName("What the brush paints")
        self.paint.setToolTip(
            "<p>Brush over the preview. What is left out is filled in from the rest, and not learnt from.</p>"
        )
        self.paint.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        theme.set_icon(self.undo, "undo")
        self.undo.setAccessibleName("Undo the last stroke")
        self.undo.setToolTip("Undo the last stroke (Ctrl+Z)")
        self.undo.setShortcut("Ctrl+Z")
        self.undo.setEnabled(False)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.paint, self.brush_size, self.undo):
            layout.addWidget(widget, widget is self.paint)
        view.pressed.connect(self._press)
        view.dragged.connect(self._drag)
        view.released.connect(self.changed)
        view.sliced.connect(self._show_marks)
        view.resized.connect(partial(resize_brush, self.brush_size))
        self.undo.clicked.connect(self._take_back)
        self.paint.currentIndexChanged.connect(self._set_tool)
        self.brush_size.valueChanged.connect(self._set_tool)

    def files(self, phases: int) -> Callable[[], dict[str, Any]]:
        """A function, for another thread, that gives the two options. Marks of phases that are gone are left aside."""
        marks = self._marks.copy() if self._history else None

        def write() -> dict[str, str | None]:
            if marks is None:
                return self._untouched
            masks = (marks * (marks <= phases), marks == _LEFT_OUT)
            return {
                name: kept_as_file(mask, self._folder) if mask.any() else None
                for name, mask in zip(retouch.MASKS, masks, strict=True)
            }

        return write

    def show_picture(self, picture: Microstructure, crop: tuple[int, ...] | None) -> None:
        self._crop, chosen = crop, None if picture.is_polycrystal else self.paint.currentData()
        with QSignalBlocker(self.paint):
            self.paint.clear()
            self.paint.addItem("No brush", None)
            for number, phase in enumerate(() if picture.is_polycrystal else picture.phases, 1):
                self.paint.addItem(theme.swatch(phase.colour), phase.name, number)
                self._colours[number] = (*to_rgb(phase.colour), 255)
            self.paint.addItem(theme.icon("eye-off-outline"), "Leave out", _LEFT_OUT)
            self.paint.addItem(theme.icon("eraser"), "Erase marks", _NOTHING)
            self.paint.setCurrentIndex(max(self.paint.findData(chosen), 0))
        self._colours[_LEFT_OUT] = (255, 61, 113, 90)
        self._set_tool()
        self._show_marks()

    def _set_tool(self) -> None:
        self._view.opacity = 1
        self._view.set_tool(self.paint.currentData() is not None, self.brush_size.value())

    def _shown(self) -> np.ndarray:
        """The marks under the slice in view."""
        marks = self._marks
        if self._crop:
            count = len(self._crop) // 2
            sides = [slice(at, at + length) for at, length in zip(self._crop[:count], self._crop[count:], strict=True)]
            marks = marks[(slice(None),) * (marks.ndim - count) + tuple(sides[::-1])]
        # Not by the view's picture: a new one is shown before its crop is known here.
        if marks.ndim == 3 and self._crop and 1 in marks.shape:
            return marks.squeeze(marks.shape.index(1))
        if marks.ndim == 3:
            return np.moveaxis(marks, self._view.axis, 0)[min(self._view.index, marks.shape[self._view.axis] - 1)]
        return marks

    def _show_marks(self) -> None:
        marks = self._shown()
        self._view.overlay = self._colours.take(marks, axis=0) if marks.any() or self._view.is_drawing else None
        self._view.viewport().update()

    def _press(self, point: Point) -> None:
        self._history = [*self._history[-20:], self._marks.copy()]
        self.undo.setEnabled(True)
        self._last = point
        self._show_marks()
        self._drag(point)

    def _drag(self, point: Point) -> None:
        marks, radius = self._shown(), max(self.brush_size.value() / 2, 0.71)
        box, distance = reach_of(self._last, point, (radius, radius), marks.shape)
        marks[box][distance < 1], self._last = self.paint.currentData(), point
        if self._view.overlay is not None:
            self._view.overlay[box] = self._colours.take(marks[box], axis=0)

    def _take_back(self) -> None:
        self._marks = self._history[-1].copy()
        self._history = self._history[:-1] or self._history
        self.undo.setEnabled(not np.array_equal(self._marks, self._history[-1]))
        self._show_marks()
        self.changed.emit()


def _marks_of(start: Preparation, shape: tuple[int, ...]) -> np.ndarray:
    """A file that has gone is reported by the preview."""
    marks = np.zeros(shape, np.uint8)
    try:
        if start.touch_up:
            marks[:] = guiding.marks_of(start.touch_up, shape, "touch-up", "picture")
        if start.exclude:
            marks[guiding.mask_of(start.exclude, shape, "exclusion", "picture")] = _LEFT_OUT
    except MicroStudioError:
        marks[:] = _NOTHING
    return marks

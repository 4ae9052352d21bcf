"""Which frames of a movie to keep, its grid and its time step."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QHBoxLayout, QLabel, QSpinBox, QWidget

from microstudio.core.movie import Movie
from microstudio.gui.options_form import OptionsForm
from microstudio.prepare.options import Preparation


class MovieControls(QWidget):
    changed = Signal()

    def __init__(self, movie: Movie, start: Preparation) -> None:
        super().__init__()
        self._whole, self._is_raw = (0, movie.count - 1), movie.is_raw
        self.first, self.last = QSpinBox(), QSpinBox()
        for spin, name, value in zip(
            (self.first, self.last), ("First", "Last"), start.trim or self._whole, strict=True
        ):
            spin.setRange(*self._whole)
            spin.setValue(value)
            spin.setAccessibleName(f"{name} frame to keep")
            spin.valueChanged.connect(self.changed)
        self.numbers = OptionsForm(start, ("every", "grid", "time_step"))
        self.numbers.controls["grid"].setProperty("placeholderText", "As cropped, or W,H")
        if movie.clock.is_known:
            self.numbers.controls["time_step"].setProperty("placeholderText", f"{movie.clock.step:.5g}, from the file")
        self.numbers.changed.connect(self.changed)
        row = QHBoxLayout()
        for widget in (self.first, QLabel("to"), self.last):
            row.addWidget(widget, isinstance(widget, QSpinBox))
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Keep frames", row)
        form.addRow(self.numbers)

    def values(self, crop: tuple[int, ...] | None) -> dict[str, Any]:
        """The dialog starts with the crop that was found, so none means that the user wants none."""
        trim = self.first.value(), self.last.value()
        return self.numbers.values() | {
            "trim": None if trim == self._whole else trim,
            "find_picture": bool(crop) or not self._is_raw,
        }

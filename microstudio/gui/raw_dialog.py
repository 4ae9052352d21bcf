"""The layout of a file without a header, with a preview to confirm it by."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QGridLayout, QSpinBox, QWidget

from microstudio.core.microstructure import Microstructure
from microstudio.formats.raw import sides_of
from microstudio.gui import theme
from microstudio.gui.picture_view import PictureView
from microstudio.gui.runner import Runner, Task
from microstudio.gui.slice_bar import with_slice_bar
from microstudio.prepare.options import RAW_TYPES, Preparation
from microstudio.study import summary, work


class RawDialog(QDialog):
    confirmed = Signal(object)  # the preparation

    def __init__(
        self, parent: QWidget, runner: Runner, source: str, start: Preparation, guess: Mapping[str, Any]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Open {Path(source).name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._runner, self._source, self._start = runner, source, start
        self._task: Task | None = None
        self.view, self.message = (
            PictureView("Preview", "No preview until the size fits the file"),
            theme.plain_label(tone="caution"),
        )
        self.sides, self.offset, self.type, self.order = (
            [QSpinBox() for _ in range(3)],
            QSpinBox(),
            QComboBox(),
            QComboBox(),
        )
        self.type.addItems(RAW_TYPES)
        self.order.addItems(["little", "big"])
        self.type.setCurrentText(guess.get("raw_type", ""))
        self.order.setCurrentText(guess.get("raw_order", ""))
        form = QFormLayout()
        values = [*[*sides_of(guess.get("raw_shape", "256x256")), 1][:3], guess.get("raw_offset", 0)]
        for name, spin, value in zip(
            ("Width", "Height", "Depth", "Bytes to skip"), (*self.sides, self.offset), values, strict=True
        ):
            spin.setRange(spin is not self.offset, 2**31 - 1)
            spin.setValue(min(value, spin.maximum()))
            spin.valueChanged.connect(self._update)
            form.addRow(name, spin)
        for name, combo in (("Type", self.type), ("Byte order", self.order)):
            combo.currentIndexChanged.connect(self._update)
            form.addRow(name, combo)
        form.addRow(
            theme.plain_label(
                "The file does not say how it is laid out. Stripes or noise in the preview mean a wrong width or type.",
                muted=True,
            )
        )
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
        self.buttons.accepted.connect(self._confirm)
        self.buttons.rejected.connect(self.reject)
        layout = QGridLayout(self)
        layout.addWidget(with_slice_bar(self.view), 0, 0)
        layout.addLayout(form, 0, 1)
        layout.addWidget(self.message, 1, 0)
        layout.addWidget(self.buttons, 1, 1)
        layout.setColumnStretch(0, 1)
        layout.setRowStretch(0, 1)
        layout.setColumnMinimumWidth(1, 230)
        self.resize(760, 520)
        self._update()

    @property
    def _preparation(self) -> Preparation:
        shape = "x".join(str(spin.value()) for spin in self.sides)
        return replace(
            self._start,
            raw_shape=shape,
            raw_type=self.type.currentText(),
            raw_order=self.order.currentText(),
            raw_offset=self.offset.value(),
        )

    def _update(self) -> None:
        if self._task is not None:
            self._task.abandon()
        self.buttons.button(QDialogButtonBox.StandardButton.Open).setEnabled(False)
        self._task = self._runner.call(partial(work.read, self._source, self._preparation), self._show, self._show)

    def _show(self, found: Microstructure | Exception) -> None:
        self._task, picture = None, found if isinstance(found, Microstructure) else None
        self.view.show_picture(picture)
        self.message.setText(summary.facts(picture) if picture else getattr(found, "question", str(found)))
        theme.set_tone(self.message, "" if picture else "caution")
        self.buttons.button(QDialogButtonBox.StandardButton.Open).setEnabled(picture is not None)

    def _confirm(self) -> None:
        self.confirmed.emit(self._preparation)
        self.accept()

    def done(self, result: int) -> None:
        if self._task is not None:
            self._task.abandon()
        super().done(result)

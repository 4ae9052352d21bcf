"""How to segment: the number of phases, and thresholds to drag on the histogram."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QGridLayout, QHBoxLayout, QLabel, QSpinBox, QWidget

from microstudio.core.microstructure import MOST_PHASES
from microstudio.gui import theme
from microstudio.gui.plot_view import ThemedPlot
from microstudio.prepare.options import Preparation
from microstudio.study.drafts import Draft

_OFF, _AUTOMATIC, _BY_HAND = range(3)
_COLOUR = "#ff5c39"


class SegmentationControls(QWidget):
    changed = Signal()

    def __init__(self, kind: str, start: Preparation) -> None:
        super().__init__()
        self._thresholds = start.thresholds or ()
        self._by_hand = {len(self._thresholds) + 1: self._thresholds}  # for each number of phases tried
        self._histogram = (np.ones(1), np.arange(2.0))
        self.mode = QComboBox()
        self.mode.addItems(
            [
                f"Keep as {kind}",
                "Cluster the colours" if kind == "colour" else "Automatic thresholds",
                "Thresholds by hand",
            ]
        )
        self.mode.setCurrentIndex(_BY_HAND if start.thresholds else _AUTOMATIC if start.phases else _OFF)
        self.mode.setAccessibleName("Segmentation")
        self.count = QSpinBox()
        self.count.setRange(2, MOST_PHASES)
        self.count.setSuffix(" phases")
        self.count.setValue(start.phases or max(len(self._thresholds) + 1, 2))
        self.count.setAccessibleName("Number of phases")
        self.plot = ThemedPlot("Histogram with thresholds")
        self.plot.setToolTip("Drag a line to move a threshold")
        self.plot.hideAxis("left")
        self.plot.setFixedHeight(115)
        self._bars = pg.PlotCurveItem(
            [0, 1], [0], stepMode="center", fillLevel=0, brush=theme.current().muted, pen=None
        )
        self.plot.addItem(self._bars)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.mode, 0, 0)
        layout.addWidget(self.count, 0, 1)
        layout.addWidget(self.plot, 1, 0, 1, 2)
        layout.addLayout(numbers := QHBoxLayout(), 2, 0, 1, 2)
        numbers.setSpacing(2)
        self._label = QLabel("Thresholds ")
        numbers.addWidget(self._label)
        self.lines = [self._new_line(index) for index in range(MOST_PHASES - 1)]
        self.spins = [self._new_spin(index) for index in range(MOST_PHASES - 1)]
        for spin in self.spins:
            numbers.addWidget(spin, 1)
        self.mode.currentIndexChanged.connect(self._mode_chosen)
        self.count.valueChanged.connect(self._count_chosen)
        self._show_thresholds()

    def _new_line(self, index: int) -> pg.InfiniteLine:
        line = pg.InfiniteLine(movable=True, pen=pg.mkPen(_COLOUR, width=2), hoverPen=pg.mkPen(_COLOUR, width=5))
        line.addMarker("<|>", 0.85, 7)
        line.setCursor(Qt.CursorShape.SplitHCursor)
        line.sigDragged.connect(lambda: self._move(index, line.value()))
        self.plot.addItem(line, ignoreBounds=True)
        return line

    def _new_spin(self, index: int) -> QDoubleSpinBox:
        spin = QDoubleSpinBox()
        spin.setAccessibleName(f"Threshold {index + 1}")
        spin.setKeyboardTracking(False)
        spin.setMinimumWidth(36)
        spin.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        spin.valueChanged.connect(lambda value: self._move(index, value))
        return spin

    def values(self) -> dict[str, Any]:
        mode = self.mode.currentIndex()
        return {
            "phases": self.count.value() if mode == _AUTOMATIC else None,
            "thresholds": self._thresholds if mode == _BY_HAND else None,
        }

    def show_draft(self, draft: Draft) -> None:
        if draft.histogram is not None:
            counts, edges = self._histogram = draft.histogram
            self._bars.setData(edges, np.sqrt(counts))  # so that a rare phase's peak shows
        if self.mode.currentIndex() != _BY_HAND:
            self._thresholds = draft.thresholds or ()
        self._show_thresholds()

    def _move(self, index: int, value: float) -> None:
        """A threshold stops at its neighbours."""
        step = 10.0**-self._decimals
        fences = (-np.inf, *self._thresholds, np.inf)
        value = min(max(round(value, self._decimals), fences[index] + step), fences[index + 2] - step)
        self._thresholds = (*self._thresholds[:index], float(value), *self._thresholds[index + 1 :])
        self._by_hand[len(self._thresholds) + 1] = self._thresholds
        with QSignalBlocker(self.mode):
            self.mode.setCurrentIndex(_BY_HAND)
        self._show_thresholds()
        self.changed.emit()

    def _mode_chosen(self, mode: int) -> None:
        if mode == _BY_HAND and len(self._thresholds) != self.count.value() - 1:
            edges = self._histogram[1]
            self._thresholds = tuple(np.linspace(edges[0], edges[-1], self.count.value() + 1)[1:-1].tolist())
        self._show_thresholds()
        self.changed.emit()

    def _count_chosen(self, count: int) -> None:
        self._thresholds = self._by_hand.get(count, ())
        with QSignalBlocker(self.mode):
            self.mode.setCurrentIndex(_BY_HAND if self._thresholds else _AUTOMATIC)
        self.changed.emit()

    @property
    def _decimals(self) -> int:
        edges = self._histogram[1]
        return int(np.clip(np.ceil(3 - np.log10(edges[-1] - edges[0])), 1, 30))

    def _show_thresholds(self) -> None:
        edges = self._histogram[1]
        self._label.setVisible(bool(self._thresholds))
        self.count.setEnabled(self.mode.currentIndex() != _OFF)
        for index, (line, spin) in enumerate(zip(self.lines, self.spins, strict=True)):
            is_used = index < len(self._thresholds)
            line.setVisible(is_used)
            spin.setVisible(is_used)
            if is_used:
                value = self._thresholds[index]
                limits = (min(edges[0], value), max(edges[-1], value))
                with QSignalBlocker(line), QSignalBlocker(spin):
                    line.setBounds(limits)
                    line.setValue(value)
                    spin.setDecimals(self._decimals)
                    spin.setRange(*limits)
                    spin.setSingleStep(edges[1] - edges[0])
                    spin.setValue(value)

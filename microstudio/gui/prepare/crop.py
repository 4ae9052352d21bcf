"""The crop: a frame on the picture, and its numbers."""

import pyqtgraph as pg
from PySide6.QtCore import QRectF, QSignalBlocker, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QSpinBox, QWidget

from microstudio.gui.picture_view import PictureView

_COLOUR = "#ff5c39"


class CropControls(QWidget):
    changed = Signal()

    def __init__(self, view: PictureView, shape: tuple[int, ...], crop: tuple[int, ...] | None) -> None:
        super().__init__()
        height, width = shape[-2:]
        self._whole = (0, 0, width, height)
        self.frame = pg.ROI(
            (0, 0),
            (width, height),
            maxBounds=QRectF(*self._whole),
            pen=pg.mkPen(_COLOUR, width=2),
            handlePen=pg.mkPen(_COLOUR, width=2),
            translateSnap=True,
            scaleSnap=True,
            rotatable=False,
        )
        self.frame.handleSize = 8
        for x, y in ((0, 0), (1, 0), (0, 1), (1, 1), (0.5, 0), (0.5, 1), (0, 0.5), (1, 0.5)):
            self.frame.addScaleHandle((x, y), (1 - x, 1 - y))
        self.frame.setZValue(10)
        view.box.addItem(self.frame)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self.spins: list[QSpinBox] = []
        for place, (name, limits) in enumerate(
            (("Left", (0, width - 1)), ("Top", (0, height - 1)), ("Width", (1, width)), ("Height", (1, height)))
        ):
            spin = QSpinBox()
            spin.setRange(*limits)
            spin.setAccessibleName(f"Crop {name.lower()}, in pixels")
            spin.setKeyboardTracking(False)
            spin.valueChanged.connect(lambda: self._set(tuple(one.value() for one in self.spins)))
            layout.addWidget(QLabel(name), place // 2, place % 2 * 2)
            layout.addWidget(spin, place // 2, place % 2 * 2 + 1)
            self.spins.append(spin)
        self.reset = QPushButton("All")
        self.reset.setToolTip("Keep the whole picture")
        self.reset.setAutoDefault(False)
        self.reset.setMaximumWidth(48)
        self.reset.clicked.connect(lambda: self._set(self._whole))
        layout.addWidget(self.reset, 1, 4)
        self._depth = shape[0] if len(shape) == 3 else 0
        self.slices = [QSpinBox(), QSpinBox()]
        for place, (name, spin) in enumerate(
            zip(("First slice", "Depth") if self._depth else (), self.slices, strict=False)
        ):
            spin.setRange(place, self._depth - 1 + place)
            spin.setAccessibleName(f"Crop {name.lower()}")
            spin.setToolTip("A depth of 1 keeps a single section")
            spin.setKeyboardTracking(False)
            spin.valueChanged.connect(lambda: self._set_slices(*(one.value() for one in self.slices)))
            layout.addWidget(QLabel(name.removesuffix(" slice")), 2, 2 * place)
            layout.addWidget(spin, 2, 2 * place + 1)
        self.reset.clicked.connect(lambda: self._set_slices(0, self._depth))
        self._set_slices(*(crop[2::3] if crop and len(crop) == 6 else (0, self._depth)))
        self._set((*crop[:2], *crop[3:5]) if crop and len(crop) == 6 else crop or self._whole)
        self.frame.sigRegionChanged.connect(self._dragged)

    @property
    def crop(self) -> tuple[int, ...] | None:
        numbers = tuple(spin.value() for spin in self.spins)
        first, depth = (spin.value() for spin in self.slices)
        if depth != self._depth:
            return *numbers[:2], first, *numbers[2:], depth
        return None if numbers == self._whole else numbers

    def _set_slices(self, first: int, depth: int) -> None:
        for spin, number in zip(self.slices, (first, min(depth, self._depth - first)), strict=True):
            with QSignalBlocker(spin):
                spin.setValue(number)
        self.changed.emit()

    def _dragged(self) -> None:
        self._show_numbers(tuple(round(number) for number in (*self.frame.pos(), *self.frame.size())))

    def _set(self, crop: tuple[int, ...]) -> None:
        left, top, width, height = crop
        size = (min(width, self._whole[2] - left), min(height, self._whole[3] - top))
        with QSignalBlocker(self.frame):
            self.frame.setPos((left, top))
            self.frame.setSize(size)
        self._show_numbers((left, top, *size))

    def _show_numbers(self, crop: tuple[int, ...]) -> None:
        for spin, number in zip(self.spins, crop, strict=True):
            with QSignalBlocker(spin):
                spin.setValue(number)
        self.changed.emit()

"""How polycrystals and printed roads are shown: the bar that chooses it, and the IPF key."""

from functools import cache

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLabel, QWidget

from microstudio.core.crystal.colouring import TITLES, Colouring, choices_for, crystals_of, key_of
from microstudio.core.crystal.lattice import Crystal
from microstudio.core.microstructure import Microstructure
from microstudio.core.roads import by_direction, has_roads

_KEY_SIDE, _MARGIN = 64, 20


class ColouringBar(QWidget):
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.colouring = Colouring()
        self.colour_by, self.boundaries = QComboBox(), QCheckBox("Boundaries")
        self.colour_by.setAccessibleName("Colour by")
        self.colour_by.setToolTip("<p>IPF colours give the crystal direction that lies along an axis of the map.</p>")
        self.colour_by.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.directions, self._title = QCheckBox("Colour the roads by their direction"), QLabel("Colour by")
        self.directions.setChecked(True)
        self.boundaries.setToolTip("Draw the grain boundaries")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(9, 3, 9, 3)
        for widget in (self._title, self.colour_by, self.boundaries, self.directions):
            layout.addWidget(widget)
        layout.addStretch()
        self.colour_by.activated.connect(self._choose)
        self.boundaries.toggled.connect(self._choose)

    def show_for(self, picture: Microstructure | None) -> None:
        is_printed = picture is not None and has_roads(picture)
        self.setVisible(is_printed or (picture is not None and picture.is_polycrystal))
        for widget in (self._title, self.colour_by, self.boundaries, self.directions):
            widget.setVisible(is_printed == (widget is self.directions))
        if picture is None or not picture.is_polycrystal:
            return
        choices = choices_for(picture)
        if choices != [self.colour_by.itemData(index) for index in range(self.colour_by.count())]:
            self.colour_by.clear()
            for choice in choices:
                self.colour_by.addItem(TITLES[choice], choice)
        self.colour_by.setCurrentIndex(choices.index(self.colouring.choice_for(picture)))

    def roads_of(self, picture: Microstructure) -> Microstructure | None:
        """What to show in a print's place."""
        return by_direction(picture) if has_roads(picture) and self.directions.isChecked() else None

    def _choose(self) -> None:
        self.colouring = Colouring(self.colour_by.currentData(), self.boundaries.isChecked())
        self.chosen.emit(self.colouring)


def draw_keys(painter: QPainter, area: QRectF, picture: Microstructure, colouring: Colouring) -> None:
    """In the top right corner, for as many symmetries as there is room."""
    if not picture.is_polycrystal or not (choice := colouring.choice_for(picture)).startswith("ipf"):
        return
    painter.save()
    painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
    font = painter.font()
    font.setPixelSize(11)
    painter.setFont(font)
    width, height = _KEY_SIDE + 2 * _MARGIN, _KEY_SIDE + 48
    for place, crystal in enumerate(crystals_of(picture)[: int(area.height() - 10) // (height + 4)]):
        plate = QRectF(area.right() - width - 10, area.top() + 10 + place * (height + 4), width, height)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(15, 18, 22, 215))
        painter.drawRoundedRect(plate, 4, 4)
        painter.setPen(QColor("white"))
        title = f"{'Assigned' if picture.scan.assigned else TITLES[choice]} · {crystal.symmetry}"
        painter.drawText(plate.adjusted(0, 3, 0, 0), Qt.AlignmentFlag.AlignHCenter, title)
        image, corners = _key(crystal)
        frame = QRectF(plate.left() + _MARGIN, plate.top() + 31, _KEY_SIDE, _KEY_SIDE)
        painter.drawImage(frame, image)
        for x, y, name in corners:
            label = QRectF(0, 0, 2 * _MARGIN, 16)
            label.moveCenter(frame.topLeft() + QPointF(x, y + (9 if y > 0.55 * _KEY_SIDE else -7)))
            painter.drawText(label, Qt.AlignmentFlag.AlignCenter, name)
    painter.restore()


@cache
def _key(crystal: Crystal) -> tuple[QImage, list[tuple[float, float, str]]]:
    side = 3 * _KEY_SIDE
    pixels, corners = key_of(crystal, side)
    image = QImage(pixels.data, side, side, 4 * side, QImage.Format.Format_RGBA8888).copy()
    return image, [(x / 3, y / 3, name) for x, y, name in corners]

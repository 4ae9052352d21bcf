"""A small cube whose faces hold the sections of a volume: the exemplar on top, and further ones at its sides."""

from functools import partial

from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QDragEnterEvent,
    QDropEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QPolygonF,
    QTransform,
)
from PySide6.QtWidgets import QGridLayout, QPushButton, QToolButton, QWidget

from microstudio.core.colours import display_range
from microstudio.core.sections import PLANES
from microstudio.gui import theme
from microstudio.gui.files import local_file
from microstudio.gui.picture_view import thumbnail
from microstudio.study.document import Exemplar

# Each face's top left corner, and the steps to its right and down, seen as in the 3D tab.
_FACES = {
    "xy": ((46, 2), (56, 16), (-44, 20)),
    "xz": ((2, 22), (56, 16), (0, 60)),
    "yz": ((102, 18), (-44, 20), (0, 60)),
}
_MEANINGS = {
    1: "One section: the volume will be the same in all directions. Add a section along z if the material is not.",
    2: "Two sections: the volume will be the same in all directions around z.",
    3: "Three sections: each plane follows its own.",
}
_UNIT_SQUARE = QRectF(0, 0, 1, 1)


class Cube(QWidget):
    clicked = Signal(str)
    dropped = Signal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self.pictures: dict[str, QPixmap] = {}
        self.setFixedSize(QSize(104, 100))
        self.setAcceptDrops(True)
        self.setAccessibleName("Sections on a cube")
        self.setToolTip("Click a side, or drop a file on it, to add a section")
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def outline(self, plane: str) -> QPolygonF:
        return _onto(plane).map(QPolygonF(_UNIT_SQUARE))

    def _side_at(self, point: QPointF) -> str | None:
        return next(
            (plane for plane in PLANES[1:] if self.outline(plane).containsPoint(point, Qt.FillRule.OddEvenFill)), None
        )

    def paintEvent(self, _: QPaintEvent) -> None:
        colours = theme.current()
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            for plane in PLANES:
                if picture := self.pictures.get(plane):
                    painter.setTransform(_onto(plane))
                    painter.drawPixmap(_UNIT_SQUARE, picture, QRectF(picture.rect()))
                    painter.resetTransform()
                painter.setBrush(QColor(0, 0, 0, 25 * PLANES.index(plane)) if picture else QColor(colours.base))
                painter.setPen(QPen(QColor(colours.muted), 1))
                painter.drawPolygon(self.outline(plane))
                if not picture:
                    painter.drawText(self.outline(plane).boundingRect(), Qt.AlignmentFlag.AlignCenter, f"+ {plane}")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if plane := self._side_at(event.position()):
            self.clicked.emit(plane)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if local_file(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if path := local_file(event.mimeData()):
            nearest = min(
                PLANES,
                key=lambda plane: (self.outline(plane).boundingRect().center() - event.position()).manhattanLength(),
            )
            self.dropped.emit(self._side_at(event.position()) or nearest, path)
            event.acceptProposedAction()


def _onto(plane: str) -> QTransform:
    corner, right, down = _FACES[plane]
    return QTransform(*right, *down, *corner)


class SectionsPanel(QWidget):
    add_requested = Signal(str)
    remove_requested = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.cube = Cube()
        self.cube.clicked.connect(self.add_requested)
        self.meaning = theme.plain_label(muted=True)
        self.add = {plane: QPushButton() for plane in PLANES[1:]}
        self.remove = {plane: QToolButton() for plane in PLANES[1:]}
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 4, 0, 4)
        layout.addWidget(self.cube, 0, 0, 2, 1)
        layout.addWidget(self.meaning, 2, 0, 1, 3)
        layout.setColumnStretch(1, 1)
        for row, plane in enumerate(self.add):
            self.add[plane].setMinimumWidth(60)
            self.add[plane].setAccessibleName(f"Choose the {plane} section")
            self.add[plane].setToolTip(f"A section with {plane[0]} to the right and z downwards")
            self.add[plane].clicked.connect(partial(self.add_requested.emit, plane))
            self.remove[plane].setAutoRaise(True)
            self.remove[plane].setAccessibleName(f"Remove the {plane} section")
            self.remove[plane].setToolTip(f"Remove the {plane} section")
            self.remove[plane].clicked.connect(partial(self.remove_requested.emit, plane))
            theme.set_icon(self.remove[plane], "close")
            layout.addWidget(self.add[plane], row, 1)
            layout.addWidget(self.remove[plane], row, 2)

    def show_exemplar(self, exemplar: Exemplar) -> None:
        sections, levels = {"xy": exemplar, **exemplar.sides}, display_range(exemplar.prepared.data)
        self.cube.pictures = {
            plane: thumbnail(one.prepared, 120, levels, widest=160) for plane, one in sections.items()
        }
        self.cube.update()
        self.meaning.setText(_MEANINGS[len(sections)])
        for plane, button in self.add.items():
            text = f"{plane}: {sections[plane].prepared.name}" if plane in sections else f"Add {plane}…"
            button.setText(button.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, 90).replace("&", "&&"))
            self.remove[plane].setVisible(plane in sections)

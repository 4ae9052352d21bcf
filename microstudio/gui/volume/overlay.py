"""What is drawn over a 3D frame: axes with units, the clip box, the slices' outlines and their grips."""

import itertools
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from microstudio.core.colours import scale_bar_length
from microstudio.gui import theme
from microstudio.study.scene.client import Subject
from microstudio.study.scene.view import Look, Projection

AXIS_COLOURS = ("#d55e00", "#009e73", "#3d8fd9")
GRIP_RADIUS = 7


class Grip(NamedTuple):
    part: str  # of the `Look` that it moves
    axis: int
    place: np.ndarray


def grips(subject: Subject, look: Look, projection: Projection, shows_clip: bool) -> list[Grip]:
    if not subject.is_volume:
        return []
    low, high = np.array(look.low), np.array(look.high)
    found = []
    for axis in range(3):
        is_along = np.arange(3) == axis
        if shows_clip:
            found += [
                Grip(part, axis, np.where(is_along, side, (low + high) / 2))
                for part, side in (("low", low), ("high", high))
            ]
        if look.mode == "slices":  # at the slice's corner that is nearest to the eye
            corner = np.where(projection.camera.frame[2] > 0, high, low)
            found.append(Grip("slices", axis, np.where(is_along, np.clip(look.slices, low, high), corner)))
    return [grip._replace(place=grip.place * subject.extent) for grip in found]


def draw(painter: QPainter, subject: Subject, look: Look, projection: Projection, shown_grips: list[Grip]) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    written: list[QRectF] = []
    for axis in range(3):
        _draw_axis(painter, projection, axis, "µm" if subject.spacing else "px", written)
    if any(grip.part == "low" for grip in shown_grips):
        painter.setPen(QPen(QColor(theme.current().text), 1, Qt.PenStyle.DashLine))
        for axis in range(3):
            for start, end in projection.to_screen(_edges(subject.extent * look.low, subject.extent * look.high, axis)):
                painter.drawLine(QPointF(*start), QPointF(*end))
    painter.setPen(QPen(QColor("white"), 2))
    for grip in shown_grips:
        painter.setBrush(QColor(AXIS_COLOURS[grip.axis]))
        centre = QPointF(*projection.to_screen(grip.place))
        if grip.part == "slices":
            painter.drawEllipse(centre, GRIP_RADIUS, GRIP_RADIUS)
        else:
            painter.drawRect(QRectF(centre.x() - 6, centre.y() - 6, 12, 12))


def _edges(low: np.ndarray, high: np.ndarray, axis: int) -> np.ndarray:
    """[edge, end, xyz]: the four of a box that run along an axis."""
    ends = [[np.insert(sides, axis, end) for end in (0, 1)] for sides in itertools.product((0, 1), repeat=2)]
    return low + np.array(ends) * (high - low)


def _draw_axis(painter: QPainter, projection: Projection, axis: int, unit: str, written: list[QRectF]) -> None:
    """On an edge of the outline, which nothing hides: a lower one, or for an upright axis the left one."""
    edges = projection.to_screen(_edges(np.zeros(3), projection.extent, axis))
    along = edges[0, 1] - edges[0, 0]
    if (pixels := float(np.hypot(*along))) < 24:
        return
    outwards = np.array([-along[1], along[0]]) / pixels
    outwards *= np.sign(outwards[1] if abs(outwards[1]) > 0.05 else -outwards[0])
    start = edges[np.argmax(edges[:, 0] @ outwards), 0] + 5 * outwards
    painter.setPen(QPen(QColor(AXIS_COLOURS[axis]), 1.5))
    painter.drawLine(QPointF(*start), QPointF(*(start + along)))
    length, metrics = projection.extent[axis], painter.fontMetrics()

    def write(text: str, anchor: np.ndarray) -> float:
        """Returns how far outwards it reaches. A number is left out where two axes meet and it has no room."""
        half = np.array([metrics.horizontalAdvance(text), metrics.height()]) / 2 + 1
        reach = float(np.abs(outwards) @ half)
        area = QRectF(*(anchor + reach * outwards - half), *(2 * half))
        if text[0] in "xyz" or not any(area.adjusted(-2, 2, 2, -2).intersects(other) for other in written):
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)
            written.append(area)
        return 2 * reach

    step, widest = scale_bar_length(length * min(110 / pixels, 1)), 0.0
    for value in np.arange(int(length / step + 1e-6) + 1) * step:
        tick = start + along * value / length
        painter.setPen(QPen(QColor(AXIS_COLOURS[axis]), 1.5))
        painter.drawLine(QPointF(*tick), QPointF(*(tick + 4 * outwards)))
        painter.setPen(QColor(theme.current().muted))
        widest = max(widest, write(f"{value:g}", tick + 6 * outwards))
    painter.setPen(QColor(theme.current().text))
    is_upright = abs(outwards[1]) <= 0.05
    if is_upright:  # beside the numbers it would need a wide margin
        top = start + along * (along[1] < 0)
        write(f"{'xyz'[axis]} ({unit})", top - (0, 1.2 * metrics.height()) - 4 * outwards)
    else:
        write(f"{'xyz'[axis]} ({unit})", start + along / 2 + (6 + widest) * outwards)

"""Small pieces that several panels and dialogs share."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLayout, QScrollArea, QToolButton, QWidget

from microstudio.gui import theme

# The azimuth and elevation, in degrees, that each arrow key turns a 3D view by.
TURNS = {Qt.Key.Key_Left: (10, 0), Qt.Key.Key_Right: (-10, 0), Qt.Key.Key_Up: (0, -10), Qt.Key.Key_Down: (0, 10)}


def describe(control: QWidget, name: str) -> None:
    """For a control without a label: to a screen reader, and under the pointer."""
    control.setAccessibleName(name)
    control.setToolTip(name)


def save_button(name: str) -> QToolButton:
    button = QToolButton()
    theme.set_icon(button, "tray-arrow-down")
    describe(button, name)
    return button


def ok_and_cancel(dialog: QDialog, accept: Callable[[], object]) -> QDialogButtonBox:
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


def scroll_vertically(area: QScrollArea, content: QWidget) -> None:
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()  # or it would show until it is deleted
            widget.deleteLater()

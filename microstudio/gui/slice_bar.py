"""Under a view of a volume: which plane it shows, and which slice."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QSlider, QSpinBox, QVBoxLayout, QWidget

from microstudio.core.sections import PLANES
from microstudio.gui.picture_view import PictureView


class SliceBar(QWidget):
    def __init__(self, view: PictureView, can_turn: bool) -> None:
        super().__init__()
        self._view = view
        self.plane, self.slider, self.number = QComboBox(), QSlider(Qt.Orientation.Horizontal), QSpinBox()
        self.plane.addItems(PLANES)
        self.plane.setToolTip("The plane to show")
        self.slider.setMinimumWidth(30)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 3, 4, 3)
        layout.addWidget(self.plane if can_turn else QLabel(PLANES[view.axis]))
        layout.addWidget(self.slider, 1)
        layout.addWidget(self.number)
        for control, name in ((self.plane, "Plane"), (self.slider, "Slice"), (self.number, "Slice number")):
            control.setAccessibleName(f"{name} of the {view.accessibleName().lower()}")
        self.plane.activated.connect(view.show_slice)
        for control in (self.slider, self.number):
            control.valueChanged.connect(lambda index: view.show_slice(view.axis, index))
        view.sliced.connect(self._follow)

    def _follow(self) -> None:
        view = self._view
        self.setVisible(is_volume := view.picture is not None and len(view.picture.shape) == 3)
        if view.picture is None or not is_volume:
            return
        self.plane.setCurrentIndex(view.axis)
        self.number.setPrefix(f"{'zyx'[view.axis]} ")
        for control in (self.slider, self.number):
            with QSignalBlocker(control):
                control.setRange(0, view.picture.shape[view.axis] - 1)
                control.setValue(view.index)


def with_slice_bar(view: PictureView, can_turn: bool = True) -> QWidget:
    """The bar shows only while the view holds a volume."""
    layout = QVBoxLayout(both := QWidget())
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    layout.addWidget(view, 1)
    layout.addWidget(SliceBar(view, can_turn))
    view.sliced.emit()
    return both

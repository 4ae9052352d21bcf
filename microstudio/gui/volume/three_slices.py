"""What the 3D tab shows without OpenGL: why, and three orthogonal slices."""

from PySide6.QtWidgets import QGridLayout, QWidget

from microstudio.core.crystal.colouring import Colouring
from microstudio.core.microstructure import Microstructure
from microstudio.core.sections import PLANES
from microstudio.gui import theme
from microstudio.gui.picture_view import PictureView
from microstudio.gui.slice_bar import with_slice_bar


class ThreeSlices(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.reason = theme.plain_label(tone="caution")
        self.views = [PictureView(f"{plane} slice", "There is no volume yet.") for plane in PLANES]
        layout = QGridLayout(self)
        layout.addWidget(self.reason, 1, 1)
        for axis, (view, cell) in enumerate(zip(self.views, ((0, 0), (1, 0), (0, 1)), strict=True)):
            view.axis = axis
            layout.addWidget(with_slice_bar(view, can_turn=False), *cell)
        for index in (0, 1):
            layout.setColumnStretch(index, 1)
            layout.setRowStretch(index, 1)

    def show_volume(self, volume: Microstructure | None, levels: tuple[float, float], colouring: Colouring) -> None:
        self.views[0].keyed = volume
        for view in self.views:
            view.set_colouring(colouring)
            view.show_picture(volume, levels)

    def restyle(self) -> None:
        for view in self.views:
            view.restyle()

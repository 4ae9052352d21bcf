"""Zooming the view in front. The exemplar keeps the same zoom, so that features can be compared by eye."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from microstudio.gui.picture_view import PictureView
from microstudio.study.scene.view import Camera

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow


class Zoom(QObject):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self._tabs, self._volume, self._paint = window.tabs, window.volume, window.paint
        self._canvas, self._exemplar = window.canvas, window.exemplar.view
        self._tabs.currentChanged.connect(self._tab_changed)
        self._canvas.sliced.connect(self._follow_plane)
        self._exemplar.zoomed.connect(self._follow_exemplar)
        for view in (self._canvas, self._paint.view):
            view.zoomed.connect(self._follow_result)

    def by(self, factor: float) -> None:
        if self._volume.isVisible():
            self._volume.result.zoom_by(factor)
        else:
            self._leading.zoom_to(self._leading.zoom * factor)

    def to_actual_pixels(self) -> None:
        self._leading.zoom_to(1 / self._leading.devicePixelRatioF())

    def fit(self) -> None:
        if self._volume.isVisible():
            self._volume.set_camera(Camera())
        else:
            self._leading.fit()

    @property
    def _leading(self) -> PictureView:
        if self._paint.isVisible() and self._paint.view.picture is not None:
            return self._paint.view
        return self._canvas if self._canvas.picture is not None else self._exemplar

    @property
    def _is_linked(self) -> bool:
        """Only while a result's picture is in view."""
        return not self._volume.isVisible() and self._leading is not self._exemplar

    def _follow_result(self) -> None:
        if self._is_linked:
            self._exemplar.set_zoom(self._leading.zoom)

    def _follow_exemplar(self, zoom: float) -> None:
        if self._is_linked:
            self._leading.set_zoom(zoom)

    def _tab_changed(self) -> None:
        if self._tabs.currentWidget() is self._volume:
            self._exemplar.fit()
        else:
            self._follow_result()

    def _follow_plane(self) -> None:
        """A volume is shown beside the same plane of its exemplar."""
        are_volumes = all(view.picture and len(view.picture.shape) == 3 for view in (self._canvas, self._exemplar))
        if are_volumes and self._exemplar.axis != self._canvas.axis:
            self._exemplar.show_slice(self._canvas.axis)
            self._follow_result()

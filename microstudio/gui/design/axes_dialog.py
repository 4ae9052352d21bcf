"""The exemplar's local stiffness and principal axes, as a map."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QCheckBox, QPushButton, QVBoxLayout

from microstudio.core.progress import Job
from microstudio.gui import theme
from microstudio.gui.brush_view import BrushView, outlined
from microstudio.gui.job_dialog import JobDialog
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.properties.local_fields import ColourScale
from microstudio.gui.properties.phase_table import PhaseTable
from microstudio.gui.slice_bar import with_slice_bar
from microstudio.properties.axes import PrincipalAxes, usual_constants
from microstudio.properties.options import AxesOptions
from microstudio.study.design import axes_map, jobs
from microstudio.study.document import Exemplar
from microstudio.study.painting.layers import can_paint
from microstudio.study.properties.heatmaps import heatmaps_of

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow


class AxesView(BrushView):
    found: PrincipalAxes | None = None

    def draw_over(self, painter: QPainter, frame: QRectF) -> None:
        if self.found is None:
            return
        if self.shown is self.picture:
            painter.fillRect(frame, QColor(255, 255, 255, 130))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for place, lines in zip(*axes_map.marks(self.found, self.axis, self.index), strict=True):
            centre = QPointF(*place[::-1])
            if np.isnan(lines).all():
                outlined(painter, partial(painter.drawEllipse, self.to_screen.map(centre), 4, 4))
            for half, colour in zip(lines, axes_map.COLOURS[len(lines)], strict=True):
                if not np.isnan(half[0]):
                    painter.setPen(QPen(QColor(colour), 2.5))
                    painter.drawLine(
                        self.to_screen.map(QLineF(centre - QPointF(*half[::-1]), centre + QPointF(*half[::-1])))
                    )


class AxesDialog(JobDialog):
    def __init__(self, window: "MainWindow", exemplar: Exemplar) -> None:
        super().__init__(window, f"Principal axes of {exemplar.prepared.name}", "Compute")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._exemplar, self._picture = exemplar, exemplar.prepared
        typed = window.session.document.constants.get(exemplar.original, {}).get("elastic", {})
        is_typed = bool(typed) and all(text.strip(" :") for text in typed.values())
        self.phases = PhaseTable("elastic", self._picture, typed if is_typed else usual_constants(self._picture))
        self.form, self.view, self.scale = OptionsForm(AxesOptions()), AxesView("Principal axes"), ColourScale()
        self.summary, self.stiffness = theme.plain_label(), QCheckBox("Show the stiffness under the axes")
        self.use, self.save = QPushButton("Use as the exemplar's direction"), QPushButton("Save the map…")
        self.use.setToolTip("<p>An orientation that you paint then turns the major axis, and not the shapes' own.</p>")
        self._asked: tuple[dict[str, str], dict] = {}, {}
        main, side = QVBoxLayout(), QVBoxLayout()
        main.addWidget(with_slice_bar(self.view), 1)
        main.addWidget(self.scale)
        for widget in (self.phases, self.form, self.run, self.summary, self.stiffness, self.use, self.save):
            side.addWidget(widget)
        side.addStretch()
        self.lay_out(main, side, 370)
        self.use.setVisible(can_paint(self._picture))
        self.view.show_picture(self._picture)
        self.stiffness.toggled.connect(self._draw)
        self.scale.dismiss.clicked.connect(self.stiffness.toggle)
        self.use.clicked.connect(self._use)
        self.save.clicked.connect(self._save)
        self.finished_with(None)
        self.start_or_stop()

    def job(self) -> Job[PrincipalAxes]:
        self._asked = self.phases.values(), self.form.values()
        return jobs.principal_axes(self._picture, self._asked[0], AxesOptions.of(self._asked[1]))

    def finished_with(self, found: PrincipalAxes | None) -> None:
        self.view.found = found
        self.summary.setText(found.summary if found else "")
        self.status.setText(axes_map.KEY if found else "")
        for control in (self.stiffness, self.use, self.save):
            control.setEnabled(found is not None)
        self._draw()

    def _draw(self) -> None:
        heatmap = None
        self.scale.hide()
        if (found := self.view.found) is not None and self.stiffness.isChecked():
            pixels = found.nearest([np.arange(length) + 0.5 for length in self._picture.shape])
            heatmap = heatmaps_of([self._picture], [{"": axes_map.strongest(found).astype("f4")[pixels]}], "")[0]
            self.scale.show_for(heatmap, axes_map.STIFFNESS)
        self.view.show_heatmap(heatmap)
        self.view.viewport().update()

    def _use(self) -> None:
        document, (constants, asked) = self._session.document, self._asked
        if document.exemplar is not self._exemplar:
            self.banner.show_note("Another exemplar is open now; find its axes first.")
            return
        options = replace(
            document.painting.options,
            direction_from=asked["stiffness_by"],
            direction_elastic=tuple(constants.get(str(phase.value), "empty") for phase in self._picture.phases),
            direction_window=asked["window"],
        )
        self._session.change_painting("Exemplar's direction", options=options)
        self._session.said.emit("Painted orientations now turn the major axis of stiffness")
        self.accept()

    def _save(self) -> None:
        assert self.view.found is not None
        write = partial(axes_map.save, self._picture, self.view.found)
        self._window.files.ask_to_save("Save the map", f"{self._picture.name}_axes", axes_map.KINDS, write)

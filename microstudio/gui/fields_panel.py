"""The Compare dock for a result that followed fields: target against achieved."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from microstudio.comparison.fields import CELL, FieldComparison, FieldMap
from microstudio.core.microstructure import Microstructure
from microstudio.core.options import with_labels
from microstudio.gui import theme, widgets
from microstudio.gui.paint.colour_bar import ColourBar
from microstudio.gui.plot_view import CompactPlotView
from microstudio.study import field_pictures
from microstudio.study.plots import Plot

_TONES = {"close": "good", "can't tell": "caution", "different": "bad"}


class MapView(pg.GraphicsView):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(f"{name} map")
        self.setAcceptDrops(False)
        self.setFixedHeight(120)
        self.box = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False, enableMouse=False)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.box.addItem(self.image)
        self.setCentralItem(self.box)


class FieldsPanel(QScrollArea):
    export_requested = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._found: FieldComparison | None = None
        self._result: Microstructure | None = None
        self._plane = (0, 0)
        self._line_is_for: object = None
        self.plot: Plot | None = None
        self.summary, self.warnings = theme.plain_label(bold=True), theme.plain_label(tone="caution")
        self.looks = theme.plain_label(tone="good")
        self.compatibility, self.errors = theme.plain_label(muted=True), theme.plain_label(muted=True)
        self.compatibility.setToolTip(
            "<p>N is how far the result's neighbourhoods lie from their sources in the exemplar, and D how far its "
            "descriptors lie from the fields. Both run from 0 to 1.</p>"
        )
        self.field, self.export = QComboBox(), widgets.save_button("Save the profile as SVG, PDF, PNG or CSV")
        self.field.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        widgets.describe(self.field, "Field to show")
        self.maps = {name: (MapView(name), ColourBar()) for name in ("Target", "Achieved", "Difference")}
        self.line = pg.LineSegmentROI(
            [(0, 0), (1, 1)], pen=pg.mkPen("#00d0ff", width=2), handlePen=pg.mkPen("#00d0ff", width=2)
        )
        self.maps["Target"][0].box.addItem(self.line, ignoreBounds=True)
        self.profile = CompactPlotView()
        self._lay_out()
        self.field.activated.connect(self._draw)
        self.line.sigRegionChanged.connect(self._draw_profile)
        self.export.clicked.connect(lambda: self.export_requested.emit(self.plot))

    def _lay_out(self) -> None:
        self._details = QWidget()
        grid, row = QGridLayout(self._details), QHBoxLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        row.addWidget(self.field, 1)
        row.addWidget(self.export)
        grid.addLayout(row, 0, 0, 1, 3)
        grid.addWidget(self.errors, 1, 0, 1, 3)
        for column, (name, (view, bar)) in enumerate(self.maps.items()):
            grid.addWidget(QLabel(name), 2, column, Qt.AlignmentFlag.AlignCenter)
            grid.addWidget(view, 3, column)
            grid.addWidget(bar, 4, column)
            grid.setColumnStretch(column, 1)
        grid.addWidget(self.profile, 5, 0, 1, 3)
        grid.setRowStretch(5, 1)
        grid.addWidget(
            theme.plain_label("Line: target. Dashes: achieved. Drag the line on the first map.", muted=True), 6, 0, 1, 3
        )
        layout = QVBoxLayout(content := QWidget())
        layout.setContentsMargins(9, 2, 9, 6)
        for widget in (self.summary, self.looks, self.warnings, self.compatibility, self._details):
            layout.addWidget(widget, 100 * (widget is self._details))
        layout.addStretch(1)
        widgets.scroll_vertically(self, content)

    def show_result(self, result: Microstructure, found: FieldComparison | None) -> None:
        """While the new maps are measured, the last ones stay, greyed out, so that strokes cause no flicker."""
        self._details.setEnabled(found is not None)
        self.looks.setEnabled(found is not None)
        if found is None:
            self.summary.setText("Measuring the result…")
            theme.set_tone(self.looks, "")
            self._details.setVisible(self._found is not None and bool(self._found.maps))
            return
        self.summary.setText(found.summary)
        self.looks.setText(found.looks)
        self.looks.setVisible(bool(found.looks))
        theme.set_tone(self.looks, _TONES[found.likeness.state] if found.likeness else "")
        self.warnings.setText(with_labels("\n".join((*result.warnings, *found.warnings))))
        self.warnings.setVisible(bool(self.warnings.text()))
        self.compatibility.setText(found.compatibility)
        self._details.setVisible(bool(found.maps))
        if found is not self._found:
            self._found, self._result, chosen = found, result, self.field.currentData()
            self.field.clear()
            for name, one in found.maps.items():
                self.field.addItem(one.title, name)
            self.field.setCurrentIndex(max(self.field.findData(chosen), 0))
            self._draw()

    def show_plane(self, axis: int, index: int) -> None:
        """Of a volume, the maps are those of the slice on the canvas."""
        if self._plane != (axis, index):
            self._plane = (axis, index)
            self._draw()

    def restyle(self) -> None:
        self.profile.restyle()
        for view, _ in self.maps.values():
            view.setBackground(theme.current().canvas)
        self._draw()

    @property
    def _map(self) -> FieldMap | None:
        return self._found.maps.get(self.field.currentData()) if self._found else None

    def _draw(self) -> None:
        if (found := self._map) is None or self._result is None:
            return
        (axis, index), shape = self._plane, self._result.shape
        height, width = shape if len(shape) == 2 else np.delete(shape, axis)
        self.errors.setText(found.summary)
        for name, values, scale, limits in field_pictures.panels(found):
            view, bar = self.maps[name]
            shown = values if values.ndim == 2 else values.take(index // CELL, axis, mode="clip")
            view.image.setImage(field_pictures.coloured(shown, scale, limits), autoLevels=False, levels=None)
            view.image.setRect(0, 0, width, height)
            view.box.setRange(QRectF(0, 0, width, height), padding=0.05)
            bar.show_scale(scale, (float(f"{limits[0]:.2g}"), float(f"{limits[1]:.2g}")))
        if self._line_is_for != (wanted := (found.key, shape, axis, np.isnan(found.target).tobytes())):
            self._line_is_for = wanted
            ends = [
                end if len(shape) == 2 else np.delete(end, axis) for end in field_pictures.longest_line(found, shape)
            ]
            if np.array_equal(ends[0], ends[1]):
                ends = [np.array([height / 2, 0]), np.array([height / 2, width - 1])]
            with QSignalBlocker(self.line):
                self.line.setPos(0, 0)
                for handle, (row, column) in zip(self.line.getHandles(), ends, strict=True):
                    self.line.movePoint(handle, pg.Point(column, row))
        self._draw_profile()

    def _draw_profile(self) -> None:
        if (found := self._map) is None or self._result is None:
            return
        points = [self.line.mapToParent(point) for point in self.line.listPoints()]
        ends = [np.array([point.y(), point.x()]) for point in points]
        if len(self._result.shape) == 3:
            ends = [np.insert(end, *self._plane) for end in ends]
        self.plot = field_pictures.profile_plot(found, self._result, *ends)
        self.profile.draw(self.plot)

"""Properties as numbers and plots."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QStackedWidget, QVBoxLayout, QWidget

from microstudio.core.colours import legible
from microstudio.gui import theme, widgets
from microstudio.gui.plot_view import PlotView
from microstudio.gui.properties.surface_view import SurfaceView
from microstudio.study.plots import Plot, Surface

if TYPE_CHECKING:
    from microstudio.properties.results import Properties


class Answers(QWidget):
    export_requested = Signal(object)  # a `Plot`, or surfaces

    def __init__(self) -> None:
        super().__init__()
        self._found: Sequence[Properties] = ()
        self._figures: dict[str, Plot | list[Surface]] = {}
        self._wanted = ""
        self.summary, self.details, self._legend = _rich_label(), _rich_label(), _rich_label()
        self.figure, self.export = QComboBox(), widgets.save_button("Save this plot")
        self.figure.setAccessibleName("Property to plot")
        self.figure.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.plot_view, self.surface_view, self._views = PlotView(), SurfaceView(), QStackedWidget()
        self._views.addWidget(self.plot_view)
        self._views.addWidget(self.surface_view)
        self._views.setFixedHeight(250)
        self._chooser = QWidget()
        row = QHBoxLayout(self._chooser)
        row.addWidget(self.figure, 1)
        row.addWidget(self.export)
        column = QVBoxLayout(self)
        for widget in (self.summary, self._chooser, self._views, self._legend, self.details):
            column.addWidget(widget)
        for layout in (row, column):
            layout.setContentsMargins(0, 0, 0, 0)
        self.figure.currentIndexChanged.connect(self._chosen)
        self.export.clicked.connect(lambda: self.export_requested.emit(self._figures[self.figure.currentText()]))

    def show_found(self, found: Sequence["Properties"]) -> None:
        if list(found) != list(self._found) or not found:
            self._found = found
            self.restyle()

    def restyle(self) -> None:
        self.plot_view.restyle()
        if not self._found:
            self._show([], {})
            return
        from microstudio.study.properties import plots, tables

        figures: dict[str, Plot | list[Surface]] = {plot.title: plot for plot in plots.plots_of(self._found)}
        figures |= {f"{one[0].title[0]} against direction in 3D": one for one in plots.surfaces_for(self._found)}
        last = self._found[-1]
        solved = last.stiffness or last.conduction or last.transport or last.plasticity
        if solved and (plot := plots.convergence(solved.residuals)):
            figures[plot.title] = plot
        self._show([table.html(4, theme.current().muted) for table in tables.tables_of(self._found)], figures)

    def show_convergence(self, residuals: Mapping[str, Sequence[float]]) -> None:
        from microstudio.study.properties import plots

        self._found = ()
        if plot := plots.convergence(residuals):
            self._show([], {plot.title: plot})

    def _show(self, tables: list[str], figures: dict[str, Plot | list[Surface]]) -> None:
        for label, part in ((self.summary, tables[:1]), (self.details, tables[1:])):
            label.setText("".join(part))
            label.setVisible(bool(part))
        self._figures = figures
        with QSignalBlocker(self.figure):
            self.figure.clear()
            self.figure.addItems(list(figures))
            self.figure.setCurrentText(self._wanted)
        for widget in (self._chooser, self._views, self._legend):
            widget.setVisible(bool(figures))
        self._draw()

    def _chosen(self) -> None:
        self._wanted = self.figure.currentText()
        self._draw()

    def _draw(self) -> None:
        figure, colours = self._figures.get(self.figure.currentText()), theme.current()
        self._views.setCurrentWidget(self.surface_view if isinstance(figure, list) else self.plot_view)
        if isinstance(figure, list):
            self.surface_view.draw(figure)
            self._legend.setText(f'<span style="color:{colours.muted}">Drag to turn. Brighter is higher.</span>')
        elif figure is not None:
            self.plot_view.draw(figure)
            is_bars = figure.axes.form == "scalar"
            keys = [
                f'<span style="color:{legible(trace.colour, colours.is_dark)}">■</span>&nbsp;{escape(trace.label)}'
                for trace in figure.traces * (not is_bars)
            ]
            if figure.traces[0].achieved is not None:
                both = "Pale: exemplar. Solid: result." if is_bars else "Line: exemplar. Dashes: result."
                keys.append(f'<span style="color:{colours.muted}">{both}</span>')
            self._legend.setText(" &nbsp;".join(keys))


def _rich_label() -> QLabel:
    label = theme.plain_label()
    label.setTextFormat(Qt.TextFormat.RichText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label

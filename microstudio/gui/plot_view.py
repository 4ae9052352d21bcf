"""Draw a `Plot` live."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSize
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QGraphicsPathItem, QGraphicsRectItem

from microstudio.core.colours import legible
from microstudio.gui import theme
from microstudio.study.plots import Plot


class ThemedPlot(pg.PlotWidget):
    def __init__(self, name: str) -> None:
        super().__init__(enableMenu=False)
        self.setAccessibleName(name)
        self.setAcceptDrops(False)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.getPlotItem().setContentsMargins(2, 8, 10, 2)
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=1)
        self.restyle()

    def restyle(self) -> None:
        self.setBackground(theme.current().base)
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(theme.current().muted)
            self.getAxis(side).setTextPen(theme.current().muted)


class PlotView(ThemedPlot):
    def __init__(self) -> None:
        super().__init__("Descriptor plot")
        self.setMinimumHeight(170)
        self.time_line = pg.InfiniteLine()

    def draw(self, plot: Plot | None) -> None:
        self.clear()
        if plot is None:
            return
        form = plot.axes.form
        self.setAspectLocked(form in ("rose", "map", "density", "figure"))
        for side, label in zip(("bottom", "left"), plot.axis_labels, strict=True):
            self.getAxis(side).setTicks(None)
            self.setLabel(side, label or " ")
            self.showAxis(side, form != "figure")
        drawers = {"scalar": self._draw_bars, "map": self._draw_maps, "density": self._draw_densities}
        (drawers | {"figure": self._draw_sheet}).get(form, self._draw_lines)(plot)
        if plot.axes.is_timeline:
            self.time_line.setPen(pg.mkPen(theme.current().text))
            self.addItem(self.time_line, ignoreBounds=True)
        self.autoRange(padding=0.04)

    def _draw_lines(self, plot: Plot) -> None:
        for trace in plot.traces:
            colour = legible(trace.colour, theme.current().is_dark)
            band = QGraphicsPathItem(pg.arrayToQPath(*plot.outline(trace), connect="finite"))
            band.setPen(pg.mkPen(None))
            band.setBrush(_faded(colour, 55))
            self.addItem(band)
            pens = pg.mkPen(colour, width=1), pg.mkPen(colour, width=2.4, dash=[2, 3])
            for values, pen in zip((trace.target, trace.achieved), pens, strict=True):
                if values is not None and not np.isnan(values).all():
                    self.addItem(pg.PlotCurveItem(*plot.line(values), pen=pen, antialias=True, connect="finite"))

    def _draw_bars(self, plot: Plot) -> None:
        for place, trace in enumerate(plot.traces):
            colour = legible(trace.colour, theme.current().is_dark)
            shift = 0 if trace.achieved is None else 0.19
            for x, value, brush in (
                (place - shift, trace.target, _faded(colour, 110)),
                (place + shift, trace.achieved, colour),
            ):
                if value is not None:
                    self.addItem(
                        pg.BarGraphItem(x=[x], height=[float(value)], width=0.36, brush=brush, pen=pg.mkPen(None))
                    )
            middle, span = np.array([(trace.low + trace.high) / 2]), np.array([trace.high - trace.low])
            self.addItem(
                pg.ErrorBarItem(x=np.array([place - shift]), y=middle, height=span, beam=0.1, pen=theme.current().text)
            )
        self.getAxis("bottom").setTicks([[(place, trace.label[:14]) for place, trace in enumerate(plot.traces)]])

    def _draw_maps(self, plot: Plot) -> None:
        """The exemplar's, with the result's to its right on the same colour scale."""
        trace, x, y = plot.traces[0], np.asarray(plot.axes.x), np.asarray(plot.axes.y)
        levels = (trace.target.min(), trace.target.max() + 1e-12)
        ticks = []
        for place, values in enumerate(values for values in (trace.target, trace.achieved) if values is not None):
            centre = place * 2.2 * x[-1]
            image = pg.ImageItem(values[::-1], axisOrder="row-major", levels=levels, colorMap="viridis")
            image.setRect(centre + x[0], y[-1], x[-1] - x[0], y[0] - y[-1])
            self.addItem(image)
            ticks += [(centre + share * x[-1], f"{share * x[-1]:.3g}") for share in (-0.5, 0, 0.5)]
        self.getAxis("bottom").setTicks([ticks])

    def _draw_sheet(self, plot: Plot) -> None:
        """The exemplar's figures over the result's, beside their one colour scale."""
        values, marks, names = plot.sheet
        (height, width), top = values.shape, float(np.nan_to_num(values).max()) or 1.0
        ramp = np.linspace(0, top, 64)[:, None]
        bar = (1.03 * width, -0.8 * height, 0.03 * width, 0.6 * height)
        for shown, frame in ((values[::-1], (0, -height, width, height)), (ramp, bar)):
            image = pg.ImageItem(shown, axisOrder="row-major", levels=(0, top), colorMap="viridis")
            image.setRect(*frame)
            self.addItem(image)
        for x, y, text in (*marks, (1.045 * width, 0.14 * height, f"{top:.3g}"), (1.045 * width, 0.86 * height, "0")):
            self._write(text, x, -y)
        for row, name in names:
            self._write(name, -0.035 * width, -row, 90)
        self.addItem(pg.PlotCurveItem([-0.05 * width, 1.08 * width], [0, -height], pen=None))  # room for the words

    def _write(self, text: str, x: float, y: float, angle: float = 0) -> None:
        label, font = pg.TextItem(text, theme.current().text, anchor=(0.5, 0.5), angle=angle), self.font()
        font.setPixelSize(11)
        label.setFont(font)
        label.setPos(x, y)
        self.addItem(label, ignoreBounds=True)

    def _draw_densities(self, plot: Plot) -> None:
        """Likewise, each on white paper."""
        trace, (left, right, bottom, top), ticks = plot.traces[0], plot.extent, []
        for place, values in enumerate(values for values in (trace.target, trace.achieved) if values is not None):
            shift = place * 1.3 * (right - left)
            paper = QGraphicsRectItem(left + shift, bottom, right - left, top - bottom)
            paper.setBrush(QColor("white"))
            paper.setPen(pg.mkPen(theme.current().line))
            image = pg.ImageItem(plot.image(values)[::-1], axisOrder="row-major", levels=(0, 255))
            image.setRect(paper.rect())
            self.addItem(paper, ignoreBounds=True)
            self.addItem(image)
            ticks += [(x + shift, f"{round(x, 2) + 0:g}") for x in np.linspace(left, right, 3)]
        self.getAxis("bottom").setTicks([ticks])


def _faded(colour: str, alpha: int) -> QColor:
    faded = QColor(colour)
    faded.setAlpha(alpha)
    return faded


class CompactPlotView(PlotView):
    """For a panel that scrolls: it asks for no more than its least height, and takes what is left over."""

    def sizeHint(self) -> QSize:
        return self.minimumSize()

"""One of several plots, with its explanation and a button to save it."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from microstudio.gui import theme, widgets
from microstudio.gui.plot_view import PlotView
from microstudio.study.plots import Plot


class PlotChooser(QWidget):
    export_requested = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.plot: Plot | None = None
        self._plot_of: Callable[[str], Plot] | None = None
        self.choice, self.view, self.help = QComboBox(), PlotView(), theme.plain_label(muted=True)
        self.export = widgets.save_button("Save this plot, or its numbers")
        self.choice.setAccessibleName("What is plotted")
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(row := QHBoxLayout())
        row.addWidget(self.choice, 1)
        row.addWidget(self.export)
        layout.addWidget(self.view, 1)
        layout.addWidget(self.help)
        self.choice.currentIndexChanged.connect(self.redraw)
        self.export.clicked.connect(lambda: self.export_requested.emit(self.plot))
        self.redraw()

    def offer(self, titles: Mapping[str, str], plot_of: Callable[[str], Plot]) -> None:
        """The choice stays, if it is among them."""
        chosen, self._plot_of = self.choice.currentData(), plot_of
        if list(titles.values()) != [self.choice.itemText(place) for place in range(self.choice.count())]:
            with QSignalBlocker(self.choice):
                self.choice.clear()
                for key, title in titles.items():
                    self.choice.addItem(title, key)
        self.choose(chosen)

    def choose(self, key: str | None) -> None:
        with QSignalBlocker(self.choice):
            self.choice.setCurrentIndex(max(self.choice.findData(key), 0))
        self.redraw()

    def redraw(self) -> None:
        self.plot = self._plot_of(self.choice.currentData()) if self._plot_of and self.choice.count() else None
        self.view.restyle()
        self.view.draw(self.plot)
        self.help.setText(self.plot.help if self.plot else "")
        for control in (self.choice, self.export):
            control.setEnabled(self.plot is not None)

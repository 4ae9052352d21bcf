"""The window that each rule chooses, with the fit drawn."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from microstudio.gui import theme
from microstudio.gui.plot_view import PlotView
from microstudio.study import summary
from microstudio.study.plots import Plot
from microstudio.synthesis.window_size import WindowSize

_LEGEND = (
    "Blue: the autocovariance. Orange: what Corson's formula leaves of it. Lines are measured, and dashes fitted. "
    "The Pyramid and MRF methods choose their window in this way, within the sizes that the papers tried."
)


class WindowSizeDialog(QDialog):
    sweep_requested = Signal()
    export_requested = Signal(object)

    def __init__(self, parent: QWidget, found: WindowSize) -> None:
        super().__init__(parent)
        self.setWindowTitle("Window size")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        plot, self.view = Plot.of_window_size(found), PlotView()
        self.view.draw(plot)
        self.sizes = theme.plain_label("\n".join(summary.window_sizes(found)))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.sweep = buttons.addButton("Sweep window sizes", QDialogButtonBox.ButtonRole.AcceptRole)
        self.export = buttons.addButton("Save plot…", QDialogButtonBox.ButtonRole.ActionRole)
        layout = QVBoxLayout(self)
        for widget in (self.sizes, self.view, theme.plain_label(_LEGEND, muted=True), buttons):
            layout.addWidget(widget, int(widget is self.view))
        self.resize(660, 470)
        buttons.rejected.connect(self.reject)
        buttons.accepted.connect(self.accept)
        self.accepted.connect(self.sweep_requested)
        self.export.clicked.connect(lambda: self.export_requested.emit(plot))

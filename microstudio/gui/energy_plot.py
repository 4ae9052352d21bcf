"""The energy of an annealing run, under the canvas."""

import numpy as np
import pyqtgraph as pg

from microstudio.gui import theme
from microstudio.gui.plot_view import ThemedPlot

# An exact match has no energy, and no place on a logarithmic axis.
_LOWEST = 1e-12


class EnergyPlot(ThemedPlot):
    def __init__(self) -> None:
        self.curve = pg.PlotCurveItem(antialias=True)
        super().__init__("Energy plot")
        self.setFixedHeight(130)
        self.setLabel("left", "log₁₀ energy")
        self.setLabel("bottom", "Swaps tried (millions)")
        self.addItem(self.curve)
        self.hide()

    def restyle(self) -> None:
        super().restyle()
        self.curve.setPen(pg.mkPen(theme.current().accent, width=2))

    def show_history(self, history: tuple[tuple[int, float], ...]) -> None:
        self.setVisible(bool(history))
        if history:
            swaps, energies = np.transpose(history)
            self.curve.setData(swaps / 1e6, np.log10(np.maximum(energies, _LOWEST)))

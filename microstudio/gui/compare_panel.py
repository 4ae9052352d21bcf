"""The Compare dock: the verdict and its lines, the table of checks and the plots."""

from collections.abc import Iterable
from dataclasses import replace
from html import escape
from typing import TypeAlias

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLabel, QScrollArea, QVBoxLayout, QWidget

from microstudio.comparison.reference import Reference
from microstudio.comparison.verdict import Comparison
from microstudio.core.colours import legible
from microstudio.core.options import with_labels
from microstudio.gui import theme, widgets
from microstudio.gui.checks_table import ChecksTable
from microstudio.gui.plot_view import CompactPlotView
from microstudio.gui.stiffness import StiffnessChooser
from microstudio.gui.verdict_lines import VerdictLines
from microstudio.study import summary
from microstudio.study.plots import Plot

Evidence: TypeAlias = Comparison | Reference | dict[str, Plot] | None

_TONES = {"pass": "good", "copied": "caution", "weak": "caution", "fail": "bad"}
_PLANE_OUTCOMES = {"pass": "close", "copied": "copied", "weak": "weak evidence", "fail": "different"}


class ComparePanel(QScrollArea):
    export_requested = Signal(object)

    def __init__(self, scope: QWidget) -> None:
        """`scope` goes on top."""
        super().__init__()
        self._scope = scope
        self._plots: dict[str, Plot] = {}
        self._shown: object = None
        self._wanted_series = ""
        self.verdict = theme.plain_label(bold=True, tone="good")
        self.warnings = theme.plain_label(tone="caution")
        self.lines, self.notes = VerdictLines(), theme.plain_label(muted=True)
        self.plane = QComboBox()
        self.checks = ChecksTable()
        self.further = QCheckBox("Further descriptors")
        self.further.setToolTip(
            "<p>Also measure chords, clusters, S3 and S4, local scatter and shapes, or the colour cloud. "
            "They take longer, and do not enter the verdict.</p>"
        )
        self.descriptor, self.series = QComboBox(), QComboBox()
        self.export = widgets.save_button("Save this plot as SVG, PDF, PNG or CSV")
        widgets.describe(self.plane, "Which sections of the volume to show the evidence for")
        widgets.describe(self.descriptor, "Descriptor to plot")
        widgets.describe(self.series, "Phase or channel to plot")
        self.plot_view, self.stiffness = CompactPlotView(), StiffnessChooser()
        self._legend = QLabel()
        self._legend.setWordWrap(True)
        self._legend.setTextFormat(Qt.TextFormat.RichText)
        self._lay_out()
        self.plane.activated.connect(self._fill)
        self.descriptor.currentIndexChanged.connect(self._descriptor_chosen)
        self.series.currentIndexChanged.connect(self._draw)
        self.series.textActivated.connect(self._series_chosen)
        self.export.clicked.connect(lambda: self.export_requested.emit(self.plot))
        self.checks.chosen.connect(self._row_chosen)

    def _lay_out(self) -> None:
        self._chooser = QWidget()
        row = QHBoxLayout(self._chooser)
        row.setContentsMargins(0, 0, 0, 0)
        for combo, share in ((self.descriptor, 3), (self.series, 2)):
            combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            combo.setMaxVisibleItems(20)
            row.addWidget(combo, share)
        row.addWidget(self.export)
        layout = QVBoxLayout(content := QWidget())
        layout.setContentsMargins(9, 2, 9, 6)
        for widget in (
            self._scope,
            self.verdict,
            self.lines,
            self.warnings,
            self.notes,
            self.plane,
            self.checks,
            self.further,
            self._chooser,
            self.plot_view,
            self._legend,
            self.stiffness,
        ):
            layout.addWidget(widget, 100 * (widget is self.plot_view))
        layout.addStretch(1)
        widgets.scroll_vertically(self, content)

    @property
    def plot(self) -> Plot | None:
        whole = self._plots.get(self.descriptor.currentData())
        chosen = self.series.currentData()
        if whole is None or chosen is None:
            return whole
        return replace(whole, traces=whole.traces[chosen : chosen + 1])

    def show_evidence(self, evidence: Evidence, message: str, notes: Iterable[str] = ()) -> None:
        """`message` comes before a comparison's headline, or over other plots. `notes` join the warnings."""
        comparison = evidence if isinstance(evidence, Comparison) else None
        self.verdict.setText(message + comparison.headline if comparison else with_labels(message))
        theme.set_tone(self.verdict, _TONES[comparison.tone] if comparison else "")
        self.warnings.setText(with_labels("\n".join((*notes, *comparison.result_warnings))) if comparison else "")
        self.warnings.setVisible(bool(self.warnings.text()))
        self.lines.setVisible(comparison is not None)
        self.checks.setVisible(comparison is not None)
        for widget in (self._chooser, self.plot_view, self._legend):
            widget.setVisible(evidence is not None)
        has_pixels = evidence.has_scatter if isinstance(evidence, Comparison) else type(evidence) is Reference
        self.further.setVisible(
            has_pixels and self._scope.isHidden() and not (comparison and "grain_area" in comparison.checks)
        )
        self.notes.setText("\n".join(summary.notes(comparison)) if comparison else "")
        self.notes.setVisible(bool(self.notes.text()))
        self.plane.setVisible(bool(comparison and comparison.sections))
        if evidence is not self._shown:
            self._shown = evidence
            self.plane.clear()
            self.plane.addItem("The worst plane for each descriptor")
            for plane, section in (comparison.sections if comparison else {}).items():
                self.plane.addItem(f"{plane} sections: {_PLANE_OUTCOMES[section.tone]}", plane)
            self._fill()

    def restyle(self) -> None:
        self.plot_view.restyle()
        self._fill()

    def _fill(self) -> None:
        evidence = self._shown
        if isinstance(evidence, Comparison):
            self.lines.show_comparison(evidence)
            evidence = evidence.sections.get(self.plane.currentData(), evidence)
            self._plots = Plot.of_comparison(evidence)
            self.checks.fill(summary.rows(evidence))
        elif isinstance(evidence, Reference):
            self._plots = {key: Plot.of_exemplar(evidence, key) for key in evidence.measurements}
        elif isinstance(evidence, dict):
            self._plots = evidence
        else:
            return
        curves = [key for key, plot in self._plots.items() if plot.axes.form != "scalar"]
        wanted = self.descriptor.currentData()
        with QSignalBlocker(self.descriptor):
            self.descriptor.clear()
            for key, plot in self._plots.items():
                self.descriptor.addItem(plot.title, key)
            if "odf" in self._plots and "modulus" not in self._plots:  # it waits for a stiffness
                self.descriptor.addItem("Young's modulus", "modulus")
            self.descriptor.setCurrentIndex(
                self.descriptor.findData(wanted if self.descriptor.findData(wanted) >= 0 else curves[0])
            )
        self._descriptor_chosen()

    def _row_chosen(self, key: str) -> None:
        if (index := self.descriptor.findData(key)) >= 0:
            self.descriptor.setCurrentIndex(index)

    def _descriptor_chosen(self) -> None:
        key = self.descriptor.currentData()
        self.stiffness.setVisible(key == "modulus" and self._scope.isHidden())
        if (plot := self._plots.get(key)) is None:
            self.series.hide()
            self._draw()
            return
        self.plot_view.setToolTip(plot.help)
        with QSignalBlocker(self.series):
            self.series.clear()
            if plot.axes.form not in ("map", "density", "figure"):
                self.series.addItem("All", None)
            for index, trace in enumerate(plot.traces):
                self.series.addItem(theme.swatch(trace.colour), trace.label, index)
            is_density, wanted = plot.axes.form == "density", self.series.findText(self._wanted_series)
            filled = [is_density * int((trace.target > 0).sum()) for trace in plot.traces]
            self.series.setCurrentIndex(wanted if wanted >= 0 else filled.index(max(filled)))
        self.series.setVisible(len(plot.traces) > 1)
        self.plot_view.setMinimumHeight(340 if plot.axes.form == "figure" else 200)
        self._draw()

    def _series_chosen(self, name: str) -> None:
        self._wanted_series = name

    def _draw(self) -> None:
        plot = self.plot
        self.plot_view.draw(plot)
        self.export.setEnabled(plot is not None)
        self._legend.setText(_legend(plot) if plot else "Every crystal needs a stiffness.")


def _legend(plot: Plot) -> str:
    colours, first = theme.current(), plot.traces[0]
    if plot.axes.form == "map":
        names = ""
        exemplar, result = (
            f"Dark {first.target.min():.3g} to bright {first.target.max():.3g}. Left: exemplar.",
            "Right: result.",
        )
    elif plot.axes.form == "figure":
        names, exemplar, result = "", f"{plot.axes.value_label}. {plot.axes.x_label}.", ""
    elif plot.axes.form == "density":
        names, exemplar, result = "", f"{plot.axes.value_label}, by depth of colour. Left: exemplar.", "Right: result."
    else:
        names = (
            " &nbsp;".join(
                f'<span style="color:{legible(trace.colour, colours.is_dark)}">■</span>&nbsp;{escape(trace.label[:30])}'
                for trace in plot.traces[:8]
            )
            + "<br>"
        )
        is_bars = plot.axes.form == "scalar"
        exemplar = "Pale: exemplar, with its scatter." if is_bars else "Line and band: exemplar and scatter."
        result = "Solid: result." if is_bars else "Dashes: result."
        if all((trace.low == trace.high).all() for trace in plot.traces):
            exemplar = "Pale: wanted." if is_bars else "Line: wanted."
        if plot.other != "Result":
            exemplar, result = f"Line: {plot.subject}.", f"Dashes: {plot.other}."
        elif plot.subject != "Exemplar":
            exemplar = "The result alone: a section cannot show this."
    return f'{names}<span style="color:{colours.muted}">{exemplar} {result * (first.achieved is not None)}</span>'

"""How large is large enough?"""

from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QScrollArea, QVBoxLayout

from microstudio.core.microstructure import Microstructure
from microstudio.core.options import with_labels
from microstudio.core.progress import Job
from microstudio.gui import theme
from microstudio.gui.job_dialog import JobDialog
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.plot_chooser import PlotChooser
from microstudio.properties.question import Question
from microstudio.study import sample_size
from microstudio.study.options import PrecisionOptions

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow


class SampleSizeDialog(JobDialog):
    def __init__(self, window: "MainWindow", picture: Microstructure) -> None:
        super().__init__(window, f"Sample size for {picture.name}", "Compute")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._picture = picture
        self.form, self.plots, self.answer = OptionsForm(PrecisionOptions()), PlotChooser(), theme.plain_label()
        self.with_properties = QCheckBox()
        self._asked = window.properties.offer_on(self.with_properties)
        self.answer.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.answer.setAlignment(Qt.AlignmentFlag.AlignTop)
        scrolled, side = QScrollArea(widgetResizable=True), QVBoxLayout()
        scrolled.setWidget(self.answer)
        scrolled.setFrameShape(QScrollArea.Shape.NoFrame)
        for widget in (self.form, self.with_properties, self.run, scrolled):
            side.addWidget(widget, int(widget is scrolled))
        self.lay_out(self.plots, side, 380)
        self.plots.export_requested.connect(window.files.save_plot)
        self.start_or_stop()

    def job(self) -> Job[Any]:
        question = Question.of(self._asked) if self.with_properties.isChecked() else None
        return sample_size.study(self._picture, PrecisionOptions.of(self.form.values()), question)

    def finished_with(self, value: sample_size.SampleSize | None) -> None:
        if value is not None:
            self.answer.setText(with_labels("\n\n".join((*value.warnings, *value.lines))))
            self.plots.offer({key: one.title for key, one in value.scatter.items()}, value.plot)
            self.plots.choose(value.usual_key)

"""The Exemplar dock: the picture, its phases, its warnings and the folded settings."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QGridLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from microstudio.core.options import with_labels
from microstudio.gui import theme, widgets
from microstudio.gui.brush_view import BrushView
from microstudio.gui.section_cube import SectionsPanel
from microstudio.gui.settings_form import SettingsForm
from microstudio.gui.slice_bar import with_slice_bar
from microstudio.study import summary
from microstudio.study.document import Exemplar


class ExemplarPanel(QScrollArea):
    prepare_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.view = BrushView("Exemplar", "Drop a micrograph here")
        self.view.setMinimumHeight(200)
        self.sections = SectionsPanel()
        self._shown: Exemplar | None = None
        self.name, self.facts = theme.plain_label(bold=True), theme.plain_label(muted=True)
        self.warnings = theme.plain_label(tone="caution")
        self._phases = QGridLayout()
        self._phases.setColumnStretch(1, 1)
        self._phases.setVerticalSpacing(3)
        self.prepare = QPushButton("Prepare…")
        self.prepare.setToolTip("Crop, denoise, segment, and set the pixel size and phase names")
        theme.set_icon(self.prepare, "tune-variant")
        self.prepare.clicked.connect(self.prepare_requested)
        self.settings = SettingsForm()
        self.fold = QToolButton()
        self.fold.setText("Settings")
        self.fold.setCheckable(True)
        self.fold.setAutoRaise(True)
        self.fold.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.fold.toggled.connect(self._unfold)
        self._unfold(False)

        content = QWidget()
        layout = QVBoxLayout(content)
        layout.setContentsMargins(9, 2, 9, 9)
        layout.addWidget(framed := with_slice_bar(self.view), 3)
        framed.setMaximumHeight(420)
        self.view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        layout.addWidget(self.name)
        layout.addWidget(self.facts)
        layout.addLayout(self._phases)
        for widget in (self.sections, self.warnings, self.prepare, self.fold, self.settings):
            layout.addWidget(widget)
        layout.addStretch(2)
        widgets.scroll_vertically(self, content)
        self.setMinimumWidth(250)

    def show_exemplar(self, exemplar: Exemplar | None, makes_volume: bool) -> None:
        self.prepare.setEnabled(exemplar is not None)
        warnings = () if exemplar is None else exemplar.volume_warnings * makes_volume + exemplar.warnings
        self.warnings.setText(with_labels("\n\n".join(warnings)))
        self.warnings.setVisible(bool(warnings))
        is_flat = exemplar is not None and exemplar.prepared.axes == "yx" and min(exemplar.prepared.shape) > 1
        takes_sides = is_flat and exemplar is not None and not exemplar.prepared.is_polycrystal
        self.sections.setVisible(exemplar is not None and takes_sides and (makes_volume or bool(exemplar.sides)))
        if exemplar is not None and not self.sections.isHidden() and exemplar is not self._shown:
            self.sections.show_exemplar(exemplar)
            self._shown = exemplar
        if exemplar is None or exemplar.prepared is self.view.whole:
            return
        picture = exemplar.prepared
        self.view.set_hint("A target has no picture. Compare shows its S2, and Prepare changes it.")
        self.view.show_picture(picture)
        self.view.fit()
        self.name.setText(theme.breakable(picture.name))
        self.facts.setText(summary.facts(picture))
        for form in self.settings.forms.values():
            form.show_for(picture.kind)
        widgets.clear(self._phases)
        for row, phase in enumerate(picture.phases):
            swatch = QLabel()
            swatch.setPixmap(theme.swatch(phase.colour).pixmap(13, 13))
            name = theme.plain_label(summary.phase_title(phase))
            stored = theme.plain_label(
                f"= {phase.stored_colour if picture.coding == 'rgb' else phase.value}", muted=True
            )
            stored.setWordWrap(False)
            stored.setMinimumWidth(stored.fontMetrics().horizontalAdvance(stored.text()) + 4)
            stored.setToolTip("The value that stands for this phase in the file")
            for column, cell in enumerate((swatch, name, stored, QLabel(f"{picture.fractions[phase.value]:.1%}"))):
                self._phases.addWidget(
                    cell, row, column, Qt.AlignmentFlag.AlignRight if column > 1 else Qt.AlignmentFlag(0)
                )

    def _unfold(self, is_open: bool) -> None:
        theme.set_icon(self.fold, "chevron-down" if is_open else "chevron-right")
        self.settings.setVisible(is_open)

"""Fill a design: with the exemplar, by way of the painter, or with a lattice."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QGroupBox, QPushButton, QSpinBox, QVBoxLayout, QWidget

from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import Field, Key
from microstudio.design.design import Design
from microstudio.design.options import LatticeOptions
from microstudio.gui import theme
from microstudio.gui.options_form import OptionsForm
from microstudio.prepare.options import Preparation
from microstudio.study.design import lattices
from microstudio.study.document import Entry, Exemplar
from microstudio.study.painting.layers import Layer, can_paint
from microstudio.synthesis.registry import DEFAULT_METHOD

if TYPE_CHECKING:
    from microstudio.gui.window import MainWindow


class FillForm(QWidget):
    begun = Signal()  # the main window has taken over

    def __init__(self, window: "MainWindow") -> None:
        super().__init__()
        self._window, self._session, self._document = window, window.session, window.session.document
        self._design: Design | None = None
        self._phases: object = None
        self.solid, self.scale = QComboBox(), QSpinBox(minimum=1, maximum=64, suffix=" px")
        self.paint, self.make = QPushButton("Hand to the painter"), QPushButton("Make the lattice")
        self.paint.setToolTip("<p>The density becomes the solid's fraction, and the stress its orientation.</p>")
        self._why_not = theme.plain_label(muted=True)
        self.lattice = OptionsForm(LatticeOptions(one_piece=True))
        self.painted, self.own = QCheckBox("Follow the painted fraction"), QCheckBox("Take the cells from the exemplar")
        self.painted.setToolTip("<p>That of the solid phase, at the toolbar's size, in place of the design.</p>")
        layout = QVBoxLayout(self)
        rows, column = (
            QFormLayout(first := QGroupBox("With the exemplar")),
            QVBoxLayout(second := QGroupBox("With a lattice")),
        )
        rows.addRow("Solid phase", self.solid)
        rows.addRow("One cell is", self.scale)
        rows.addRow(self._why_not)
        rows.addRow(self.paint)
        for widget in (self.lattice, self.painted, self.own, self.make):
            column.addWidget(widget)
        layout.addWidget(first)
        layout.addWidget(second)
        layout.addStretch()
        self.paint.clicked.connect(self._paint)
        self.make.clicked.connect(self._make_lattice)
        self.painted.toggled.connect(lambda: self.show_for(self._design))
        self.solid.activated.connect(lambda: self.show_for(self._design))

    def show_for(self, design: Design | None) -> None:
        if design is not None and (self._design is None or design.case.shape != self._design.case.shape):
            self.scale.setValue(design.usual_shape[0] // design.case.shape[0])
        self._design, exemplar, is_free = design, self._document.exemplar, not self._session.is_running
        picture = exemplar.prepared if exemplar and can_paint(exemplar.prepared) else None
        phases = picture.phases if picture else ()
        if phases != self._phases:
            self._phases = phases
            self.solid.clear()
            for phase in phases[::-1]:
                self.solid.addItem(theme.swatch(phase.colour), " ".join(phase.name.split()), phase.value)
        reason = "" if phases else "Open an exemplar of phases, or segment this one with Prepare."
        if design is None:
            reason = "Optimise first."
        elif picture and len(picture.shape) > len(design.case.shape):
            reason = "The exemplar is a volume, and the design is flat."
        self._why_not.setText(reason)
        self._why_not.setVisible(bool(reason))
        self.paint.setEnabled(is_free and not reason)
        self.painted.setEnabled(self._layer is not None)
        self.own.setEnabled(bool(phases))
        self.make.setEnabled(is_free and (design is not None or _is_on(self.painted)))

    @property
    def _layer(self) -> Layer | None:
        return self._document.painting.layers.get(Key("fraction", self.solid.currentData()))

    def _paint(self) -> None:
        design, window, painting = self._design, self._window, self._document.painting
        assert design is not None
        layers = {key: layer for key, layer in painting.layers.items() if key.quantity != "fraction"}
        for key, values in (
            (Key("fraction", self.solid.currentData()), design.density),
            (Key("orientation"), design.direction),
        ):
            layers[key] = Layer(Field.of(key, values).values)
        painting = replace(painting, layers=layers, options=replace(painting.options, strictness=1.0))
        window.toolbar.set_shape(tuple(self.scale.value() * length for length in design.case.shape))
        window.toolbar.method.setCurrentIndex(window.toolbar.method.findData(DEFAULT_METHOD))
        self._document.paint(painting, "Fields of the design")
        window.tabs.setCurrentWidget(window.paint)
        if (settings := window.settings()) is not None:
            window.paint.regrowth.reconstruct(settings)
        self.begun.emit()

    def _make_lattice(self) -> None:
        exemplar, layer = self._document.exemplar, self._layer
        fraction: Any = self._design
        shape = None
        if layer is not None and _is_on(self.painted):
            fraction, shape = Field(Key("fraction"), layer.values).array, self._window.toolbar.shape
        own = exemplar if _is_on(self.own) else None
        try:
            options = LatticeOptions.of(self.lattice.values())
        except MicroStudioError as error:
            self._session.fail(error)
            return
        reference, phase = (own.prepared, self.solid.currentData()) if own else (None, None)
        self._session.start(lattices.graded(fraction, shape, options, reference, phase=phase), partial(self._keep, own))
        self.begun.emit()

    def _keep(self, own: Exemplar | None, found: lattices.Lattice) -> None:
        exemplar = own or Exemplar(found.reference, Preparation(), found.reference)
        if own is None:
            self._session.set_exemplar(exemplar, "Lattice")
        self._window.toolbar.set_shape(found.result.shape)
        self._session.keep(Entry(exemplar, found.outcome))
        tone = "caution" if found.result.warnings or found.pieces > 1 else "good"
        self._window.banner.show_note(" ".join([found.summary, *found.result.warnings]), tone)


def _is_on(box: QCheckBox) -> bool:
    return box.isChecked() and box.isEnabled()

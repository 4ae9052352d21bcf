"""The Paint tab's menu: files, pooled exemplars and the rule that patches are chosen by."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QMenu, QVBoxLayout

from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import Field
from microstudio.core.microstructure import Microstructure
from microstudio.core.options import with_labels
from microstudio.formats import fields as field_files
from microstudio.gui import theme, widgets
from microstudio.gui.files import Files
from microstudio.gui.options_form import OptionsForm
from microstudio.gui.paint.controls import RangeDialog
from microstudio.gui.session import Session
from microstudio.study import guiding, work
from microstudio.study.painting import growing
from microstudio.study.painting.layers import HOLE, MASKS, OUTLINE, Layer, Painting, three_axes
from microstudio.study.run_settings import Constraints

if TYPE_CHECKING:
    from microstudio.gui.paint.tab import PaintTab


class LayerMenu(QMenu):
    def __init__(self, tab: "PaintTab", session: Session, files: Files) -> None:
        super().__init__(tab)
        self._tab, self._session, self._files, self._document = tab, session, files, session.document
        self.load = self.addAction("Load into this layer…", lambda: files.ask_to_open("Load a layer", self._load))
        self.save = self.addAction("Save this layer…", self._save)
        self.clear_layer = self.addAction("Clear this layer", lambda: tab.commit(None, "Clear layer"))
        change = session.change_painting
        self.clear_all = self.addAction("Clear all layers", partial(change, "Clear layers", layers={}))
        self.addSeparator()
        self.pool = self.addAction("Pool another exemplar…", lambda: files.ask_to_open("Pool an exemplar", self._pool))
        self.unpool = self.addAction("", partial(change, "Remove pooled exemplars", pool=()))
        self.addSeparator()
        self.rule = self.addAction("How patches are chosen…", self._ask_for_rule)
        self.aboutToShow.connect(self._enable)

    def _enable(self) -> None:
        painting = self._document.painting
        for action in (self.save, self.clear_layer):
            action.setEnabled(self._tab.key in painting.layers)
        self.clear_all.setEnabled(bool(painting.layers))
        self.unpool.setVisible(bool(painting.pool))
        self.unpool.setText("Stop pooling " + ", ".join(one.name for one in painting.pool).replace("&", "&&")[:60])

    def _load(self, path: str, span: tuple[float, float] | None = None) -> None:
        key, shape, exemplar = self._tab.key, self._tab.shape, self._document.exemplar

        def read() -> Layer:
            if key not in MASKS:
                return Layer(guiding.field_of(key, path, span, len(shape)).values)
            role = MASKS[key][0].split()[0].lower()
            mask = (
                guiding.hole_of(path, shape, role)
                if key == HOLE
                else guiding.mask_of(path, shape, role, "result", True)
            )
            return Layer(mask.reshape(*three_axes(shape), 1).astype(np.float32))

        def keep(layer: Layer) -> None:
            now = self._document.exemplar
            if now is None or exemplar is None or now.original is not exemplar.original:
                return  # another was opened while the file was read
            self._document.saved_layers.add(layer)
            self._tab.commit(layer, "Load layer", key)

        def refuse(error: Exception) -> None:
            if not isinstance(error, field_files.RangeNeeded):
                self._session.fail(error)
                return
            dialog = RangeDialog(self._tab, self._tab.bar.value, self._tab.bar.colours.limits)
            dialog.accepted.connect(lambda: self._load(path, (dialog.ends[0].value(), dialog.ends[1].value())))
            dialog.open()

        self._session.runner.call(read, keep, refuse)

    def _save(self) -> None:
        key, shape, painting = self._tab.key, self._tab.shape, self._document.painting

        def write(path: Path) -> None:
            layer = painting.layers[key]
            field_files.write_field(painting.mask(key, shape) if key in MASKS else Field(key, layer.values).array, path)
            self._document.saved_layers.add(layer)

        self._files.ask_to_save("Save the layer", "outline" if key == OUTLINE else key.name, field_files.KINDS, write)

    def _pool(self, path: str) -> None:
        if (exemplar := self._document.exemplar) is None:
            return
        shape = self._tab.shape

        def read() -> Microstructure:
            original = work.read(path)
            guiding.guide_of(exemplar.prepared, growing.pooled((original,), exemplar.preparation), shape, Constraints())
            return original

        def keep(original: Microstructure) -> None:
            if exemplar is self._document.exemplar:
                self._session.change_painting("Pool exemplar", pool=(*self._document.painting.pool, original))

        self._session.runner.call(read, keep, self._session.fail)

    def _ask_for_rule(self) -> None:
        if (exemplar := self._document.exemplar) is not None:
            RuleDialog(self._tab, self._document.painting, exemplar.prepared.kind, self._session.change_painting).open()


class RuleDialog(QDialog):
    def __init__(self, parent: "PaintTab", painting: Painting, kind: str, change: Callable[..., None]) -> None:
        super().__init__(parent)
        self.setWindowTitle("How patches are chosen")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._options, self._change = painting.options, change
        self.form = OptionsForm(
            painting.options, ("alpha", "field_tolerance", "field_weights", "field_window", "direction_from")
        )
        self.form.show_for(kind)
        self.fault = theme.plain_label(tone="bad")
        self.fault.hide()
        buttons = widgets.ok_and_cancel(self, self._apply)
        layout = QVBoxLayout(self)
        rule = "Among the patches within the tolerance, the least (1 − α) × misfit + α × distance from the fields wins."
        for widget in (theme.plain_label(rule, muted=True), self.form, self.fault, buttons):
            layout.addWidget(widget)

    def _apply(self) -> None:
        try:
            options = replace(self._options, **self.form.values())
        except MicroStudioError as error:
            self.fault.setText(with_labels(str(error)))
            self.fault.show()
            return
        if options != self._options:
            self._change("Choice of patches", options=options)
        self.accept()

"""A store to zoom and pan. Only the level and the chunks in view are read, and never on the window's thread."""

import math
from functools import partial

from PySide6.QtCore import Signal

from microstudio.core import boxes
from microstudio.core.boxes import Box
from microstudio.core.colours import levels_of, render
from microstudio.core.microstructure import Microstructure
from microstudio.core.sections import section_of
from microstudio.formats.stores.reading import Store
from microstudio.gui.picture_view import PictureView, value_at
from microstudio.gui.runner import Runner, Task

# A store without coarse levels is shown no wider than this at a time.
_WIDEST = 6000


class StoreView(PictureView):
    failed = Signal(object)

    def __init__(self, runner: Runner, store: Store) -> None:
        self._store, self._runner = store, runner
        self._task: Task | None = None
        self._read: tuple[Box, int] | None = None
        self.part: Microstructure | None = None  # the plane that was read last
        super().__init__("Store")
        self.show_picture(store.stand_in, levels_of(store.like))

    @property
    def level(self) -> int:
        """The coarsest that has a pixel for each of the screen's."""
        every = 1 / max(self.zoom * self.devicePixelRatioF(), 1e-9)
        return max(k for k in range(len(self._store.shapes)) if k == 0 or self._store.zoom(k)[-1] <= every)

    def in_view(self, most: int) -> Box:
        """At full resolution. Of a volume it is as deep as wide, about the slice."""
        (left, right), (top, bottom) = self.box.viewRange()
        centre, sides = [(top + bottom) / 2, (left + right) / 2], [bottom - top, right - left]
        if len(self._store.shape) == 3:
            centre.insert(self.axis, self.index)
            sides.insert(self.axis, min(sides))
        along = zip(centre, sides, self._store.shape, strict=True)
        return tuple(boxes.around([at], min(math.ceil(side) + 2, most), [length])[0] for at, side, length in along)

    def shut_down(self) -> None:
        self.show_picture(None)
        if self._task is not None:
            self._task.abandon()

    def _draw_visible_part(self) -> None:
        if self.section is None or self._task is not None:
            return
        store, level = self._store, self.level
        box = list(self.in_view(_WIDEST * store.zoom(level)[-1]))
        if len(box) == 3:
            box[self.axis] = slice(self.index, self.index + 1)
        wanted = store.at_level(tuple(box), level)
        if len(box) == 3:
            wanted = (*wanted[: self.axis], slice(at := wanted[self.axis].start, at + 1), *wanted[self.axis + 1 :])
        if (wanted, level) != self._read:
            show = partial(self._show, wanted, level, self.axis)
            self._task = self._runner.call(partial(store.part, wanted, level), show, self._fail)

    def _show(self, box: Box, level: int, axis: int, part: Microstructure) -> None:
        self._task, self._read = None, (box, level)
        plane = [
            (side, zoom)
            for k, (side, zoom) in enumerate(zip(box, self._store.zoom(level), strict=True))
            if len(box) == 2 or k != axis
        ]
        self.part, self._plane = part if len(box) == 2 else section_of(part, axis, 0), plane
        (rows, down), (columns, across) = plane
        self._image.setImage(render(self.part, (), self.levels), autoLevels=False, levels=None)
        height, width = self.part.shape
        self._image.setRect(columns.start * across, rows.start * down, width * across, height * down)
        self._draw_visible_part()

    def _fail(self, error: Exception) -> None:
        self._task = None
        self.failed.emit(error)

    def _value_text(self, row: int, column: int) -> str:
        if self.part is None:
            return ""
        y, x = (at // zoom - side.start for at, (side, zoom) in zip((row, column), self._plane, strict=True))
        return value_at(self.part, (y, x)) if 0 <= y < self.part.shape[0] and 0 <= x < self.part.shape[1] else ""

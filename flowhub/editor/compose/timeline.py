"""The timeline, where clips are arranged."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import (
    QDragLeaveEvent,
    QDropEvent,
    QHelpEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QToolTip

from flowhub.editor.compose import arranging
from flowhub.editor.compose.arranging import Slot
from flowhub.editor.compose.carrying import clips_in
from flowhub.editor.compose.document import title_of
from flowhub.editor.compose.strip import RULER, Strip
from flowhub.editor.compose.studio import Studio
from flowhub.editor.compose.surface import Drag, Surface
from flowhub.editor.plain_text import tip

_Button, _Cursor = Qt.MouseButton, Qt.CursorShape
_EDGE = 7  # pixels at either end of a clip, by which it is trimmed
_CURSORS = {"move": _Cursor.OpenHandCursor, "start": _Cursor.SizeHorCursor, "end": _Cursor.SizeHorCursor}


class Timeline(Surface):
    def __init__(self, studio: Studio) -> None:
        super().__init__()
        self.strip = Strip()
        self._studio, self._document, self._playhead = studio, studio.document, studio.playhead
        self.slots: Sequence[Slot] = []  # as the drag in hand would leave them
        self._landing: float | None = None  # of clips that are carried over it
        self._is_fitted = True  # and stays so, until the user pans or zooms
        self.setAcceptDrops(True)
        self.setMinimumSize(200, 90)
        self._document.changed.connect(self.end_drag)
        self._document.replaced.connect(self.fit)
        self._document.selected.connect(self.update)
        studio.renderer.changed.connect(self._follow_motion)
        studio.playhead.moved.connect(self._follow_playhead)

    def fit(self) -> None:
        self._is_fitted = True
        self.end_drag()

    def grab_at(self, event: QMouseEvent) -> Drag | None:
        time, (place, part) = self.strip.time_at(event.position().x()), self._part_at(event.position())
        if event.button() == _Button.MiddleButton:
            return Drag(partial(self._pan, time))
        if event.position().y() >= RULER:
            self._document.select(clip=self.slots[place].index if part else None)
        if event.button() != _Button.LeftButton:
            return None
        if not part:
            self._playhead.pause()
            self._playhead.seek(time)
            return Drag(lambda event: self._playhead.seek(self.strip.time_at(event.position().x())))
        title = title_of(self._document.composition.clips[self.slots[place].index])
        label = f"{'move' if part == 'move' else 'trim'} {title}"
        closes_up = part == "start" and self.slots[0].at == 0  # or the dancer would stand still at first
        return Drag(partial(self._pull, self.slots, place, part, time), partial(self._store, label, closes_up))

    def hover(self, event: QMouseEvent) -> None:
        self.setCursor(_CURSORS.get(self._part_at(event.position())[1], _Cursor.ArrowCursor))

    def forget_drag(self) -> None:
        self.slots = self._document.slots
        if self._is_fitted:
            self.strip.fit(max((slot.until for slot in self.slots), default=0.0))

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn, x = event.angleDelta(), event.position().x()
        time, self._is_fitted = self.strip.time_at(x), False
        self.strip.zoom(0.85 ** (-turn.y() / 120))
        self.strip.put(time, x + turn.x())
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.strip.width, self.strip.height = self.width(), self.height()
        self.end_drag()

    def dragEnterEvent(self, event: QDropEvent) -> None:
        event.setAccepted(bool(clips_in(event.mimeData())))

    def dragMoveEvent(self, event: QDropEvent) -> None:
        place = self._place_of(event)
        self._landing = self.slots[place - 1].until + arranging.SHORTEST / 2 if place else 0.0
        event.accept()
        self.update()

    def dragLeaveEvent(self, event: QDragLeaveEvent) -> None:
        self._landing = None
        self.update()

    def dropEvent(self, event: QDropEvent) -> None:
        self._landing = None
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self._studio.add_clips(clips_in(event.mimeData()), self._place_of(event))
        self.setFocus()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            QToolTip.showText(event.globalPos(), self._tip_at(QPointF(event.pos())), self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        strip, clips, rendition = self.strip, self._document.composition.clips, self._studio.renderer.rendition
        with QPainter(self) as painter:
            strip.paint_ruler(painter)
            strip.paint_blends(painter, self.slots)
            for slot in self.slots:
                is_selected = slot.index == self._document.selected_clip
                strip.paint_clip(painter, slot, clips[slot.index], rendition, is_selected=is_selected)
            if self._landing is not None:
                strip.paint_landing(painter, self._landing)
            if self.slots:
                strip.paint_playhead(painter, self._playhead.time)
            else:
                strip.paint_excuse(painter, "Drag a take or a match here, or double-click it.")

    def _place_of(self, event: QDropEvent) -> int:
        return arranging.place_at(self.slots, self.strip.time_at(event.position().x()))

    def _part_at(self, point: QPointF) -> tuple[int, str]:
        """A clip's place, and "start", "end" or "move"; or "" where there is no clip."""
        for place, slot in reversed(list(enumerate(self.slots))):
            if (box := self.strip.box_of(slot)).contains(point):
                edge = min(_EDGE, box.width() / 4)
                is_start, is_end = point.x() < box.left() + edge, point.x() > box.right() - edge
                return place, "start" if is_start else "end" if is_end else "move"
        return 0, ""

    def _tip_at(self, point: QPointF) -> str:
        place, part = self._part_at(point)
        if not part:
            return ""
        slot = self.slots[place]
        clip = self._document.composition.clips[slot.index]
        advice = "Drag it to move it, with Shift to take later clips along. Drag an end to trim it."
        problem = self._studio.renderer.rendition.problem_of(clip)
        return tip(f"{title_of(clip)}, {slot.start:.2f} to {slot.end:.2f} s\n{problem or advice}")

    def _pull(self, slots: Sequence[Slot], place: int, part: str, grabbed_at: float, event: QMouseEvent) -> None:
        slot, shift = slots[place], round(self.strip.time_at(event.position().x()) - grabbed_at, 2)
        if part == "move":
            with_later = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self.slots = arranging.moved(slots, place, slot.at + shift, with_later=with_later)
        elif part == "start":
            self.slots = arranging.with_start(slots, place, slot.start + shift)
        else:
            self.slots = arranging.with_end(slots, place, slot.end + shift)

    def _store(self, label: str, closes_up: bool) -> None:
        with self._studio.desk.refusing("Not changed"):
            self._document.arrange(label, arranging.from_zero(self.slots) if closes_up else self.slots)

    def _pan(self, held: float, event: QMouseEvent) -> None:
        self._is_fitted = False
        self.strip.put(held, event.position().x())

    def _follow_motion(self) -> None:
        """Reading a take tells how long its clips are."""
        if not self.is_dragged:
            self.forget_drag()
        self.update()

    def _follow_playhead(self) -> None:
        if not (self.is_dragged or 0 <= self.strip.x_of(self._playhead.time) <= self.width()):
            self.strip.put(self._playhead.time, self.width() / 10)
        self.update()

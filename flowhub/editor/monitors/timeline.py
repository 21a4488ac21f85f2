"""The timeline of switches and dropouts."""

from __future__ import annotations

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QHBoxLayout, QScrollBar, QSizePolicy, QToolTip, QWidget

from flowhub.editor import theme
from flowhub.editor.desk import Desk
from flowhub.editor.monitors.chronicle import Chronicle
from flowhub.editor.monitors.lane_painting import NOBODY, SILENT, LanePainter, colour, draw_pointer, input_colour
from flowhub.editor.monitors.lanes import KEPT, History, Mark
from flowhub.editor.monitors.panel import STOPPED, Panel, button, draw_hint, small
from flowhub.editor.monitors.rows import Outline, PersonRow, Row, SightRow, describe_span, span_near
from flowhub.editor.monitors.scales import Viewfinder
from flowhub.editor.monitors.time_view import TimeView
from flowhub.editor.monitors.wording import MINUS, time_of_day
from flowhub.editor.plain_text import LINE, elided, tip
from flowhub.editor.widgets import PlainLabel
from flowhub.runtime.watching.streams import names_in

# In pixels.
_MARKS_HEIGHT, _INDENT, _REACH = 10, 14, 3
_LOWEST_ROW, _HIGHEST_ROW = 19, 28
# Seconds after which the history of a moment changes no more.
_SETTLED = 1.0

_LEGEND = (
    ("▂", NOBODY, "nobody"),
    ("█", SILENT, "silent"),
    ("▼", theme.TEXT, "hand-over"),
    ("▼", theme.WARNING, "edit"),
)


class Timeline(Panel):
    def __init__(self, desk: Desk, chronicle: Chronicle) -> None:
        super().__init__(desk, "Timeline")
        self._chronicle, self._outline = chronicle, Outline()
        self._outlined: object = None  # the plan
        self._streams: dict[str, list[str]] = {}
        self.lanes = Lanes()
        self.wider = button(MINUS, "Show a longer time. The wheel zooms too")
        self.closer = button("+", "Show a shorter time. The wheel zooms too")
        self.pause = button("Pause", "Hold the view while the history goes on. Drag to look back", is_toggle=True)
        self.add_bar((_legend(), 1), (self.wider, 0), (self.closer, 0), (self.pause, 0))
        body = QHBoxLayout()
        body.addWidget(self.lanes, 1)
        body.addWidget(self.lanes.scroll_bar)
        self.column.addLayout(body, 1)

        self.wider.clicked.connect(lambda: self._zoom(2))
        self.closer.clicked.connect(lambda: self._zoom(0.5))
        self.pause.clicked.connect(lambda: self._hold(self.pause.isChecked()))
        self.lanes.moved.connect(self.refresh)
        self.lanes.clicked.connect(self._reveal)
        chronicle.changed.connect(self._follow_history)

    def refresh(self) -> None:
        document, history, lanes = self.desk.document, self._chronicle.history, self.lanes
        if (streams := names_in(history.streams)) != self._streams or document.plan is not self._outlined:
            self._outlined, self._streams = document.plan, streams
            self._outline.follow(document.plan.running, document.types, history.streams)
            self._outline.cargoes = document.plan.cargoes
        if history is not lanes.history:
            lanes.history, lanes.finder.held_at = history, None
        lanes.finder.now = history.now
        self.pause.setChecked(lanes.finder.held_at is not None)
        for control in (self.wider, self.closer, self.pause):
            control.setEnabled(bool(history.now))
        rows = self._outline.rows(history, lanes.finder.begin, lanes.finder.end)
        if not rows:
            hint = "Add a source to see when it has people, sees nobody or falls silent."
        elif not history.now:
            starting = "Starting…" if self.desk.session.is_running else STOPPED
            hint = f"Dropouts and hand-overs are shown here.\n{starting}"
        else:
            hint = ""
        lanes.show_rows([] if hint else rows, hint)

    def _follow_history(self) -> None:
        finder, history = self.lanes.finder, self._chronicle.history
        is_past = finder.end < finder.now - _SETTLED and history is self.lanes.history
        if is_past and self.desk.document.plan is self._outlined:
            finder.now = history.now
        else:
            self.refresh_if_shown()

    def _zoom(self, factor: float) -> None:
        self.lanes.finder.zoom(factor, 0.5)
        self.refresh()

    def _hold(self, is_held: bool) -> None:
        self.lanes.finder.held_at = self.lanes.finder.now if is_held else None
        self.refresh()

    def _reveal(self, place: QPointF) -> None:
        target = self.lanes.mark_at(place) or self.lanes.row_at(place)
        if target and target.node:
            self.desk.selection.reveal(target.node, target.stream if isinstance(target, SightRow) else "")


def _legend() -> QWidget:
    row = QHBoxLayout(legend := QWidget())
    row.setContentsMargins(0, 0, 0, 0)
    row.setSpacing(3)
    for sign, ink, meaning in _LEGEND:
        for label in (PlainLabel(sign, f"color: {ink}", LINE), PlainLabel(f"{meaning} ", theme.DIM, LINE)):
            label.setFont(small(label.font()))
            row.addWidget(label)
    row.addStretch()
    legend.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return legend


class Lanes(TimeView):
    def __init__(self) -> None:
        super().__init__(Viewfinder(60.0, shortest=0.5, longest=KEPT))
        self.history = History()
        self.rows: list[Row] = []
        self.hint = ""
        self._titles_width = 0
        self.scroll_bar = QScrollBar(Qt.Orientation.Vertical)
        self.scroll_bar.valueChanged.connect(lambda: self.update())

    @property
    def area(self) -> QRectF:
        left = min(self._titles_width, 80 + self.width() // 8)
        return QRectF(left, _MARKS_HEIGHT, self.width() - left - 8, self.height() - _MARKS_HEIGHT - self.axis_height)

    @property
    def row_height(self) -> int:
        lowest = max(_LOWEST_ROW, self.fontMetrics().height() + 4)
        return max(lowest, min(int(self.area.height()) // max(len(self.rows), 1), _HIGHEST_ROW))

    def show_rows(self, rows: list[Row], hint: str) -> None:
        if hint and hint == self.hint:
            return
        if [row.title for row in rows] != [row.title for row in self.rows]:
            advance = self.fontMetrics().horizontalAdvance
            self._titles_width = max((advance(row.title) for row in rows), default=0) + _INDENT + 20
        self.rows, self.hint = rows, hint
        self._fit_scroll_bar()
        self.update()

    def box_of(self, number: int) -> QRectF:
        area, height = self.area, self.row_height
        return QRectF(area.left(), area.top() + number * height - self.scroll_bar.value() + 3, area.width(), height - 5)

    def row_at(self, place: QPointF) -> Row | None:
        area = self.area
        number = int((place.y() - area.top() + self.scroll_bar.value()) // self.row_height)
        return self.rows[number] if area.top() <= place.y() < area.bottom() and number < len(self.rows) else None

    def mark_at(self, place: QPointF) -> Mark | None:
        """Marks are pointed at above and below the lanes."""
        if self.row_at(place) or not self.rows:
            return None
        mark = min(self._marks(), key=lambda mark: abs(self.x_of(mark.time) - place.x()), default=None)
        return mark if mark and abs(self.x_of(mark.time) - place.x()) <= 2 * _REACH else None

    def text_at(self, place: QPointF) -> str:
        if mark := self.mark_at(place):
            return f"Edit: {mark.text}\nat {time_of_day(mark.time, 1)}"
        row, area, finder = self.row_at(place), self.area, self.finder
        if row is None or place.x() < area.left():
            return row.title if row else ""
        index = span_near(row.lane, self.moment_at(place.x()), _REACH / area.width() * finder.span, finder.now)
        return "" if index is None else describe_span(row, index, finder.now)

    def hover(self, place: QPointF) -> None:
        QToolTip.showText(self.mapToGlobal(place.toPoint()), tip(self.text_at(place)), self)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.position().x() < self.area.left():
            QApplication.sendEvent(self.scroll_bar, event)
        else:
            super().wheelEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_scroll_bar()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colour(theme.CANVAS))
            if self.hint:
                painter.setFont(QApplication.font())
                draw_hint(painter, QRectF(self.rect()), self.hint)
                return
            area, height, scrolled = self.area, self.row_height, self.scroll_bar.value()
            self.draw_time_axis(painter, by_clock=self.finder.held_at is not None or not self.history.is_recording)
            painter.setClipRect(QRectF(0, area.top(), self.width(), area.height()))
            for number in range(scrolled // height, min(int(scrolled + area.height()) // height + 1, len(self.rows))):
                self._draw_row(painter, number)
            painter.setClipping(False)
            for x in {round(self.x_of(mark.time)) for mark in self._marks()}:
                painter.fillRect(QRectF(x, 2, 1, area.bottom() - 2), colour(theme.WARNING))
                draw_pointer(painter, x + 0.5, 2, theme.WARNING, 4.5)

    def _draw_row(self, painter: QPainter, number: int) -> None:
        row, box = self.rows[number], self.box_of(number)
        is_heading = isinstance(row, SightRow) and row.colour is None
        left = 8 if is_heading else 8 + _INDENT
        if is_heading and number:
            painter.fillRect(QRectF(0, box.top() - 3, self.width(), 1), colour(theme.LINE))
        if isinstance(row, SightRow) and not is_heading:
            painter.fillRect(QRectF(10, round(box.center().y()) - 4, 8, 8), input_colour(row.colour))
        label = QRectF(left, box.top() - 2, box.left() - left - 4, box.height() + 4)
        title = elided(painter.fontMetrics(), row.title, label.width())
        painter.setPen(colour(theme.TEXT if is_heading else theme.DIM_TEXT))
        painter.drawText(label, Qt.AlignmentFlag.AlignVCenter, title)
        if isinstance(row, PersonRow):
            LanePainter(painter, self.finder).draw_inputs(row, box)
        else:
            LanePainter(painter, self.finder).draw_sights(row, box)

    def _marks(self) -> list[Mark]:
        begin, end = self.finder.begin, self.finder.end
        return [mark for mark in self.history.marks if begin <= mark.time <= end]

    def _fit_scroll_bar(self) -> None:
        room = int(self.area.height())
        self.scroll_bar.setRange(0, max(len(self.rows) * self.row_height - room, 0))
        self.scroll_bar.setPageStep(room)
        self.scroll_bar.setSingleStep(self.row_height)
        self.scroll_bar.setVisible(self.scroll_bar.maximum() > 0)

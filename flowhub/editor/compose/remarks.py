"""What the synthesis has to say: clips that it left out, its notes, and its measures."""

from __future__ import annotations

import html

from PySide6.QtWidgets import QFrame, QTextBrowser

from flowhub.editor import theme
from flowhub.editor.compose.panels import Panel
from flowhub.editor.compose.rendering import Renderer
from flowhub.editor.plain_text import fitted


class Remarks(Panel):
    def __init__(self, renderer: Renderer) -> None:
        super().__init__("Notes and measures")
        self._renderer = renderer
        self.text = QTextBrowser(placeholderText="They appear with the first clip.", frameShape=QFrame.Shape.NoFrame)
        self.column.addWidget(self.text)
        renderer.changed.connect(self._show)

    def _show(self) -> None:
        rendition, bar = self._renderer.rendition, self.text.verticalScrollBar()
        groups = {
            theme.ERROR: [rendition.failure, *rendition.problems.values()],
            theme.WARNING: rendition.motion.notes if rendition.motion else (),
            theme.TEXT: rendition.measures,
        }
        scrolled = bar.value()
        self.text.setHtml(
            "".join(
                f"<p style='color: {colour}; margin: 0 3px 5px'>{html.escape(fitted(line[0].upper() + line[1:]))}</p>"
                for colour, lines in groups.items()
                for line in filter(None, lines)
            )
        )
        bar.setValue(scrolled)

"""Telling a node that is dropping a lot from one that loses something now and then."""

from __future__ import annotations

from flowhub import Node

# So many drops within so many seconds are worth a word.
_HEAVY, _WINDOW = 30, 1.0


class Losses:
    def __init__(self, node: Node, things: str, cause: str = "more come than can be handled") -> None:
        """`cause` is that of the drops for which nothing else is blamed."""
        self._node, self._things, self._cause = node, things, cause
        self._since, self._dropped, self._words = node.now, node.dropped, ""
        self._blame, self._blamed = "", 0

    def blame(self, cause: str) -> None:
        self._blame, self._blamed = cause, self._blamed + 1

    def describe(self) -> str:
        """Call it a few times a second. It is empty unless much was dropped of late."""
        node = self._node
        if (elapsed := node.now - self._since) >= _WINDOW:
            lost = node.dropped - self._dropped
            cause = self._blame if 2 * self._blamed >= lost else self._cause
            self._words = f"dropping {self._things}: {cause}" if lost >= _HEAVY * elapsed / _WINDOW else ""
            self._since, self._dropped, self._blamed = node.now, node.dropped, 0
        return self._words

    def report(self, status: str) -> None:
        """Set the node's status, and its warning. Call it as often as `describe`."""
        words = self.describe()
        self._node.status = f"{words}; {status}" if words and not words.endswith(status) else words or status
        self._node.show(warning=words)

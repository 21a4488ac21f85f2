"""Qt aborts the process when it cannot reach a display, and blames the installation. This says why instead."""

from __future__ import annotations

import os
import sys

from PySide6.QtCore import QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from flowhub.editor import system_libraries


def start_qt() -> QApplication:
    complaints: list[str] = []

    def hear(kind: QtMsgType, _: object, text: str) -> None:
        complaints.append(text)
        if kind == QtMsgType.QtFatalMsg:
            remedy = system_libraries.remedy(otherwise=f"check that the display is reachable ({complaints[0]})")
            print(f"error: the editor cannot open a window: {remedy}", file=sys.stderr, flush=True)
            os._exit(1)  # to return is to abort

    qInstallMessageHandler(hear)
    application = QApplication(["flowhub"])
    qInstallMessageHandler(None)
    for complaint in complaints:
        print(complaint, file=sys.stderr)
    return application

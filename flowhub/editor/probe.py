"""Prints what OpenGL offers. `flowhub doctor` runs it in a process of its own, as Qt aborts when it cannot start."""

from __future__ import annotations

from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext

_GL_RENDERER, _GL_VERSION = 0x1F01, 0x1F02


def describe_opengl() -> str:
    """Empty if there is none."""
    application = QGuiApplication(["flowhub"])
    context, surface = QOpenGLContext(application), QOffscreenSurface()
    surface.create()
    if not (context.create() and context.makeCurrent(surface)):
        return ""
    return " on ".join(str(context.functions().glGetString(name)) for name in (_GL_VERSION, _GL_RENDERER))


if __name__ == "__main__":
    print(describe_opengl())

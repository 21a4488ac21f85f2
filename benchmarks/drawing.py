"""How fast the 3D view draws simulated people and depth images, and what that costs the editor's process.

Run it on a display: `xvfb-run -a -s '-screen 0 1920x1080x24' python benchmarks/drawing.py`.
"""

import argparse
import time

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from flowhub import Graph
from flowhub.api import load_registry
from flowhub.editor import theme
from flowhub.editor.window import Window
from flowhub.runtime import tuning

SECONDS = 4
CASES = (
    (20, ("ids",)),
    (20, ("ids", "mannequin")),
    (20, ("ids", "mannequin", "trails", "joint_axes", "joint_names")),
    (200, ("ids", "mannequin")),
)


def wait(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def report(window, what):
    stage, draws = window.viewport.stage, []
    wait(2)
    counter = stage.canvas.events.draw.connect(draws.append)
    started, used = time.monotonic(), time.process_time()
    wait(SECONDS)
    seconds, used = time.monotonic() - started, time.process_time() - used
    stage.canvas.events.draw.disconnect(counter)
    print(
        f"{stage.width()}x{stage.height()}, {what}: "
        f"{len(draws) / seconds:.1f} frames a second, {used / seconds:.0%} of a core"
    )


def measure_depth(window):
    """With the Images panel showing depth and colour."""
    document, viewport, cameras = window.document, window.viewport, []
    document.set_param("performers", "people", 1)
    viewport.restore({name: name in ("ids", "sensors", "clouds") for name in viewport.preferences()})
    for position in ([0, 1.4, 3.5], [3, 1.4, -1.8], [-3, 1.4, -1.8]):
        cameras.append(document.add_node("simulated_depth_camera", (0, 0), position=position, **{"from": "performers"}))
    window.desk.selection.set("performers", *cameras)
    while window.session.is_running and len(window.session.previews.latest) < len(cameras):
        wait(0.2)
    report(window, "a person in three depth images")
    document.remove(cameras[1:])
    document.set_param(cameras[0], "room", True)
    report(window, "a room in one depth image")


def measure(window):
    viewport = window.viewport
    window.session.start()
    while window.session.is_running and viewport.frame is None:
        wait(0.2)
    for size in ((1366, 768), (1920, 1080)):
        window.resize(*size)
        window.desk.docks.lay_out(window.size())
        for people, features in CASES:
            window.document.set_param("performers", "people", people)
            viewport.restore({name: name in features for name in viewport.preferences()})
            report(window, f"{people} people, {', '.join(features)}")


def main():
    tuning.leave_a_core_free()
    theme.apply(QApplication(["flowhub"]))
    window, graph = Window(load_registry), Graph()
    graph.add("performers", "demo_performer", rate=60)
    window.files.show(graph)
    window.show()
    try:
        if window.viewport.stage is None:
            raise SystemExit(window.viewport.mount.excuse.cause.text())
        measure(window)
        measure_depth(window)
    finally:
        window.shut_down()


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()

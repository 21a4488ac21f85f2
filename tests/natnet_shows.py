"""Engines with a simulated Motive and a client of it."""

from flowhub import Source
from flowhub.simulators.natnet import NatnetSimulator
from tests.helpers import free_port


class Feed(Source):
    def start(self):
        Feed.emit_now = self.emit


def status(show, name="tracker"):
    report = show.engine.report().get(name)
    assert not (report and report.errors), report.last_error
    return report.status if report else ""


def add_tracker(show, port, **params):
    show.graph.add("tracker", "natnet", command_port=port, **params)
    show.watch("tracker")


def simulated(bench, tracker=None, **settings):
    show, port, data_port = bench(Feed, NatnetSimulator, offline=False), free_port(), free_port()
    show.graph.add("feed", "feed")
    show.graph.add("motive", "natnet_simulator", "feed", port=port, data_port=data_port, **settings)
    add_tracker(show, port, data_port=data_port, **tracker or {})
    show.run_until(lambda: status(show).startswith("connected"))
    return show


def relayed(show, frame):
    received = show.frames["tracker"]
    count = len(received)
    Feed.emit_now(frame)
    show.run_until(lambda: len(received) > count)
    return received[count]

"""A run that is open to editors, on a thread of the test's process, and an editor without a window."""

import contextlib
import threading
import time

from flowhub import Frame, Graph, Node, Source, action, param
from flowhub.api import load_registry
from flowhub.cli.overriding import override
from flowhub.cli.plugins import reloading
from flowhub.graph.editing import EditableGraph
from flowhub.graph.plan import make_plan
from flowhub.network.credentials import MACHINE, OPERATOR
from flowhub.network.issuing import install
from flowhub.remote.addresses import parse_address
from flowhub.remote.attachment import Attachment
from flowhub.remote.logbook import Logbook
from flowhub.remote.reception import Reception
from flowhub.remote.server import Server
from flowhub.remote.show import Show
from flowhub.runtime.engine import Engine
from flowhub.runtime.watching.observer import Query, Snapshot
from tests.helpers import PATIENCE, free_port, person_at
from tests.sites import make_site

SHOW = """\
format = 1

# The star of the show.
[nodes.star]
type = "counter"
x = 1.0 # stage left

[nodes.end]
type = "tally"
from = "star"
"""


class Counter(Source):
    """Numbers its frames."""

    x: float = param(0.0, max=100)
    paused: bool = param(False)
    learnt: int = param(0, restart=True)

    def start(self):
        self.sent = 0
        self.every(0.005, self._send)

    def _send(self):
        if not self.paused:
            self.sent += 1
            self.emit(person_at(self.x, time=self.sent))

    @action
    def learn(self):
        self.store(learnt=self.learnt + 1)


class Tally(Node):
    outputs = ()

    def start(self):
        self.times = []

    def process(self, frame: Frame):
        self.times.append(frame.time)


def install_site(folder):
    site = make_site(folder)
    install(site.folder_of(MACHINE, "stage"))
    install(site.folder_of(OPERATOR, "desk"))
    return site


def until(condition, *editors):
    gives_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < gives_up, [(each.link.standing, each.link.trouble) for each in editors]
        for editor in editors:
            editor.poll()
        time.sleep(0.002)


class Run:
    def __init__(self, path, *settings, port=None, plugins=()):
        self.path, self.port, self.log = path, port or free_port(), []
        self.where, self._is_up = f":{self.port}", threading.Event()
        self._thread = threading.Thread(target=self._run, args=(settings, plugins))
        self._thread.start()
        assert self._is_up.wait(PATIENCE)

    def _run(self, settings, plugins):
        registry, graph = load_registry([Counter, Tally, *plugins]), Graph.load(self.path)
        text, self.engine = graph.text, Engine(registry, measures_costs=True)
        for setting in settings:
            override(graph, setting, registry.types)
        self.show = Show(self.engine, registry, graph, text)
        server = Server(parse_address(self.where, listens=True))
        watching = reloading(self.engine, registry, graph, self.show.reload) if plugins else contextlib.nullcontext()
        with contextlib.closing(self.engine), contextlib.ExitStack() as stack, watching:
            stack.callback(lambda: server.close().join())
            server.serve(Reception(self.engine, self.show, server.machine, Logbook(graph, self.log.append)))
            self.engine.apply(make_plan(graph, registry.types).running)
            self.engine.wait_until_started()
            self._is_up.set()
            self.engine.run(until_finished=False)

    def node(self, name):
        return self.engine.node(name)

    def said(self, words):
        return [line for line in self.log if words in line]

    def close(self):
        self.engine.stop()
        self._thread.join()


class Editor:
    """It has none of the run's plugins."""

    def __init__(self, where):
        self.document = EditableGraph(load_registry().types)
        self.link = Attachment(parse_address(where), self.document)
        self.query, self.steered, self.snapshots = Query(), {}, []

    def poll(self):
        if isinstance(news := self.link.collect(), Snapshot):
            self.snapshots += [news] * (news.reports is not None)
            for name, params in news.stored.items():
                self.document.store_result(name, params)
        elif news:
            self.steered = news.steered
        self.link.ask(self.query, self.steered)

    def catch_up(self):
        """Until the run has heard all, and answered."""
        enough = len(self.snapshots) + 2
        until(lambda: len(self.snapshots) >= enough, self)
        return self.snapshots[-1]

    def save(self, **options):
        self.link.save(**options)
        until(lambda: self.link.saved, self)
        return self.link.saved

    def close(self):
        self.link.close(self.steered)
        assert self.link.wait(PATIENCE)

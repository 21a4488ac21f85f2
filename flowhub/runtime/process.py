"""An engine in a process of its own, so that nothing a user interface does can delay a frame."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection

from flowhub.body.compiling import load_cached, warm_all
from flowhub.errors import FlowHubError
from flowhub.graph.planned import Plan, PlannedNode
from flowhub.runtime import tuning
from flowhub.runtime.collector import short_collections
from flowhub.runtime.engine import Engine
from flowhub.runtime.hangs.last_resort import STUCK_EXIT_CODE, LastResort
from flowhub.runtime.hangs.marks import Marks
from flowhub.runtime.hangs.watchdog import Watchdog, read_patience
from flowhub.runtime.loop import Callback
from flowhub.runtime.plugins.editions import SHELF, Edition
from flowhub.runtime.registry import Registry
from flowhub.runtime.watching.observer import Observer, Query, Snapshot

# Seconds that a stopped engine gets to finish its recordings before it is killed.
_GRACE = 15.0


@dataclass(frozen=True)
class _Apply:
    running: dict[str, PlannedNode]
    editions: dict[str, Edition] | None = None  # of the plugins that the plan was made with, if they have changed


@dataclass(frozen=True)
class _Press:
    node: str
    action: str


class _Resume:
    pass


class EngineProcess:
    """The client's end. No method waits for the engine, except `join`."""

    def __init__(
        self,
        make_registry: Callable[[], Registry],
        plan: Plan,
        prepare: Callback | None = None,
        barred: Collection[str] = (),
    ) -> None:
        """The new process calls `prepare` before all else. `barred` are the `culprit`s of earlier ones."""
        read_patience()  # a mistake in it is told here
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._marks = Marks(partial(context.RawArray, "c"))
        # Not a daemon, which could not start processes for vendors' SDKs. It ends when our end closes.
        arguments = theirs, make_registry, prepare, self._marks, barred
        self._process = context.Process(target=_serve, args=arguments, name="flowhub engine")
        with tuning.spawning_an_engine():
            self._process.start()
        theirs.close()
        self._is_query_open = False
        self._outbox: queue.SimpleQueue[_Apply | Query | _Press | _Resume | None] = queue.SimpleQueue()
        self._sender = threading.Thread(target=self._send_all, name="engine client", daemon=True)
        self._sender.start()
        # A plugin whose latest edition does not run starts from its last good one, and is then reloaded.
        self._lent = SHELF.trusted()
        self._outbox.put(_Apply(plan.running, self._lent))
        if self._lent != SHELF.current:
            self.apply(plan)

    def apply(self, plan: Plan) -> None:
        lent, self._lent = self._lent, dict(SHELF.current)
        self._outbox.put(_Apply(plan.running, None if lent == self._lent else self._lent))

    def act(self, node: str, action: str) -> None:
        self._outbox.put(_Press(node, action))

    def resume(self) -> None:
        """Open the nodes that a cue has stopped."""
        self._outbox.put(_Resume())

    def poll(self, query: Query) -> Snapshot | None:
        """The answer to the last poll, if it has come. Raises FlowHubError if the engine has died."""
        snapshot = None
        try:
            if self._connection.poll():
                snapshot, self._is_query_open = self._connection.recv(), False
        except (EOFError, OSError) as error:
            self._process.join(1)
            if self._process.exitcode == STUCK_EXIT_CODE:
                where = f" in a '{self.culprit}' node" if self.culprit else ""
                raise FlowHubError(f"the engine hung{where} and was ended") from error
            raise FlowHubError(f"the engine stopped unexpectedly (exit code {self._process.exitcode})") from error
        # One question at a time: a slow client gets fewer answers, and nothing piles up.
        if not self._is_query_open:
            self._is_query_open = True
            self._outbox.put(query)
        return snapshot

    @property
    def culprit(self) -> str:
        """The plugin's node type in which it got stuck and ended itself, if it did."""
        return self._marks.culprit if self._process.exitcode == STUCK_EXIT_CODE else ""

    def stop(self) -> None:
        self._outbox.put(None)

    def kill(self, patience: float) -> None:
        """Unless it ends by itself within so many seconds."""
        self._process.join(patience)
        self._process.kill()

    def join(self) -> None:
        """Wait after `stop` until recordings are closed and ports are free."""
        self.kill(_GRACE)
        self._process.join()
        self._sender.join()
        self._connection.close()

    def _send_all(self) -> None:
        with contextlib.suppress(OSError):  # poll() reports a dead engine
            while True:
                self._connection.send(message := self._outbox.get())
                if message is None:
                    return


def _serve(
    connection: Connection,
    make_registry: Callable[[], Registry],
    prepare: Callback | None,
    marks: Marks,
    barred: Collection[str],
) -> None:
    if prepare:
        prepare()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the client's to handle
    tuning.prepare_process()
    try:
        first: _Apply = connection.recv()
    except (EOFError, OSError):
        return
    SHELF.borrowed = first.editions
    registry = make_registry()
    load_all_kernels(make_registry)
    os.environ.pop("PYTHONSAFEPATH", None)  # a script that a plugin starts needs its own folder
    engine = Engine(registry, measures_costs=True, marks=marks, barred=barred)
    signal.signal(signal.SIGTERM, lambda *_: engine.stop())
    plans = _Plans(engine, registry)
    threading.Thread(target=_answer, args=(connection, engine, plans), name="engine server", daemon=True).start()
    with Watchdog(engine, LastResort(marks)), contextlib.closing(engine):
        engine.apply(first.running)
        engine.wait_until_started()
        plans.start()
        with short_collections(engine.loop, registry):
            engine.run(until_finished=False)


class _Plans:
    """Hands plans to the engine in order. One with new editions waits until they are imported, and frames do not."""

    def __init__(self, engine: Engine, registry: Registry) -> None:
        self._engine, self._registry = engine, registry
        self._waiting: queue.Queue[_Apply] = queue.Queue()

    def start(self) -> None:
        threading.Thread(target=self._import_all, name="plugin importer", daemon=True).start()

    def put(self, message: _Apply) -> None:
        if message.editions is None and not self._waiting.unfinished_tasks:
            self._engine.loop.post(partial(self._engine.apply, message.running))
        else:
            self._waiting.put(message)

    def _import_all(self) -> None:
        engine, plugins = self._engine, self._registry.plugins
        while True:
            message = self._waiting.get()
            if message.editions is None:
                engine.loop.post(partial(engine.apply, message.running))
            else:
                SHELF.borrowed = message.editions
                plugins = self._registry.scan(plugins)
                engine.loop.post(partial(engine.reload, plugins, message.running))
            self._waiting.task_done()


def load_all_kernels(make_registry: Callable[[], Registry]) -> None:
    """Any node may be added during the show, and compiling then would take the GIL from the frames."""
    if not load_cached():
        multiprocessing.get_context("spawn").Process(target=_compile, args=(make_registry,), daemon=True).start()


def _compile(make_registry: Callable[[], Registry]) -> None:
    """Fill the cache on disk, while the engine gets on with the kernels that its graph needs."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tuning.yield_to_other_processes()
    make_registry()
    warm_all()


def _answer(connection: Connection, engine: Engine, plans: _Plans) -> None:
    snapshots: queue.SimpleQueue[Snapshot] = queue.SimpleQueue()
    observer = Observer(engine)

    try:
        while (message := connection.recv()) is not None:
            if isinstance(message, _Apply):
                plans.put(message)
            elif isinstance(message, _Resume):
                engine.loop.post(partial(engine.stand_by, None))
            elif isinstance(message, _Press):
                engine.loop.post(partial(engine.act, message.node, message.action))
            else:
                engine.loop.post(partial(observer.answer_in_turns, message, snapshots.put))
                connection.send(observer.with_previews(snapshots.get(), message))
    except (EOFError, OSError):
        pass  # the client is gone, and stopping closes the recordings properly
    finally:
        engine.stop()

"""The soak's edits on the virtual clock: what is edited away must be gone."""

import gc
import weakref
from contextlib import closing

from benchmarks.restless import RestlessShow
from flowhub.api import load_registry
from flowhub.graph.plan import make_plan
from flowhub.runtime.engine import Engine
from flowhub.runtime.watching.observer import Observer, Query
from flowhub.runtime.watching.outlets import Outlet


def edit_and_watch(show, registry, engine, observer, edits):
    """Returns every host and plugin's class that there has been, for as long as it lives."""
    hosts, classes = weakref.WeakSet(), weakref.WeakSet()
    for number in range(edits + 25):  # and then time for new versions to end their trials
        if number < edits:
            plugins = registry.scan(registry.plugins) if show.edit() else registry.plugins
            engine.reload(plugins, make_plan(show.graph, registry.types_with(plugins)).running)
        engine.run(0.05, until_finished=False)
        observer.answer(Query((Outlet(show.focus),), listed=(show.focus,), traced=(Outlet(show.focus),)))
        hosts |= set(engine.hosts.values())
        classes.add(registry.classes["changing"])
    return hosts, classes


def test_what_is_edited_away_is_freed(tmp_path):
    with closing(RestlessShow(tmp_path, seed=0)) as show:
        registry = load_registry([show.plugins])
        with closing(Engine(registry, offline=True, measures_costs=True)) as engine:
            observer = Observer(engine)
            gc.disable()  # as a running engine does not look at old objects
            try:
                hosts, classes = edit_and_watch(show, registry, engine, observer, 100)
                assert {host.type for host in hosts if host not in engine.hosts.values()} <= {"changing"}
            finally:
                gc.enable()
            gc.collect()  # as it does after a reload, since a class is a cycle by nature
            assert set(hosts) == set(engine.hosts.values())
            assert show.tally["plugins reloaded"] > 5
            assert len(classes) <= 2  # the latest, and the last good one of a node that has had no frame since

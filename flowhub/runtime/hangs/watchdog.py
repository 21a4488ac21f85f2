"""Noticing that a plugin's node hangs, and getting the engine's thread back from it.

It looks at the threads' stacks four times a second, so frames pay nothing for it.
"""

from __future__ import annotations

import _thread
import math
import os
import signal
import sys
import threading
import traceback
from functools import partial
from types import FrameType
from weakref import WeakKeyDictionary

from flowhub.errors import FlowHubError
from flowhub.runtime.engine import Engine
from flowhub.runtime.faults import Hang, place_among
from flowhub.runtime.hangs.last_resort import TICK, LastResort
from flowhub.runtime.host import Host
from flowhub.runtime.members import Member
from flowhub.runtime.plugins.loading import LOG

_PATIENCE_VARIABLE = "FLOWHUB_PATIENCE"
_PATIENCE = 2.0  # seconds
# Shares of that: for a type that has hung lately, for opening, and for closing.
_RELAPSE, _OPENING, _CLOSING = 0.25, 2.5, 5.0
# Seconds: for which a hang is held against a type, and for a signal to be answered.
_PROBATION, _DEAFNESS = 60.0, 2.0
# Seconds for which the GIL may be held by an import or outside a plugin's call, as loading a large library does.
_LONGEST_HOLD = 20.0

# Importing and compiling are slow once, and time in them counts for this little.
_IMPORTING, _COMPILING, _EXCUSED = ("importlib.",), ("numba.core.", "flowhub.body.compiling"), 1 / 30
_TOLD_AFTER = 4 * TICK

_CALLS = {method.__code__ for method in (Host.deliver, Host._call, Host.open, Host.close)}
if sys.platform == "win32":
    _SIGNAL = signal.SIGABRT  # which is only simulated
else:
    _SIGNAL = signal.SIGURG  # which hardly anybody uses, and is ignored by default


def read_patience() -> float:
    text = os.environ.get(_PATIENCE_VARIABLE) or str(_PATIENCE)
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise FlowHubError(f"{_PATIENCE_VARIABLE} must be a positive number of seconds, or inf, not '{text}'")


class Watchdog:
    """Enter it on the main thread, which must be the engine's, and leave it when the engine has closed."""

    def __init__(self, engine: Engine, last_resort: LastResort) -> None:
        self._engine, self._last_resort, self._patience = engine, last_resort, read_patience()
        self._ages: dict[FrameType, float] = {}  # counted in ticks, so that a machine may sleep
        self._hung_at: WeakKeyDictionary[type, float] = WeakKeyDictionary()
        self._excused_for = 0.0
        self._overdue: FrameType | None = None
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="watchdog", daemon=True)

    def __enter__(self) -> None:
        self._former_handler = signal.signal(_SIGNAL, self._interrupt)
        self._postpone(is_importing=False)
        self._last_resort.arm()
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        self._last_resort.disarm()
        signal.signal(_SIGNAL, self._former_handler)

    def _watch(self) -> None:
        while not self._done.wait(TICK):
            before, self._ages = self._ages, {}
            for thread, top in sys._current_frames().items():
                if thread != threading.get_ident():
                    self._look_at(thread, top, before)

    def _look_at(self, thread: int, top: FrameType, before: dict[FrameType, float]) -> None:
        stack = _stack_of(top)
        calls = [frame for frame in stack if frame.f_code in _CALLS]
        is_excused = bool(calls) and _is_in(stack, _IMPORTING + _COMPILING)
        step = TICK * (_EXCUSED if is_excused else 1)
        self._ages |= {call: before[call] + step if call in before else 0.0 for call in calls}
        # The calls around the innermost that lasts are only waiting for it.
        lasting = next((call for call in calls if call in before), None)
        if lasting and not self._judge(lasting, top):
            self._last_resort.postpone(0.0, 0.0)
        elif thread == self._engine.loop.thread_id:
            self._postpone(is_importing=is_excused and not _is_in(stack, _COMPILING))
            self._excused_for = self._excused_for + TICK if lasting and is_excused else 0.0
            if lasting and self._excused_for == _TOLD_AFTER:
                _tell_of_delay(lasting.f_locals["self"], top)

    def _postpone(self, *, is_importing: bool) -> None:
        """Compiling needs no more than usual, as it leaves this thread its turns."""
        usual = self._patience + _DEAFNESS
        self._last_resort.postpone(usual + _LONGEST_HOLD * is_importing, usual + _LONGEST_HOLD)

    def _judge(self, call: FrameType, top: FrameType) -> bool:
        """Returns whether there is hope for the engine's thread."""
        member: Member = call.f_locals["self"]
        age = self._ages[call]
        if not member.version.declared.plugin or (member.is_hung and call.f_code.co_name in ("open", "close")):
            return True
        if call.f_code is Host.open.__code__:
            if age >= (patience := _OPENING * self._patience):
                member.is_hung, why = True, f"it is still opening after {patience:g} s{_where(top, member)}"
                self._engine.loop.post(partial(self._engine.go_on_without, member, why))
        elif call.f_code is Host.close.__code__:
            if age >= (patience := _CLOSING * self._patience):
                member.fault(FlowHubError(f"it did not close within {patience:g} s{_where(top, member)}"))
                member.is_hung = True
        elif age >= (patience := self._patience * (_RELAPSE if self._has_relapsed(member) else 1)):
            self._overdue = call
            _signal_main_thread()
            return age < patience + _DEAFNESS
        return True

    def _has_relapsed(self, member: Member) -> bool:
        return self._engine.loop.now() - self._hung_at.get(member.version.node_class, -math.inf) < _PROBATION

    def _interrupt(self, _: int, top: FrameType | None) -> None:
        """On the engine's thread, wherever that is by now."""
        call, self._overdue = self._overdue, None
        if top is None or call is None or call not in _stack_of(top)[1:]:
            return
        member: Member = call.f_locals["self"]
        why = f"it hung, and was interrupted after {self._patience:g} s{_where(top, member)}"
        if self._has_relapsed(member):
            why = f"it hung again{_where(top, member)}, and is left out until it or its plugin is edited"
            member.give_up(why)
        self._hung_at[member.version.node_class] = self._engine.loop.now()
        raise Hang(why, member)


def _stack_of(top: FrameType) -> list[FrameType]:
    """The innermost first."""
    return [frame for frame, _ in traceback.walk_stack(top)]


def _is_in(stack: list[FrameType], modules: tuple[str, ...]) -> bool:
    return any(str(frame.f_globals.get("__name__")).startswith(modules) for frame in stack)


def _tell_of_delay(member: Member, top: FrameType) -> None:
    where = _where(top, member)
    LOG.warning("All frames wait while a '%s' node compiles or imports%s. Do that in open().", member.type, where)


def _where(top: FrameType, member: Member) -> str:
    place = place_among(reversed(list(traceback.walk_stack(top))), member.version.file)
    return f" ({place})" if place else ""


def _signal_main_thread() -> None:
    if sys.platform == "win32":
        _thread.interrupt_main(_SIGNAL)  # this ends a loop, but no wait
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, _SIGNAL)

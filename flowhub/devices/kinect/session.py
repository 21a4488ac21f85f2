"""The node's side: a child process that is started afresh whenever it fails."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace

from flowhub.devices.child import Child, ChildLostError
from flowhub.devices.kinect import capturing
from flowhub.devices.kinect.k4a import NoSdkError
from flowhub.devices.kinect.messages import PYTHON_VARIABLE, Ended, Images, Opened, Settings, Sight, Tracking, Waiting
from flowhub.errors import FlowHubError, reason

# Seconds of silence after which the SDK has hung. Until its first result it may be preparing the GPU.
PATIENCE, PATIENCE_AT_START = 10.0, 120.0
# Seconds before a device is tried again. Each try starts a Python, so an absent one is not tried as often.
DELAY_AFTER_CRASH, DELAY_WHILE_ABSENT = 0.5, 3.0
# How often a recording may fail without getting any further.
_ATTEMPTS = 3


@dataclass(frozen=True)
class Failed:
    """The child is about to be started again."""

    reason: str
    is_crash: bool


Event = Opened | Tracking | Waiting | Sight | Images | Ended | Failed


def start_child(serve: Callable[[], None]) -> Child:
    """The Python comes from the environment and never from a graph, which must not choose a program to run."""
    python = os.environ.get(PYTHON_VARIABLE)
    try:
        return Child(serve, python)
    except OSError as error:
        raise NoSdkError(f"cannot run {python or 'Python'} ({reason(error)})", f"correct {PYTHON_VARIABLE}") from error


def describe_early_loss(error: ChildLostError) -> NoSdkError:
    """For a child that was lost before its first word."""
    remedy = "reinstall the Sensor SDK and pyk4a"
    if python := os.environ.get(PYTHON_VARIABLE):
        remedy = f"{PYTHON_VARIABLE} must name Python 3.11 or later with numpy and pyk4a, and it is {python}"
    return NoSdkError(f"the SDK's process {error} as it started", remedy)


class Session:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._child: Child | None = None
        self._wants_images: bool | None = None  # the child begins when this is known
        self._stopped, self._changing = threading.Event(), threading.Lock()

    def events(self) -> Generator[Event]:
        """It blocks between events. A device never ends; a recording that cannot go on raises FlowHubError."""
        is_recording, has_opened, failures = bool(self._settings.path), False, 0
        while not self._stopped.is_set():
            try:
                for event in self._one_life():
                    has_opened = True
                    if isinstance(event, Sight):
                        self._settings = replace(
                            self._settings, resume_after=event.microseconds, resume_lap_start=event.lap_start, skip=0
                        )
                        failures = 0
                    yield event
                return
            except (ChildLostError, FlowHubError) as error:
                if self._stopped.is_set():
                    return
                is_crash = isinstance(error, ChildLostError)
                cause = f"the SDK {error}" if is_crash else str(error)
                # A capture on which the SDK has failed twice is left out.
                self._settings, failures = replace(self._settings, skip=failures), failures + 1
                if is_recording and (failures == _ATTEMPTS or not has_opened):
                    raise FlowHubError(f"{self._settings.path}: {cause}") from error
                yield Failed(cause, is_crash)
                if not is_recording:
                    self._stopped.wait(DELAY_AFTER_CRASH if is_crash else DELAY_WHILE_ABSENT)

    def want_images(self, wanted: bool) -> None:
        with self._changing:
            if self._child and wanted != self._wants_images:
                self._child.send(wanted)
            self._wants_images = wanted

    def stop(self) -> None:
        """Make `events` end. Any thread may call this."""
        with self._changing:
            self._stopped.set()
            child = self._child
        if child:
            child.stop()

    def _one_life(self) -> Iterator[Event]:
        child = start_child(capturing.serve)
        try:
            with self._changing:
                self._child = child
                child.send(self._settings)
                if self._wants_images is not None:
                    child.send(self._wants_images)
            patience, event = PATIENCE_AT_START, None
            while not (self._stopped.is_set() or isinstance(event, Ended)):
                try:
                    event = child.receive(patience)
                except ChildLostError as error:
                    if event is None:
                        raise describe_early_loss(error) from error
                    raise
                patience = PATIENCE if isinstance(event, Sight) else patience
                yield event
        finally:
            with self._changing:
                self._child = None
            child.close()

"""What a filter remembers of each person and rigid body: slots found by id, forgotten in time, and grown on demand.

A filter declares its slot with `memory_type`, and a kernel that begins with `admit` and then visits each
person with `memory_of`. `PersonFilter` runs that kernel on frames.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from flowhub.body.compiling import direct, helper
from flowhub.body.frame import Frame, assemble
from flowhub.body.records import RECORD_SIZE
from flowhub.body.rigid_bodies import NO_RIGID_BODIES
from flowhub.body.skeleton import JOINT_COUNT, Array
from flowhub.body.stand_ins import as_bodies, as_people

# Whoever comes back after this many seconds may be somebody else, and starts afresh.
FORGET_AFTER = 0.5
# Turning counts as the motion of a point this many metres out, so that one setting serves for both.
LEVER = 0.3

# Only a clock that stands still, while ids come and go, fills this many slots.
_MOST_SLOTS = 1024


def memory_type(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    """A slot with these fields, which are zero for a newcomer, and with `seen_at`, which is minus infinity."""
    head = [("owner", np.int64), ("present_at", np.float64), ("seen_at", np.float64, (JOINT_COUNT,))]
    return np.dtype([*head, *fields], align=True)


class PersonFilter:
    """Runs `kernel(time, people, storage, *settings)` on a copy of each frame's people, and of its rigid bodies.

    The kernel returns False, having changed nobody, if `admit` does.
    """

    def __init__(self, kernel: Callable[..., bool], memory: np.dtype[Any], *, takes_bodies: bool = True) -> None:
        self.settings: tuple[Any, ...] = ()
        self._kernel, self._takes_bodies = direct(kernel), takes_bodies
        unused = np.zeros(1, memory)
        unused["present_at"] = -math.inf
        self._unused = unused.tobytes()
        self.forget()

    def forget(self) -> None:
        self._of_people, self._of_bodies = bytearray(), bytearray()

    def apply(self, frame: Frame) -> Frame:
        people, bodies = frame._records.copy(), frame.rigid_bodies
        while not self._kernel(frame.time, people, self._of_people, *self.settings):
            self._grow(self._of_people, people)
        if bodies is not NO_RIGID_BODIES and self._takes_bodies:
            stand_ins = as_people(bodies)
            while not self._kernel(frame.time, stand_ins, self._of_bodies, *self.settings):
                self._grow(self._of_bodies, stand_ins)
            bodies = as_bodies(bodies.names, stand_ins)
        return assemble(frame.time, frame.arrival, people, bodies, frame.partial)

    def _grow(self, storage: bytearray, people: bytearray) -> None:
        slots = len(storage) // len(self._unused)
        if slots >= max(_MOST_SLOTS, len(people) // RECORD_SIZE):
            storage[:] = self._unused * slots
        else:
            storage.extend(self._unused * (1 + slots))


@helper
def admit(time: float, forget_after: float, people: Array, memories: Array, storage: bytearray) -> bool:
    """Give everyone their own slot, or else a cleared one. False if there are too few."""
    for row in range(len(people)):
        person, own, free = people[row]["ids"], -1, -1
        for slot in range(len(memories)):
            if abs(time - memories[slot]["present_at"]) >= forget_after:
                free = slot
            elif memories[slot]["owner"] == person:
                own = slot
                break
        if own < 0:
            if free < 0:
                return False
            own = free
            for byte in range(own * memories.itemsize, (own + 1) * memories.itemsize):
                storage[byte] = 0
            memories[own]["owner"] = person
            for joint in range(JOINT_COUNT):
                memories[own]["seen_at"][joint] = -math.inf
        memories[own]["present_at"] = time
    return True


@helper
def memory_of(person: Any, time: float, memories: Array) -> Any:
    """The slot of somebody who has been admitted at this time."""
    slot = 0
    while memories[slot]["owner"] != person["ids"] or memories[slot]["present_at"] != time:
        slot += 1
    return memories[slot]

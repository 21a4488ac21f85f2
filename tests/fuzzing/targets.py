"""Declaring what to fuzz, and what targets have in common."""

import importlib
import pkgutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from random import Random

import numpy as np

from flowhub import FlowHubError, Posture

#: A file or a packet, or the packets of a conversation.
Case = bytes | list[bytes]

_DATA = Path(__file__).parents[3] / "shared" / "data"


@dataclass(frozen=True)
class Target:
    name: str
    function: Callable[[Case], object]
    seeds: Callable[[], Iterable[Case]]
    allowed: type[Exception] | tuple[type[Exception], ...] = FlowHubError
    words: Sequence[bytes] = ()
    repair: Callable[[bytes], bytes] | None = None
    reshape: Callable[[Random, bytes], bytes] | None = None
    cases: int = 60
    patience: float = 1.0


def target(seeds, **options):
    """Declare a function that takes a case. The target is called MODULE.FUNCTION.

    The function fails by raising anything but what is `allowed`, so it may assert. It may return a few words on
    what came of the case: a case with a new outcome, or a new complaint, is mutated further.

    Args:
        seeds: Gives sound cases, all of them bytes or all lists of bytes. None may be refused.
        allowed: The exceptions that are a clear complaint.
        words: The format's keywords and magic numbers, to be put in.
        repair: Makes a damaged packet's length or checksum right again. It is applied to most.
        reshape: Changes a packet in a way that only its format knows. It does half of the damage.
        cases: How many the suite runs.
        patience: The seconds of processor time that a case may take in a long run.
    """

    def declare(function):
        return Target(f"{function.__module__.rpartition('.')[2]}.{function.__name__}", function, seeds, **options)

    return declare


def find_targets(names=()):
    """All targets, or those with these names or in modules with these names."""
    modules = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    wanted = {name.partition(".")[0] for name in names} or modules
    found = {
        each.name: each
        for module in modules
        if module in wanted and not module.startswith(("_", "test_"))
        for each in vars(importlib.import_module(f"{__package__}.{module}")).values()
        if isinstance(each, Target)
    }
    return [each for name, each in found.items() if not names or {name, name.partition(".")[0]} & set(names)]


def real(pattern):
    """The contents of the real recordings that match, where the machine has them."""
    return [path.read_bytes() for path in sorted(_DATA.glob(pattern))]


@cache
def _scratch():
    return tempfile.TemporaryDirectory(prefix="flowhub-fuzzing-")


def as_file(data, name):
    """A file for a parser that takes a path. The next call with this name overwrites it."""
    path = Path(_scratch().name, name)
    path.write_bytes(data)
    return path


def assert_sound(frame):
    """What every source promises of its frames."""
    assert np.isfinite(frame.time)
    for poses in (frame, frame.rigid_bodies):
        assert np.isfinite(poses.positions).all()
        assert (abs(np.linalg.norm(poses.rotations, axis=-1) - 1) < 1e-6).all()
        assert (poses.confidence <= 3).all()
    assert np.isfinite(frame.weights).all()
    assert (frame.postures <= max(Posture)).all()

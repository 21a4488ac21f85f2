"""Azure Kinect skeletons, as the JSON of Microsoft's offline_processor."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from flowhub.body.rig import kinect
from flowhub.body.rig.retarget import Overrides, RigMotion
from flowhub.body.take import Take
from flowhub.errors import FlowHubError
from flowhub.formats.azure_kinect import take_of
from flowhub.formats.building import TextFile
from flowhub.formats.cuts import CUT_SHORT

_START = re.compile(r"^[ \t]*\{", re.MULTILINE)
_KEY = re.compile(r'"(frames|joint_names|bone_list)"\s*:', re.IGNORECASE)
_NAMES = re.compile(r'"joint_names"\s*:\s*(\[[^\[\]{}]*\])', re.IGNORECASE)
# What is left of a number, a word or an escape in which the text ends.
_STUMP = re.compile(r"[\w.+\\-]{0,12}\s*")
_FOREIGN = "not the JSON of Azure Kinect's offline_processor"


def is_json(head: str) -> bool:
    """Below a title, it takes one of the format's keys to tell."""
    return head.lstrip().startswith("{") or bool(_START.search(head) and _KEY.search(head))


def read(file: TextFile, overrides: Overrides) -> Take:
    try:
        document, notes = _parse(file.text)
        names = [str(name) for name in document["joint_names"]]
        stamps = np.array([frame["timestamp_usec"] for frame in document["frames"]], np.float64)
        bodies = [(n, body) for n, frame in enumerate(document["frames"]) for body in frame.get("bodies") or ()]
        ids = np.array([body["body_id"] for _, body in bodies], np.int64).reshape(len(bodies))
        positions = np.array([body["joint_positions"] for _, body in bodies]).reshape(len(ids), len(names), 3)
        turns = np.array([body["joint_orientations"] for _, body in bodies]).reshape(len(ids), len(names), 4)
    except KeyError as error:
        raise FlowHubError(f"{_FOREIGN}: it has no {error}") from error
    except RecursionError as error:
        raise FlowHubError(f"{_FOREIGN}: it is nested too deeply") from error
    except (AttributeError, OverflowError, TypeError, ValueError) as error:
        raise FlowHubError(f"{_FOREIGN}: {error}") from error
    if stamps.ndim != 1 or not np.isfinite(stamps).all():
        raise FlowHubError("a frame's timestamp_usec is not a number")
    motion = RigMotion(names, None, positions, np.roll(turns, -1, axis=-1))
    return take_of(stamps, np.array([number for number, _ in bodies]), ids, motion, overrides, notes)


def _parse(text: str) -> tuple[dict[str, Any], list[str]]:
    """The document, with keys in lower case, and notes. Of one that is cut short, the frames that are whole."""
    frames = []

    def tidy(entry: dict[str, Any]) -> dict[str, Any]:
        """As a hook it also lets other threads run, which one long call into the parser would not."""
        entry = {key.lower(): value for key, value in entry.items()}
        for key in entry.keys() & ("joint_positions", "joint_orientations"):
            entry[key] = np.array(entry[key], np.float64)
        if "timestamp_usec" in entry:
            frames.append(entry)
        return entry

    start = _START.search(text)
    lines_above, text = (text.count("\n", 0, start.start()), text[start.start() :]) if start else (0, text)
    try:
        return json.loads(text, object_hook=tidy), []
    except json.JSONDecodeError as error:
        is_cut = error.msg.startswith("Unterminated string") or _STUMP.fullmatch(text, error.pos)
        if not (is_cut and _KEY.search(text)):
            raise FlowHubError(f"line {lines_above + error.lineno}: not valid JSON: {error.msg}") from error
    stated = _NAMES.search(text)
    return {"frames": frames, "joint_names": json.loads(stated[1]) if stated else _usual_names(frames)}, [CUT_SHORT]


def _usual_names(frames: list[dict[str, Any]]) -> list[str]:
    """The processor writes them after the frames. Before version 1 of the SDK, there were no hands."""
    joints = next((len(body["joint_positions"]) for frame in frames for body in frame.get("bodies") or ()), 0)
    if joints == len(kinect.NAMES):
        return list(kinect.NAMES)
    return [name for name in kinect.NAMES if not name.startswith(("HAND", "THUMB"))][:joints]

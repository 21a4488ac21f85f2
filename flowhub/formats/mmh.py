"""MotionHub's XML recordings."""

from __future__ import annotations

import re
from collections.abc import Iterator
from io import StringIO
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from flowhub.body.completion import complete
from flowhub.body.rig.retarget import Overrides
from flowhub.body.skeleton import JOINT_COUNT, Array, Joint
from flowhub.body.take import Take
from flowhub.errors import FlowHubError
from flowhub.formats.building import CUT_SHORT, People, TextFile, build_frames, rescaled

# Expat's codes for a document that ends early: no element found, unclosed token, partial character.
_ENDS_EARLY = (3, 5, 6)


def is_mmh(head: str) -> bool:
    return head.lstrip().startswith("<") and re.search(r"<Frames[\s/>]", head) is not None


def read(file: TextFile, overrides: Overrides) -> Take:
    notes: list[str] = []
    times, frame_numbers, ids, skeletons = [0.0], [], [], []
    for number, frame in enumerate(_frames(file.text.lstrip(), notes)):
        # The file has no ids, only each skeleton's place in its frame.
        for person, skeleton in enumerate((child for child in frame if child.tag.startswith("Skeleton_")), 1):
            frame_numbers.append(number)
            ids.append(person)
            skeletons.append(_joints(frame, skeleton))
        duration = _number(frame, frame, "frametime")
        times.append(times[-1] + (duration if 0 < duration < 1e6 else 0.0))
    values = np.array(skeletons).reshape(-1, JOINT_COUNT, 8)
    # Stored as on the wire: our (x, y, z, w) is written as (-z, w, x, -y).
    rotations = values[..., [5, 6, 3, 4]] * (1, -1, -1, 1)
    completed = complete(values[..., :3], rotations, np.nan_to_num(values[..., 7]))
    people = People(np.array(frame_numbers, int), np.array(ids, int), *completed)
    return Take(rescaled(build_frames(np.array(times[:-1]), people), overrides), notes=notes)


def _frames(text: str, notes: list[str]) -> Iterator[Element]:
    try:
        for _, element in iterparse(StringIO(text)):
            if element.tag.startswith("Frame_"):
                yield element
                element.clear()
    except DefusedXmlException as error:
        raise FlowHubError("it declares XML entities, which no MotionHub recording does") from error
    except ParseError as error:
        if error.code not in _ENDS_EARLY:
            raise FlowHubError(f"line {error.position[0]}: not valid XML: {str(error).split(':')[0]}") from error
        notes.append(CUT_SHORT)


def _joints(frame: Element, skeleton: Element) -> Array:
    values = np.full((JOINT_COUNT, 8), np.nan)
    for element in skeleton:
        if (name := element.tag.removeprefix("Joint_")) in Joint.__members__:
            position, rotation = element.find("position"), element.find("rotation")
            values[Joint[name]] = [
                *(_number(frame, position, axis) for axis in "xyz"),
                *(_number(frame, rotation, axis) for axis in "xyzw"),
                _number(frame, element, "confidence"),
            ]
    return values


def _number(frame: Element, parent: Element | None, tag: str) -> float:
    text = None if parent is None else parent.findtext(tag)
    if text is None:
        raise FlowHubError(f"{frame.tag}: <{tag}> is missing")
    try:
        # MotionHub prints numbers as the C library does: in the system's locale, and NaN as -nan(ind).
        return float(text.replace(",", ".").partition("(")[0])
    except ValueError:
        raise FlowHubError(f"{frame.tag}: '{text[:40]}' in <{tag}> is not a number") from None

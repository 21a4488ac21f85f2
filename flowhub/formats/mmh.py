"""MotionHub's XML recordings."""

from __future__ import annotations

import re
from collections.abc import Iterator
from io import BytesIO
from xml.etree.ElementTree import Element, ParseError, XMLParser, iterparse

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from flowhub.body.completion import complete
from flowhub.body.rig.retarget import Overrides
from flowhub.body.skeleton import JOINT_COUNT, Array, Joint
from flowhub.body.take import Take
from flowhub.errors import FlowHubError
from flowhub.formats.building import People, TextFile, build_frames, rescaled
from flowhub.formats.cuts import CUT_SHORT
from flowhub.formats.limits import DEEPEST_NESTING, MOST_PEOPLE, require_at_most

# Expat's codes for a document that ends early: no element found, unclosed token, partial character.
_ENDS_EARLY = (3, 5, 6)
_START = re.compile(r"^[ \t]*<", re.MULTILINE)
_ROOT = re.compile(r"<Frames[\s/>]", re.IGNORECASE)


def is_mmh(head: str) -> bool:
    return bool(_START.search(head) and _ROOT.search(head))


def read(file: TextFile, overrides: Overrides) -> Take:
    notes: list[str] = []
    times, frame_numbers, ids, skeletons = [0.0], [], [], []
    for number, frame in enumerate(_frames(file.text, notes)):
        # The file has no ids, only each skeleton's place in its frame.
        seen = [child for child in frame if child.tag.startswith("skeleton_")]
        require_at_most(len(seen), MOST_PEOPLE, "people in one frame")
        for person, skeleton in enumerate(seen, 1):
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
    """The tags within them are in lower case."""
    start, depth = found.end() - 1 if (found := _START.search(text)) else 0, 0
    # Entities need a DOCTYPE, and the parser that refuses them is several times slower.
    parser = (DefusedXMLParser if "<!DOCTYPE" in text else XMLParser)(encoding="utf-8")
    try:
        for event, element in iterparse(BytesIO(text[start:].encode()), ("start", "end"), parser):
            depth += 1 if event == "start" else -1
            if depth > DEEPEST_NESTING:
                raise FlowHubError(f"its elements are nested deeper than the limit of {DEEPEST_NESTING}")
            if event == "end" and element.tag.lower().startswith("frame_"):
                yield element
                element.clear()
            elif event == "end":
                element.tag = element.tag.lower()
    except DefusedXmlException as error:
        raise FlowHubError("it declares XML entities, which no MotionHub recording does") from error
    except ParseError as error:
        if error.code not in _ENDS_EARLY:
            line = text.count("\n", 0, start) + error.position[0]
            raise FlowHubError(f"line {line}: not valid XML: {str(error).split(':')[0]}") from error
        notes.append(CUT_SHORT)


def _joints(frame: Element, skeleton: Element) -> Array:
    values = np.full((JOINT_COUNT, 8), np.nan)
    for element in skeleton:
        if (name := element.tag.removeprefix("joint_").upper()) in Joint.__members__:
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

from __future__ import annotations

from typing import Literal

from flowhub import Confidence, Frame, Wire, param
from flowhub.body.frame import assemble
from flowhub.body.rigid_bodies import NO_RIGID_BODIES
from flowhub.body.skeleton import Array
from flowhub.body.volumes import Volume
from flowhub.nodes.merges.many_trackers import MATCH_DISTANCE, MEMORY, ManyTrackers
from flowhub.nodes.merges.whole_inputs import WholeInputs
from flowhub.solvers.fusion.switching import Switcher


class PrioritySwitch(ManyTrackers[Switcher]):
    """Follow each person with the first input that really sees them, and hide the hand-over.

    A person keeps one id, whatever the trackers call them. An input that sees them poorly, or outside the zone,
    is used only while no other does better. Rigid bodies are switched too, by name.
    """

    rehearses = True

    force: str = param("", picks_input=True, help="Use this input alone, whatever it sees.")
    timeout: float = param(
        0.08,
        unit="s",
        min=0.001,
        help="The longest gap when an input falls silent. A slow input is given two of its frames.",
    )
    hold: float = param(0.25, unit="s", min=0, help="How long a higher input must see a person before it takes over.")
    blend: float = param(0.4, unit="s", min=0, help="The time in which the trackers' disagreement fades.")
    min_confidence: Literal["low", "medium", "high"] = param(
        "medium", help="An input sees a person well while about half of the joints have this confidence."
    )
    zone: Literal["none", "box", "cylinder"] = param("none", help="Where the first input can be trusted.")
    zone_center: tuple[float, float, float] = param((0.0, 1.5, 0.0), unit="m", help="The middle of the zone.")
    zone_size: tuple[float, float, float] = param((4.0, 3.0, 4.0), unit="m", min=0, help="The zone's extent.")
    extrapolate: bool = param(
        True,
        help="While people are on different inputs, carry each on to every frame's moment. Off, they come in "
        "partial frames, each exactly as and when their input sees them.",
    )
    match_distance: float = MATCH_DISTANCE
    memory: float = MEMORY
    per_person: bool = param(
        True,
        help="Off, the first input that sees anyone passes whole and unchanged, as for a stand-in take. "
        "Only force and timeout then apply.",
    )

    def open(self) -> None:
        super().open()
        self._whole_inputs = WholeInputs()

    def changed(self) -> None:
        self._forced = next((wire for wire in self.wires if wire.is_called(self.force)), None)
        self._whole_inputs.rewire((self._forced,) if self._forced else self.wires)
        is_cylinder = self.zone == "cylinder"
        self._zone = None if self.zone == "none" else Volume(self.zone_center, self.zone_size, is_cylinder)
        self._splits = not self.extrapolate
        super().changed()

    def receive(self, frame: Frame, wire: Wire) -> Frame | None:
        if not self.per_person:
            return self._pass_whole(frame, wire)
        feed = self._feeds[wire]
        # Nearly always, everyone just carries on. Such a frame goes out first, and is studied afterwards.
        if feed is self._speaker is self._clock.lead and not self._body_names and not self._gathering:
            people = self._people.shortcut(feed, frame._records, frame.arrival, frame.partial)
            if people is not None and frame.rigid_bodies is NO_RIGID_BODIES and not feed.was_reset(frame):
                self.emit(assemble(frame.time, frame.arrival, people, NO_RIGID_BODIES, frame.partial))
                return self._take(frame, feed, is_out=True)
        return self._take(frame, feed, is_out=False)

    def _pass_whole(self, frame: Frame, wire: Wire) -> Frame | None:
        if not self._whole_inputs.admits(frame, wire, self.timeout):
            return None
        self.status = f"following {self._names[self._feeds[wire].column]}"
        return frame

    def _new_roster(self, *, goes_by_id: bool) -> Switcher:
        return Switcher(goes_by_id=goes_by_id)

    def _configure(self, roster: Switcher) -> None:
        roster.set_policy(
            forced=self.wires.index(self._forced) if self._forced else -1,
            min_confidence=Confidence[self.min_confidence.upper()],
            hold=self.hold,
            blend=self.blend,
            zone=self._zone,
        )

    def _patience(self, period: float) -> float:
        return max(self.timeout, 2 * period)

    def _outline(self) -> Array | tuple[()]:
        return self._zone.edges() if self._zone and self.per_person else ()

    def _summary(self, people: dict[int, list[str]], bodies: dict[str, list[str]]) -> str:
        if not self.per_person:
            return self.status
        followers: dict[str, list[str]] = {name: [] for name in self._names}
        for who, (source,) in [*people.items(), *bodies.items()]:
            followers[source].append(str(who))
        summary = "; ".join(f"{', '.join(them)} on {source}" for source, them in followers.items() if them)
        return f"forced: {summary or f'{self.force} sees nobody'}" if self._forced else summary

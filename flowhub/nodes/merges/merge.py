from __future__ import annotations

from typing import Literal

from flowhub import Output, param
from flowhub.nodes.merges.many_trackers import MATCH_DISTANCE, MEMORY, ManyTrackers
from flowhub.solvers.fusion.merging import Merger

# Seconds. The least that the consensus waits for an input, and what stands for a period that is not known yet.
_LEAST_PATIENCE, _USUAL_PERIOD = 0.1, 1 / 30


class Merge(ManyTrackers[Merger]):
    """Make each person of all the inputs that see them.

    The inputs must share a space (see calibrate); their rates, clocks and ids may differ. Rigid bodies are merged by
    name. Weights add up, so one merge can feed another.
    """

    outputs = (Output(gives="poses"),)

    method: Literal["consensus", "confidence", "average"] = param(
        "consensus",
        help="consensus brings inputs to one moment, repairs flips and outvotes wrong limbs. confidence is the "
        "weighted mean of the most confident inputs. average is the mean of those that did not jump.",
    )
    jump: float = param(0.15, unit="m", min=0, help="For average: a joint that moves further in one frame is left out.")
    match_distance: float = MATCH_DISTANCE
    memory: float = MEMORY
    rate: float = param(
        0.0,
        unit="Hz",
        min=0,
        help="The most frames to send a second. With 0, inputs that are out of step each give their own.",
    )

    def _new_roster(self, *, goes_by_id: bool) -> Merger:
        return Merger(goes_by_id=goes_by_id)

    def _configure(self, roster: Merger) -> None:
        roster.method, roster.jump = self.method, self.jump
        self._spacing = 1 / self.rate if self.rate else 0.0
        self._due = min(self._due, self.now + self._spacing)
        self._makes_up_latency = self.method == "consensus"

    def _patience(self, period: float) -> float:
        period = period or _USUAL_PERIOD
        return max(_LEAST_PATIENCE, 2.5 * period) if self.method == "consensus" else 2.01 * period

    def _summary(self, people: dict[int, list[str]], bodies: dict[str, list[str]]) -> str:
        return "; ".join(f"{who} by {', '.join(sources)}" for who, sources in [*people.items(), *bodies.items()])

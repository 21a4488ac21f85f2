from __future__ import annotations

from bisect import bisect_left, bisect_right
from pathlib import Path
from typing import Literal

from flowhub import FlowHubError, Source, Timer, action, param, read_take
from flowhub.formats.background import read_take_gently
from flowhub.formats.clips import is_clip, open_clip
from flowhub.formats.cuts import is_warning
from flowhub.formats.reading import overrides_of
from flowhub.nodes.sources.reels import ClipReel, Reel, TakeReel, timetable

# Seconds by which playback may fall behind before it skips frames.
_PATIENCE = 0.25
# A paused take repeats its frame this often, as engines drop an avatar that falls silent.
_HOLD_PERIOD = 1 / 30
# For the same reason, slow motion repeats frames rather than fall silent for more seconds than this.
_LONGEST_SILENCE = 0.15
# Seconds between looks for a frame that the disk has not delivered in time.
_DISK_POLL = 0.004
# The playhead is this many seconds behind at most, which spares a fast take showing each of its frames.
_SHOW_PERIOD = 1 / 30
# In `shared`: the first timestamp of each player that keeps its file's clock.
_FIRST_TIMES = "player.first_times"


class Player(Source):
    """Play a recorded take, or a clip of depth images.

    It reads BVH, FlowHub CSV and MCAP, Motive CSV, Azure Kinect CSV and JSON, MotionHub .mmh,
    compositions, and clips in MCAP or .npz, told apart by content. Its status says what it had to guess.
    """

    path: Path = param(Path(), restart=True, help="The take or clip, relative to the graph file.")
    loop: bool = param(False, help="Start again at the end.")
    speed: float = param(1.0, unit="x", min=0.01, max=100, help="How fast to play.")
    paused: bool = param(False, help="Hold the current pose, and keep sending it.")
    seek: float = param(0.0, unit="s", min=0, help="Where to start. Changing it jumps there.")
    keep_clock: bool = param(
        False, restart=True, help="Keep the file's timestamps, so that takes recorded together play in step."
    )
    unit: Literal["auto", "m", "dm", "cm", "mm", "inch", "foot", "cmu"] | float = param(
        "auto", min=1e-6, restart=True, help="The file's unit of length, or metres per unit."
    )
    up: Literal["auto", "y", "z", "x", "-y", "-z", "-x"] = param("auto", restart=True, help="The file's up axis.")
    joints: dict[str, str] = param(
        {},
        restart=True,
        help='The file\'s names for joints that are not recognised: { HAND_L = "mano_izq" }.',
    )
    on_floor: bool = param(False, restart=True, help="Raise or lower the take so that the feet are at height 0.")

    def open(self) -> None:
        self._reel = reel = self._open_reel()
        self._first_time, self._has_lost_frames = float(reel.times[0]), False
        self._offsets, self._length = timetable(reel.times, reel.notes)
        self._warning = next(filter(is_warning, reel.notes), "")
        self._timer: Timer | None = None  # from when it has started
        self.status = self._about
        if self.keep_clock:
            self.shared.setdefault(_FIRST_TIMES, {})[self] = self._first_time

    def close(self) -> None:
        self.shared.get(_FIRST_TIMES, {}).pop(self, None)
        self._reel.close()

    def start(self) -> None:
        now = self.now
        origin = min(self.shared[_FIRST_TIMES].copy().values()) if self.keep_clock else self._first_time
        # Frames' times run on through loops, pauses and jumps: `now` plus this.
        self._time_offset = (origin if self.keep_clock else 0.0) - now
        self._clock_lead = self._first_time - origin
        self._position, self._anchor = 0.0, now  # the take is at `_position` when the clock is at `_anchor`
        self._jump_to(self.seek - self._clock_lead, now)
        self._resume()

    def changed(self) -> None:
        now = self.now
        position = self._position + (0 if self._was_paused else (now - self._anchor) * self._speed)
        if self.seek != self._seek:
            self._jump_to(self.seek - self._clock_lead, now)
        else:
            self._position, self._anchor = min(position, self._length), now
        self._resume()

    @action
    def step_back(self) -> None:
        """Pause on the frame before this one."""
        self._step_to(bisect_left(self._offsets, self._offsets[self._current]) - 1)

    @action
    def step_forward(self) -> None:
        """Pause on the next frame."""
        self._step_to(bisect_right(self._offsets, self._offsets[self._current]))

    @property
    def _about(self) -> str:
        return "; ".join([f"{self.path.name}, {self._offsets[-1]:.1f} s", *self._reel.notes])

    def _open_reel(self) -> Reel:
        if not is_clip(self.path):
            read = read_take if self.offline else read_take_gently
            return TakeReel(read(self.path, unit=self.unit, up=self.up, joints=self.joints), on_floor=self.on_floor)
        reel = ClipReel(open_clip(self.path, overrides_of(self.unit, self.up, self.joints)), is_live=not self.offline)
        if self.on_floor:
            reel.notes.append("on_floor does nothing to a clip: raise the camera with a transform")
        return reel

    def _step_to(self, index: int) -> None:
        """Players that share the clock come along."""
        moment = self._offsets[min(max(index, 0), len(self._offsets) - 1)] + self._clock_lead
        for player in list(self.shared[_FIRST_TIMES]) if self.keep_clock else [self]:
            if player._timer:
                if not player.paused:
                    player.store(paused=True)
                player._jump_to(moment - player._clock_lead, self.now)
                player._resume()

    def _jump_to(self, position: float, now: float) -> None:
        position = position % self._length if self.loop and position > 0 else min(position, self._offsets[-1])
        self._position, self._anchor = position, now
        self._next = bisect_left(self._offsets, position - 1e-9)
        self._current = min(self._next, len(self._offsets) - 1)

    def _resume(self) -> None:
        self._speed, self._seek, self._was_paused = self.speed, self.seek, self.paused
        self.status = f"paused; {self._about}" if self.paused else self._about
        self._show_position(self._position)
        self.finite = not self.loop and not self.paused
        if self._timer:
            self._timer.cancel()
        if self.paused:
            self._timer = self.every(_HOLD_PERIOD, lambda: self._send(self._current, self.now))
        else:
            self._schedule()

    def _due(self, index: int) -> float:
        return self._anchor + (self._offsets[index] - self._position) / self._speed

    def _schedule(self) -> None:
        if self._next == len(self._offsets):
            if not self.loop:
                self.status = f"ended (loop is off); {self._about}"
                self.finish()
                return
            self._anchor += (self._length - self._position) / self._speed
            self._next, self._position = self._reel.loop_start, self._offsets[self._reel.loop_start]
        due = self._due(self._next)
        if self._speed < 1 and due - self.now > _LONGEST_SILENCE:
            self._timer = self.call_at(self.now + _LONGEST_SILENCE / 2, self._repeat)
        else:
            self._timer = self.call_at(due, self._play)

    def _repeat(self) -> None:
        if self._position >= 0 or self._next:  # otherwise its turn on a shared clock has not come
            self._send(self._current, min(self.now, self._due(self._next) - 1e-6))
        self._schedule()

    def _play(self) -> None:
        if (lateness := self.now - self._due(self._next)) > _PATIENCE:
            newest = bisect_right(self._offsets, self._offsets[self._next] + lateness * self._speed) - 1
            self.dropped += newest - self._next
            self._next = newest
        self._play_next()

    def _play_next(self) -> None:
        """Waits for a slow disk without skipping, or no frame would ever be ready."""
        if self._reel.frame(self._next) is None:
            self._timer = self.call_at(self.now + _DISK_POLL, self._play_next)
            return
        self._current, self._next = self._next, self._next + 1
        self._send(self._current, self._due(self._current))
        if self._next == len(self._offsets) or self._due(self._next) > self._show_by:
            self._show_position(self._offsets[self._current])
        self._schedule()

    def _show_position(self, position: float) -> None:
        """On the scale of `seek`."""
        self._show_by = self.now + _SHOW_PERIOD
        self.show(playhead=(position + self._clock_lead, self._offsets[-1] + self._clock_lead), warning=self._warning)

    def _send(self, index: int, due: float) -> None:
        frame = self._reel.frame(index)
        if isinstance(frame, FlowHubError):
            self._lose(frame)
        elif frame is not None:
            self.emit(frame.replace(time=due + self._time_offset, arrival=self.now))

    def _lose(self, error: FlowHubError) -> None:
        self.dropped += 1
        if not self._has_lost_frames:
            self._has_lost_frames, self._warning = True, str(error)
            self._reel.notes.append(self._warning)
            self.status += f"; {self._warning}"

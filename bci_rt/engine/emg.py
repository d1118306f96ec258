"""Following the protocol's EMG channels from one period to the next."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bci_rt.core.arrays import AnyArray
from bci_rt.core.recording import Event
from bci_rt.engine.sequencer import Emit
from bci_rt.engine.setup import Setup
from bci_rt.protocol.step import Step
from bci_rt.quality import limits
from bci_rt.quality.advice import advice
from bci_rt.quality.emg import EmgMeter, Muscle, MuscleState
from bci_rt.quality.habits import Task, task_of
from bci_rt.quality.verdict import Cause, Verdict, artifact

_FEEDBACK_PHASES = ("feedback", "transfer")
_CAUSES: dict[MuscleState, Cause] = {"active": "emg", "unread": "no_emg"}


class EmgLevel(NamedTuple):
    """What the operator sees of one channel."""

    label: str
    #: The last tick's highest RMS over the resting level; None while either is not known.
    ratio: float | None
    state: MuscleState


@dataclass
class _Channel:
    label: str
    muscle: Muscle
    #: In seconds of signal: the end of its newest usable frame, and of its newest active one.
    heard_at: float = limits.EMG_START_S
    active_at: float = -math.inf
    peak: float | None = None
    state: MuscleState = "quiet"
    #: The RMS of each of the period's frames, and what has been found in them.
    levels: list[float] = field(default_factory=list)
    found: set[MuscleState] = field(default_factory=set)

    @property
    def finding(self) -> MuscleState:
        return "active" if "active" in self.found else "unread" if self.found else "quiet"


class EmgWatch:
    """Judges the EMG while the participant rests, imagines or gets feedback.

    In a trial that is decided as a whole, a finding lasts to the end of its period, so that no
    rule can miss it. Elsewhere it lasts for a second. A movement that the session has asked for
    stretches the muscles, so the rest of its period is not judged.
    """

    def __init__(self, setup: Setup, emit: Emit) -> None:
        protocol = setup.protocol
        assert protocol.emg
        self._settings, self._emit = protocol.emg, emit
        self._walks = bool(protocol.control and protocol.control.rule == "walk")
        self._channels = [
            _Channel(c.label, Muscle(protocol.emg.factor, in_microvolts=bool(c.uv_per_count)))
            for c in setup.emg
        ]
        #: The channels in the EEG's own stream. The frames of the others come as commands.
        self._own = [i for i, channel in enumerate(setup.emg) if not channel.stream]
        self._columns = [setup.emg[i].column for i in self._own]
        scales = [setup.emg[i].uv_per_count or 1.0 for i in self._own]
        self._meter = EmgMeter(setup.rate_hz, scales) if self._own else None
        self._frames: list[Sequence[Any]] = []
        self._step: Step | None = None
        self._onset = self._judged_from = 0.0
        self._judged = self._moved = False

    @property
    def levels(self) -> tuple[EmgLevel, ...]:
        return tuple(
            EmgLevel(c.label, c.peak and (rest := c.muscle.rest_level) and c.peak / rest, c.state)
            for c in self._channels
        )

    @property
    def warning(self) -> str:
        """What to do about the channels that cannot be read now, or ""."""
        unread = [c.label for c in self._channels if c.state == "unread"]
        return advice(dict.fromkeys(unread, "no_emg"))

    def take(self, chunk: AnyArray, now: float) -> None:
        """Take the source's samples, (n_columns, n_samples), which end at ``now``."""
        for before_s, levels in self._meter.push(chunk[self._columns]) if self._meter else ():
            end = round(now - before_s, 6)
            self._frames += [(i, end, level) for i, level in zip(self._own, levels, strict=True)]

    def add_frames(self, frames: Iterable[Sequence[Any]]) -> None:
        """Each is a channel's index, the frame's end in seconds of signal, and its RMS or None."""
        self._frames += frames

    def mark_gap(self) -> None:
        """Frames from while the EEG was lost have no place in its time."""
        self._frames.clear()
        if self._meter:
            self._meter.restart()

    def mark_movement(self) -> None:
        self._moved = not self._walks

    def judge(self, task: Task, now: float) -> Verdict | None:
        """Why the tick that ends at ``now`` is withheld, if it is."""
        assert self._step
        phase = self._step.phase
        judged = (task != "other" or phase in _FEEDBACK_PHASES) and not self._moved
        if not judged:
            self._judged_from = now
        self._judged |= judged
        due = [frame for frame in self._frames if frame[1] <= now + 1e-6]
        self._frames = [frame for frame in self._frames if frame[1] > now + 1e-6]
        for index, channel in enumerate(self._channels):
            self._update(channel, [frame[1:] for frame in due if frame[0] == index], now)
            # Rest can be judged before there is a resting level, since it is what sets one.
            blind = channel.muscle.rest_level is None and task_of(phase) != "rest"
            if blind and judged:
                channel.state = "unread"
            if judged and channel.state == "unread":
                channel.found.add("unread")
        if not (judged and self._withholds):
            return None
        lasting = self._step.trial is not None and not self._walks and task != "free"
        states = {c.label: c.finding if lasting else self._passing(c, now) for c in self._channels}
        for state, cause in _CAUSES.items():
            if names := [label for label in states if states[label] == state]:
                return artifact(cause, *names)
        return None

    def follow(self, step: Step, now: float) -> None:
        """``step`` is shown now. If it begins another period, the last one's events are given."""
        last = self._step
        if last and (last.phase, last.block, last.trial) == (step.phase, step.block, step.trial):
            return
        for channel in self._channels:
            if last and self._judged:
                self._emit(self._event(last, channel, now))
            channel.muscle.fit_rest()
            channel.levels, channel.found = [], set()
        self._step, self._onset, self._judged_from = step, now, now
        self._judged = self._moved = False

    @property
    def _withholds(self) -> bool:
        # Refusing the baseline would fail it, with advice about the cap.
        in_baseline = self._step is not None and self._step.phase == "baseline"
        return self._settings.action == "withhold" and not in_baseline

    def _passing(self, channel: _Channel, now: float) -> MuscleState:
        if now - channel.active_at < limits.EMG_HOLD_S:
            return "active"
        return "unread" if channel.state == "unread" else "quiet"

    def _update(self, channel: _Channel, frames: list[Sequence[Any]], now: float) -> None:
        assert self._step
        muscle, usable = channel.muscle, []
        for end, level in frames:
            # A frame that began before the period says nothing about it.
            inside = end - limits.EMG_FRAME_S / 2 >= self._judged_from
            state = muscle.state_of(level)
            if level and inside and task_of(self._step.phase) == "rest":
                muscle.add_rest(level)
            if state == "unread":
                continue
            usable.append(level)
            channel.heard_at = max(channel.heard_at, end)
            if inside:
                channel.levels.append(level)
            if inside and state == "active":
                channel.found.add("active")
                channel.active_at = end
        if now - channel.heard_at > self._settings.late_after:
            channel.peak, channel.state = None, "unread"
        else:
            channel.peak = max(usable, default=channel.peak)
            channel.state = muscle.state_of(channel.peak) if channel.peak else "quiet"

    def _event(self, step: Step, channel: _Channel, now: float) -> Event:
        withheld = self._withholds and any(other.found for other in self._channels)
        levels = channel.levels
        rms = math.hypot(*levels) / math.sqrt(len(levels)) if levels else None
        fields = {
            "period": step.phase,
            "block": step.block,
            "trial": step.trial,
            "signal": channel.label,
            "value": rms and float(f"{rms:.4g}"),
            "reason": channel.finding,
            "trusted": int(not withheld),
        }
        known = {name: value for name, value in fields.items() if value is not None}
        return Event(self._onset, now - self._onset, "emg", known)

"""The orthosis rule: move when most of the imagery period's last windows are imagery."""

from bci_rt.core.recording import Event
from bci_rt.engine.activity import Activity, Decision
from bci_rt.engine.sequencer import Emit
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal_path import Reading
from bci_rt.protocol.step import Step

#: How long a movement that is due may wait for a trusted tick. Later, it would overrun its cue.
_PATIENCE_S = 1.0


class VoteRule(Activity):
    def __init__(self, setup: Setup, window_s: float, emit: Emit) -> None:
        protocol = setup.protocol
        assert protocol.control
        self._control = protocol.control
        self._emit = emit
        self._tick_s = protocol.tick
        self._stride = max(round(window_s / protocol.tick), 1)
        # Outside cues give no phase to move in and may not say when they end, so the vote is
        # taken as soon as there are enough windows after a first one, and acted on at once.
        self._at_once = bool(setup.marker_cues)
        self._enough = (self._control.windows + 1) * self._stride
        self._period: list[Reading] = []
        self._decided = False
        self._patience = 0

    def decide(self, step: Step, reading: Reading, now: float) -> Decision:
        control, trusted = self._control, reading.status == "ok"
        if step.phase in ("rest", "imagery") and not self._decided:
            self._period.append(reading)
            if self._at_once and len(self._period) == self._enough:
                self._vote(step, now)
        command = ""
        if self._patience and (self._at_once or step.phase == "move"):
            command = control.movement if trusted else ""
            self._patience = 0 if trusted else self._patience - 1
        shown = control.live_feedback and trusted and step.phase == "imagery"
        return Decision((reading.score or 0.0) if shown else 0.0, control.threshold, command)

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> None:
        same_trial = (step.block, step.trial) == (following.block, following.trial)
        if finished and same_trial and step.phase == following.phase:
            return
        if finished and not self._decided:
            self._vote(step, now)
        self._period, self._decided = [], False
        if not finished or not (same_trial or self._at_once):
            self._patience = 0

    def _vote(self, step: Step, now: float) -> None:
        control = self._control
        self._decided = True
        # Windows end with the period, do not overlap, and lie wholly inside it.
        windows = self._period[self._stride - 1 :][:: -self._stride][: control.windows]
        if len(windows) < control.windows:
            return
        votes = sum(w.score is not None and w.score >= control.threshold for w in windows)
        trusted = all(w.status == "ok" for w in windows)
        decided = "imagery" if votes >= control.votes and trusted else "rest"
        outcome: dict[str, str | int] = {
            "period": step.phase,
            "decided": decided,
            "correct": int(decided == step.phase),
            "trusted": int(trusted),
            "block": step.block or 1,
            "trial": step.trial or 1,
        }
        self._emit(Event(now, 0, "decision", outcome))
        if decided == step.phase == "imagery":
            self._patience = max(round(_PATIENCE_S / self._tick_s), 1)
            self.points += 1

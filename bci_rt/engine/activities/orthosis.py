"""The orthosis rule: move when most of the imagery period's last windows are imagery."""

from bci_rt.engine.activities.activity import Activity, Decision
from bci_rt.engine.activities.due import DueMovement
from bci_rt.engine.activities.periods import JUDGED, decision, same_period
from bci_rt.engine.sequencer import Emit
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.reading import Reading
from bci_rt.protocol.step import Step


class OrthosisRule(Activity):
    def __init__(self, setup: Setup, window_s: float, emit: Emit) -> None:
        protocol = setup.protocol
        assert protocol.control
        self._control = protocol.control
        self._emit = emit
        self._stride = max(round(window_s / protocol.tick), 1)
        # Outside cues give no phase to move in and may not say when they end, so the vote is
        # taken as soon as there are enough windows after a first one, and acted on at once.
        self._at_once = bool(setup.marker_cues)
        self._enough = (self._control.windows + 1) * self._stride
        self._period: list[Reading] = []
        self._decided = False
        self._due = DueMovement(self._control.movement, protocol.tick, at_once=self._at_once)

    def decide(self, step: Step, reading: Reading, now: float) -> Decision:
        control, trusted = self._control, reading.verdict.status == "ok"
        if step.phase in JUDGED and not self._decided:
            self._period.append(reading)
            if self._at_once and len(self._period) == self._enough:
                self._vote(step, now)
        command = self._due.command(step, trusted=trusted)
        shown = control.live_feedback and trusted and step.phase == "imagery"
        return Decision((reading.score or 0.0) if shown else 0.0, control.threshold, command)

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> None:
        if finished and same_period(step, following):
            return
        if finished and not self._decided:
            self._vote(step, now)
        self._period, self._decided = [], False
        self._due.leave(step, following, finished=finished)

    def _vote(self, step: Step, now: float) -> None:
        control = self._control
        self._decided = True
        # Windows end with the period, do not overlap, and lie wholly inside it.
        windows = self._period[self._stride - 1 :][:: -self._stride][: control.windows]
        if len(windows) < control.windows:
            return
        votes = sum(w.score is not None and w.score >= control.threshold for w in windows)
        trusted = all(w.verdict.status == "ok" for w in windows)
        imagined = votes >= control.votes and trusted
        self._emit(decision(step, now, imagined=imagined, trusted=trusted))
        if imagined and step.phase == "imagery":
            self._due.start()
            self.points += 1

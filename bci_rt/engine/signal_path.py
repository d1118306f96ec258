"""From raw samples to one reading a tick: the one path that live runs, files and replay share."""

from bci_rt.core.arrays import AnyArray
from bci_rt.core.messages import _
from bci_rt.decoding.model import Model
from bci_rt.engine.lanes import CapLane, Problem, TrainedLane
from bci_rt.engine.reading import Lesson, Reading
from bci_rt.engine.setup import Setup
from bci_rt.trust.advice import advice, as_reason


class SignalPath:
    """A tick is trusted when nothing is wrong that could change its decision.

    Call `take` until `wanted` is 0, then `read`, then `advance`. Electrodes are judged in
    `advance`, when the tick is already out, so their verdicts hold from the next one.
    """

    def __init__(
        self, setup: Setup, model: Model | None, concealed_band: tuple[float, float] | None
    ) -> None:
        protocol = setup.protocol
        self._trained = TrainedLane(setup, concealed_band) if protocol.feature else None
        self._cap = CapLane(setup, model) if model or not protocol.feature else None
        self._lanes = [lane for lane in (self._trained, self._cap) if lane]
        self.decoder = model.start(protocol.tick) if model else None
        self.samples, self.wanted = 0, self._lanes[0].blocks.wanted
        self._window = round(max(protocol.window_s, model.window_s if model else 0) * setup.rate_hz)
        self._problem = Problem("warming")
        self._clear_at = self._window
        self._gap = self._keep = False
        self._found: Problem | None = None
        self._verdict: tuple[str, str] | None = None
        #: What to do about the electrodes that are faulty now, or "".
        self.warning = ""
        #: What the operator should be told once. Whoever tells them empties it.
        self.remarks: list[str] = []

    def mark_gap(self) -> None:
        """Say that the block being gathered does not follow on from the last."""
        self._gap = True

    def take(self, chunk: AnyArray) -> None:
        """Add at most `wanted` samples of every source column, in their native type."""
        for lane in self._lanes:
            lane.take(chunk)
        self.samples += chunk.shape[1]
        self.wanted -= chunk.shape[1]

    def rehearse(self) -> None:
        """Run a tick's arithmetic on whatever the buffer holds, and throw the answer away."""
        if self._trained:
            self._trained.rehearse()

    def read(self) -> Reading:
        problem = Problem("gap") if self._gap else None
        for lane in () if problem else self._lanes:
            found = lane.check()
            problem = found if found and (found.unreadable or not problem) else problem
        if problem:
            self._problem, self._clear_at = problem, self.samples + self._window
        self._found = problem

        value = drive = score = attention = None
        status, reason = "ok", ""
        readable = not (problem and problem.unreadable)
        if self._trained and readable:
            value, drive, status, reason = self._trained.read()
        if self._cap and self.decoder:
            if self._gap:
                self.decoder.restart()
            score, attention = self.decoder.step(self._cap.blocks.block, gated=True)
            status = "warming" if score is None and status == "ok" else status
        if self._cap and readable and (shut := self._cap.read(score)) and status == "ok":
            status, reason = "artifact", shut

        if self._verdict and (self._verdict[0] == "electrode" or status == "ok"):
            status, reason = self._verdict
        if self.samples < self._clear_at and (status != "electrode" or self._problem.unreadable):
            status, reason = self._problem[:2]
        return Reading(status, reason, value, drive, score, attention)

    def keep(self) -> None:
        """Make the tick just read a part of the baseline."""
        self._keep = True

    def advance(self, status: str) -> None:
        """Do the work that the tick, which went out with ``status``, did not have to wait for."""
        faults: dict[str, str] = {}
        doubts: dict[str, str] = {}
        for lane in self._lanes:
            self.remarks += lane.advance(self._found, keep=self._keep)
            faults |= lane.watch.faults
            doubts |= lane.watch.doubts
        self._verdict = None
        if faults or doubts:
            self._verdict = "electrode" if faults else "artifact", as_reason(faults or doubts)
        elif status == "electrode" and self._trained and self._trained.culprit:
            faults = {self._trained.culprit: "noisy"}
        self.warning = advice(faults) if faults else ""
        if self.decoder and status == "ok" and not self._verdict:
            self.decoder.imagery.follow_level()
        self.wanted = self._lanes[0].blocks.wanted
        self._gap = self._keep = False

    def lessons(self) -> list[Lesson]:
        """What each gate makes of the baseline so far."""
        return [lane.gate.lesson() for lane in self._lanes if lane.gate]

    def settle(self, lessons: list[Lesson]) -> None:
        """End the baseline: from now on, the signal is held to it."""
        for lesson in lessons:
            lesson.adopt()
        for lane in self._lanes:
            lane.settle()
        if self._trained and self._trained.gate.lacks_blinks:
            self.remarks.append(
                _(
                    "The opening rest showed no blinks to learn from, so feedback will pause at "
                    "each blink."
                )
            )

    def start_over(self) -> None:
        """Forget the baseline so far."""
        for lane in self._lanes:
            lane.start_over()

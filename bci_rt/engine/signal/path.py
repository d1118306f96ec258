"""From raw samples to one reading a tick: the one path that live runs, files and replay share."""

import math

from bci_rt.core.arrays import AnyArray
from bci_rt.core.messages import _
from bci_rt.decoding.model import Model
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.lanes import CapLane, Problem, TrainedLane
from bci_rt.engine.signal.measures import Plugins
from bci_rt.engine.signal.reading import Lesson, Reading
from bci_rt.quality.advice import advice, as_reason


class SignalPath:
    """A tick is trusted when nothing is wrong that could change its decision.

    Call `take` until `wanted` is 0, then `read`, then `advance`. Electrodes are judged in
    `advance`, when the tick is already out, so their verdicts hold from the next one.
    """

    def __init__(
        self,
        setup: Setup,
        model: Model | None,
        concealed_band: tuple[float, float] | None,
        plugins: Plugins | None = None,
    ) -> None:
        protocol, signals = setup.protocol, setup.signals
        self._trained = TrainedLane(setup, concealed_band, plugins) if signals else None
        self._cap = CapLane(setup, model) if model or not signals else None
        names = list(signals)
        self._named = [names.index(name) for name in protocol.signals]
        self._no_signals = (None,) * len(self._named)
        self._plugins = [
            (i, name)
            for i, name in enumerate(names)
            if signals[name].plugin and signals[name].role != "record"
        ]
        self._lingering = 0, "", ""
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

        values: list[float] = []
        score = attention = None
        status, reason = "ok", ""
        readable = not (problem and problem.unreadable)
        if self._trained and readable:
            values, status, reason = self._trained.read()
        if self._cap and self.decoder:
            if self._gap:
                self.decoder.restart()
            score, attention = self.decoder.step(self._cap.blocks.block, gated=True)
            status = "warming" if score is None and status == "ok" else status
        if self._cap and readable and (shut := self._cap.read(score)) and status == "ok":
            status, reason = "artifact", shut

        if self._verdict and (self._verdict[0] == "electrode" or status == "ok"):
            status, reason = self._verdict
        if self._trained and self._trained.gate.lingers:
            status, reason = self._linger(status, reason, self._trained.gate.lingers)
        if self.samples < self._clear_at and (status != "electrode" or self._problem.unreadable):
            status, reason = self._problem[:2]
        if not (self._trained and values):
            return Reading(status, reason, None, None, score, attention, self._no_signals)
        for i, name in self._plugins:
            if status == "ok" and math.isnan(values[i]):
                status, reason = "plugin", f"plugin {name}"
        known = [None if value != value else value for value in values]
        drives = [values[i] for i in self._trained.gate.followed]
        signals = tuple([known[i] for i in self._named])
        return Reading(status, reason, known[0], drives, score, attention, signals)

    def _linger(self, status: str, reason: str, ticks: int) -> tuple[str, str]:
        """A signal's window may be longer than the gate's, and still hold what shut that."""
        if status in ("artifact", "electrode"):
            self._lingering = ticks, status, reason
        elif left := self._lingering[0]:
            self._lingering = left - 1, *self._lingering[1:]
            return self._lingering[1:] if status == "ok" else (status, reason)
        return status, reason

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
            self.remarks += lesson.remarks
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

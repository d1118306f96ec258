"""The path through a whole cap: a model's channels or, with no model and no signal, all of them."""

from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.decoding.model import Model
from bci_rt.decoding.plugin import Ask
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.blocks import Blocks
from bci_rt.engine.signal.channels import electrode_monitor, largest_swings
from bci_rt.engine.signal.measures import Plugins
from bci_rt.engine.signal.reading import NO_FIT, BaselineFit
from bci_rt.quality import limits
from bci_rt.quality.blinks import BlinkCheck
from bci_rt.quality.check import Check
from bci_rt.quality.electrodes.judge import Purpose
from bci_rt.quality.habits import HabitCheck, Task
from bci_rt.quality.muscle import ClenchCheck
from bci_rt.quality.pops import PopCheck
from bci_rt.quality.samples import BadSamples, SampleCheck, worst
from bci_rt.quality.verdict import GAP, TRUSTED, WARMING, Verdict


class DecoderPath:
    """Gives the decoder's score and attention index, and checks the cap that they come from."""

    def __init__(self, setup: Setup, model: Model | None, plugins: Plugins | None) -> None:
        protocol, plan, rate_hz = setup.protocol, setup.plan, setup.rate_hz
        columns = plan.model or plan.watched
        eeg = columns[: len(model.eeg_channels)] if model else columns
        self.blocks, self._n_eeg = Blocks(setup, columns), len(eeg)
        self.decoder = model.start(protocol.tick, _asks(model, plugins)) if model else None
        self._unanswered = Verdict("plugin", "plugin", (model.settings.name,) if model else ())
        self._gated = protocol.gate.enabled
        purpose: Purpose = "device" if protocol.control else "test" if self._gated else "recording"
        self.monitor = electrode_monitor(setup, eeg, purpose, model.signal if model else None)
        largest_uv = largest_swings(setup, eeg, blinks_pass=protocol.decoder is not None)
        self._samples = SampleCheck(largest_uv, rate_hz)
        self._checks: list[Check] = []
        if self._gated:
            window_s = max(model.window_s if model else protocol.gate.window, protocol.tick)
            labels = self.monitor.labels
            cap = labels, self.monitor.judge.neighbours, rate_hz, round(window_s * rate_hz)
            self._checks = [
                PopCheck(*cap),
                ClenchCheck(protocol.gate, *cap),
                BlinkCheck(protocol, labels, [plan.places.get(i) for i in eeg], rate_hz),
            ]
        self._habits: HabitCheck | None = None
        if self._gated and protocol.decoder and rate_hz >= limits.STATS_LEAST_RATE_HZ:
            places = [plan.places.get(i) for i in eeg]
            self._habits = HabitCheck(self.monitor.labels, places, rate_hz)
        self._measured: list[Any] = []
        self._baseline: deque[list[Any]] = deque(maxlen=limits.BASELINE_MOST_TICKS)

    def take(self, chunk: AnyArray) -> None:
        self.blocks.take(chunk)

    def bad_samples(self) -> BadSamples | None:
        defects = self._samples.defects(self.blocks.recent[: self._n_eeg])
        counted = {row: each for row, each in defects.items() if self._gated or each != "flat"}
        return worst(counted, self.monitor.labels)

    def read(
        self, bad: BadSamples | None, task: Task
    ) -> tuple[float | None, float | None, Verdict]:
        """The score, the attention index, and what this path's checks make of the window."""
        block_uv, score, attention, verdict = self.blocks.block, None, None, TRUSTED
        if self.decoder:
            if bad and bad.verdict is GAP:
                self.decoder.restart()
            score, attention = self.decoder.step(block_uv)
        if not (bad and bad.verdict.unreadable):
            self._measured = [
                check.measure(block_uv[: self._n_eeg], score) for check in self._checks
            ]
            verdict = _first_verdict(self._checks, self._measured)
            if self._habits:
                verdict = self._habits.update(block_uv[: self._n_eeg], task) or verdict
        if self.decoder and self.decoder.unanswered:
            return None, attention, self._unanswered
        return score, attention, WARMING if self.decoder and score is None else verdict

    def advance(self, bad: BadSamples | None, *, in_baseline: bool) -> list[str]:
        """Do the work that the tick did not wait for, and give any remarks for the operator."""
        if bad and (bad.verdict.unreadable or bad.jumped):
            for check in filter(None, (*self._checks, self._habits)):
                check.restart()
        if in_baseline and self._checks:
            self._baseline.append(self._measured)
        follows = not (bad and bad.verdict is GAP)
        remarks = self.monitor.update(self.blocks.block[: self._n_eeg], follows=follows)
        self.blocks.advance()
        return remarks

    def fit_baseline(self) -> BaselineFit:
        if not self._baseline:
            return NO_FIT
        by_check = zip(self._checks, zip(*self._baseline, strict=True), strict=True)
        fitted = [check.fitted(measured) for check, measured in by_check]

        def apply() -> None:
            self._checks = [check for check in fitted if check]
            self._baseline.clear()

        return BaselineFit([_first_verdict(fitted, tick) for tick in self._baseline], [], apply)

    def end_baseline(self) -> list[str]:
        self.monitor.judge.end_baseline()
        return []

    def clear_baseline(self) -> None:
        self.monitor.judge.clear_baseline()
        self._baseline.clear()


def _asks(model: Model, plugins: Plugins | None) -> dict[str, Ask]:
    """The way to each of a lab's own classifiers, which never run in this process."""

    def ask(name: str, epoch_uv: FloatArray) -> float | None:
        return plugins(name, [epoch_uv])[0] if plugins else None

    return {name: partial(ask, name) for name in model.own_classifiers}


def _first_verdict(checks: Sequence[Check | None], measured: Sequence[Any]) -> Verdict:
    found = (check.judge(each) for check, each in zip(checks, measured, strict=True) if check)
    return next(filter(None, found), TRUSTED)

"""From raw samples to one reading a tick: the one path that live runs, files and replay share."""

import math

from bci_rt.core.arrays import AnyArray
from bci_rt.decoding.model import Model
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.decoder_path import DecoderPath
from bci_rt.engine.signal.feedback_path import FeedbackPath
from bci_rt.engine.signal.measures import Band, Plugins
from bci_rt.engine.signal.reading import BaselineFit, Reading
from bci_rt.quality.gate import Gate
from bci_rt.quality.habits import Task
from bci_rt.quality.samples import BadSamples
from bci_rt.quality.verdict import GAP, TRUSTED, Verdict


class SignalPath:
    """Runs the feedback's path, the decoder's or both, and has the `Gate` judge each tick.

    Call `take` until `wanted` is 0, then `read`, then `advance`. Electrodes are judged in
    `advance`, when the tick is already out, so what is found there holds from the next tick.
    """

    def __init__(
        self,
        setup: Setup,
        model: Model | None,
        concealed_band: Band | None,
        plugins: Plugins | None = None,
    ) -> None:
        protocol, signals = setup.protocol, setup.signals
        self._feedback = FeedbackPath(setup, concealed_band, plugins) if signals else None
        self._cap = DecoderPath(setup, model, plugins) if model or not signals else None
        self._paths = [path for path in (self._feedback, self._cap) if path]
        self.decoder = self._cap.decoder if self._cap else None
        names = list(signals)
        self._named = [names.index(name) for name in protocol.signals]
        self._no_signals = (None,) * len(self._named)
        self._plugins = [
            (i, Verdict("plugin", "plugin", (name,)))
            for i, name in enumerate(names)
            if signals[name].plugin and signals[name].role != "record"
        ]
        self.gate = Gate(
            [path.monitor for path in self._paths],
            self._feedback.broadband if self._feedback else [],
            protocol.tick,
            round(max(protocol.window_s, model.window_s if model else 0) * setup.rate_hz),
            self._feedback.values.lingers if self._feedback else 0,
        )
        self.samples, self.wanted = 0, self._paths[0].blocks.wanted
        self._bad: BadSamples | None = None
        #: Set this to make the tick just read a part of the baseline.
        self.in_baseline = False
        #: What the operator should be told once. Whoever tells them empties it.
        self.remarks: list[str] = []

    def mark_gap(self) -> None:
        """Say that the block being gathered does not follow on from the last."""
        self._bad = BadSamples(GAP)

    def take(self, chunk: AnyArray) -> None:
        """Add at most `wanted` samples, (n_columns, n_samples), in their native type."""
        for path in self._paths:
            path.take(chunk)
        self.samples += chunk.shape[1]
        self.wanted -= chunk.shape[1]

    def rehearse(self) -> bool:
        """Convert samples that the buffer holds, and say whether `read` would now keep nothing."""
        return bool(self._feedback and self._feedback.rehearse() and not (self._cap or self._bad))

    def forget_reading(self) -> None:
        """Drop what a rehearsal's `read` left for `advance`. A gap's tick would not replace it."""
        if self._feedback:
            self._feedback.values.forget_reading()

    def read(self, task: Task) -> Reading:
        """``task`` is what the participant was asked to do during the block."""
        feedback, bad = self._feedback, self._bad
        for path in () if bad else self._paths:
            found = path.bad_samples()
            if found and (found.verdict.unreadable or not bad):
                bad = self._bad = found
        if bad:
            self.gate.spoil(bad.verdict, self.samples)

        values: list[float] = []
        drives = values
        of_feedback = None
        if feedback and not (bad and bad.verdict.unreadable):
            values, drives, of_feedback = feedback.values.read(feedback.blocks.block)
        score, attention, of_decoder = (
            self._cap.read(bad, task) if self._cap else (None, None, TRUSTED)
        )
        of_plugins = TRUSTED
        if values and self._plugins:
            of_plugins = next((no for i, no in self._plugins if math.isnan(values[i])), TRUSTED)
        verdict = self.gate.decide(self.samples, of_feedback, of_decoder, of_plugins)
        if not values:
            return Reading(verdict, None, None, score, attention, self._no_signals)
        known = [None if value != value else value for value in values]
        signals = tuple([known[i] for i in self._named])
        return Reading(verdict, known[0], drives, score, attention, signals)

    def advance(self, verdict: Verdict) -> None:
        """Do the work that the tick, which went out with ``verdict``, did not have to wait for."""
        for path in self._paths:
            self.remarks += path.advance(self._bad, in_baseline=self.in_baseline)
        self.gate.update(verdict)
        if self.decoder and verdict is TRUSTED and self.gate.electrodes_sound:
            self.decoder.follow_level()
        self.wanted = self._paths[0].blocks.wanted
        self._bad, self.in_baseline = None, False

    def fit_baseline(self) -> list[BaselineFit]:
        """What each path makes of the baseline so far."""
        return [path.fit_baseline() for path in self._paths]

    def end_baseline(self, fits: list[BaselineFit]) -> None:
        """From now on, hold the signal to the baseline."""
        for fit in fits:
            fit.apply()
            self.remarks += fit.remarks
        for path in self._paths:
            self.remarks += path.end_baseline()

    def clear_baseline(self) -> None:
        for path in self._paths:
            path.clear_baseline()

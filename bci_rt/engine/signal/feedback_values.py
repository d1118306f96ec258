"""The value of each named signal, from one set of products that also feeds its checks."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.recording import Event
from bci_rt.dsp.band_power import PowerMeter
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.blink_correction import (
    SLIGHT_BLINK,
    remnant,
    rhythm_patterns,
    without_remnants,
)
from bci_rt.engine.signal.drives import Drives
from bci_rt.engine.signal.measures import Band, Measure, Plugins, measures_of
from bci_rt.engine.signal.reading import NO_FIT, BaselineFit
from bci_rt.engine.signal.stray_watch import StrayWatch
from bci_rt.engine.signal.tuning import Tape, is_personal, tune
from bci_rt.quality import limits
from bci_rt.quality.band_power import BandPowerCheck
from bci_rt.quality.check import allowance
from bci_rt.quality.eyes import EyeFilter, EyeModel, bump_kernel
from bci_rt.quality.verdict import TRUSTED, WARMING, Verdict, artifact

#: With fewer values than this taken again from the baseline, those taken at the time are used.
_LEAST_RETAKEN = 8


class _Learnt(NamedTuple):
    """What the baseline has taught."""

    bands: BandPowerCheck
    eyes: EyeModel | None = None
    eye_filter: EyeFilter | None = None
    corrects: bool = False
    #: The `remnant` of each measure.
    remnants: tuple[float, ...] = ()


class _Calm(NamedTuple):
    """The baseline's clean windows without a blink, each as (n_windows, n_rows, n_terms)."""

    #: By the column of each kernel that earns a reward.
    earning: dict[int, FloatArray]
    stray: FloatArray
    #: The rows that were sound in them.
    usable: BoolArray


class FeedbackValues:
    """Takes a block of channels to a table of powers, and that to values.

    The table's rows are the sites, the blink detector, the gate's channels, and the gauges of
    `Drives`. Its columns are the measures' kernels, those of `BandPowerCheck`, and the lags of a
    blink.

    Parameters
    ----------
    columns
        The source's column in each row of a block.
    weights : (n_sites, n_rows)
        Each site's spatial filter. A last row may hold the common average.
    """

    def __init__(
        self,
        setup: Setup,
        columns: list[int],
        weights: FloatArray,
        concealed_band: Band | None,
        plugins: Plugins | None,
    ) -> None:
        protocol, plan, rate_hz = setup.protocol, setup.plan, setup.rate_hz
        self._gate, self._tick_s, self._weights = protocol.gate, protocol.tick, weights
        self._rate_hz, self._eye_row, n_rows = rate_hz, len(weights), weights.shape[1]
        self._blink = artifact("blink", setup.label(plan.weights[0][0]))
        self._eyes_move = self._blink._replace(cause="eyes")
        # `_followed` has the index of the measure that each reward and inhibit follows.
        self._measures, self._followed = measures_of(setup, concealed_band, plugins)
        self._own = self._measures[: len(setup.signals)]
        deciding = [m for m in self._own if m.signal.role != "record"] or self._own
        longest_s = max(measure.signal.window for measure in deciding)
        #: For how many ticks an artifact stays in a deciding window after it has left the gate's.
        self.lingers = max(math.ceil((longest_s - protocol.gate.window) / protocol.tick - 1e-6), 0)
        self._window_rows = sorted({row for m in self._measures if m.windowed for row in m.rows})

        first_check = sum(len(measure.kernels) for measure in self._measures)
        self._recorded = np.eye(n_rows)[[columns.index(i) for i in plan.gate]]
        self._learnt = _Learnt(self._band_check(setup, deciding, first_check))
        self._first_bump = first_check + len(self._learnt.bands.kernels)
        bumps = bump_kernel(round(protocol.gate.window * rate_hz), rate_hz)
        self._n_bumps = bumps.shape[1] if protocol.gate.enabled else 0
        self._check_kernels = [*self._learnt.bands.kernels]
        self._check_kernels += [bumps[:, [lag]] for lag in range(self._n_bumps)]

        self._places = [plan.places.get(i) if i in plan.context else None for i in columns]
        self._places += [None] * (n_rows - len(columns))
        self._spared = rhythm_patterns(setup, columns, n_rows)
        self._helps_only = ~weights.any(axis=0)
        self._sound: BoolArray = np.ones(n_rows, dtype=bool)
        most = limits.BASELINE_MOST_TICKS
        self._baseline: deque[tuple[FloatArray, list[float], FloatArray | None]] = deque(
            maxlen=most
        )
        self._calm: _Calm | None = None
        self._drives = Drives(setup, self._followed, columns, self._spared)
        self._stray = StrayWatch(setup, self._own, columns, n_rows)
        retakes = self._window_rows and protocol.gate.blinks == "correct"
        self._tape = Tape(most) if retakes or any(map(is_personal, self._measures)) else None
        self._taped_until = 0
        self._values: list[float] = []
        # `read` writes the second, which `advance` then keeps.
        self._undisturbed = self._next_undisturbed = False
        self.meter = PowerMeter(
            self._mix(self._learnt),
            self._own[0].sos,
            self._kernels(self._measures),
            max(measure.length for measure in self._measures),
            self._window_rows,
        )

    def _kernels(self, measures: Sequence[Measure]) -> list[FloatArray]:
        own = [kernel for measure in measures for kernel in measure.kernels]
        # A plug-in with the gate off has no kernel, and the meter needs one.
        return own + self._check_kernels or [np.zeros((1, 1))]

    def _band_check(self, setup: Setup, deciding: list[Measure], column: int) -> BandPowerCheck:
        labels = [setup.label(site[0][0]) for site in setup.plan.sites.values()]
        rewards = (measure for measure in self._own if measure.signal.role == "reward")
        return BandPowerCheck(
            self._gate,
            self._rate_hz,
            recorded=dict(enumerate(map(setup.label, setup.plan.gate), self._eye_row + 1)),
            sites={row: labels[row] for measure in deciding for row in measure.rows},
            rewarded={m.column: reach for m in rewards if (reach := m.signal.reach)},
            first_column=column,
            quick=any(measure.signal.estimator == "envelope" for measure in deciding),
        )

    @property
    def lacks_blinks(self) -> bool:
        """Whether blinks should be corrected, but the baseline gave nothing to do it with."""
        return self._gate.enabled and self._gate.blinks == "correct" and not self._learnt.corrects

    @property
    def is_quick(self) -> bool:
        """Whether `read` is only a few small products, which can be repeated to no effect."""
        return self.meter.primed and not self._window_rows

    def read(self, block_uv: FloatArray) -> tuple[list[float], list[float], Verdict]:
        """Each measure's value, the `Drives`, and what their checks make of the window.

        Before a whole window has come, both lists are empty.
        """
        powers, learnt = self.meter.measure(block_uv).tolist(), self._learnt
        if not self.meter.ready:
            return [], [], WARMING
        if self._window_rows:
            values = self._with_windows(powers, self.meter.window(block_uv))
        else:
            values = [measure.of_powers(powers) for measure in self._measures]
        blinking = (blink := self._blink_size(powers, learnt)) > 1
        if learnt.remnants and blink > SLIGHT_BLINK:
            values = without_remnants(self._measures, values, learnt.remnants, blink)
        drives, swamped = self._drives.of(values, powers, self._stray.share, blinking=blinking)
        verdict = self._judge(powers, learnt, blinking)
        self._values, self._next_undisturbed = values, not (verdict or blinking)
        eyes_move = self._eyes_move if swamped and not learnt.corrects else None
        return values, drives, verdict or self._stray.verdict or eyes_move or TRUSTED

    def forget_reading(self) -> None:
        """Say that the last `read` was for no tick."""
        self._next_undisturbed = self._undisturbed
        self._drives.forget()

    def _with_windows(self, powers: list[list[float]], window_uv: FloatArray) -> list[float]:
        values = []
        for measure in self._measures:
            if measure.windowed:
                rows = [self._window_rows.index(row) for row in measure.rows]
                values += measure.of_windows([window_uv[rows, -measure.length :]])
            else:
                values.append(measure.of_powers(powers))
        return values

    def _blink_size(self, powers: list[list[float]], learnt: _Learnt) -> float:
        """The square of the largest blink in the window, as a multiple of the threshold."""
        if not learnt.eye_filter:
            return 0.0
        return max(powers[self._eye_row][self._first_bump :]) / learnt.eye_filter.threshold_uv**2

    def _judge(self, powers: list[list[float]], learnt: _Learnt, blinking: bool) -> Verdict | None:
        return self._blink if blinking and not learnt.corrects else learnt.bands.judge(powers)

    def do_without(self, rows: set[int]) -> None:
        """Find and remove blinks without these rows, which the value itself does not use."""
        sound = np.array([row not in rows for row in range(len(self._sound))])
        if (sound != self._sound).any():
            self._sound = sound
            if self._calm:
                self._use(self._learnt)

    def advance(self, samples: int, *, in_baseline: bool, spoilt: bool) -> None:
        """Follow the tick that ends after ``samples``, once the meter has taken it in."""
        self._drives.keep()
        self._undisturbed = self._next_undisturbed
        if spoilt:
            self._stray.pass_over(samples)
        step = self._stray.terms(self.meter, samples) if self._undisturbed else None
        if step is not None:
            self._stray.update(step)
        if in_baseline:
            self._add_to_baseline(samples, step)

    def _add_to_baseline(self, samples: int, step: FloatArray | None) -> None:
        terms = self.meter.terms_by_channel()
        terms[~self._sound & self._helps_only] = np.nan
        self._baseline.append((terms, self._values, step))
        if self._tape:
            self._tape.add(self.meter.newest(samples - self._taped_until))
        self._taped_until = samples

    def clear_baseline(self) -> None:
        self._baseline.clear()
        self._taped_until = 0
        if self._tape:
            self._tape.clear()

    def fit_baseline(self) -> BaselineFit:
        """Learn the eyes and the limits, and take the baseline's values again with them."""
        if not self._baseline:
            return NO_FIT
        by_channel, read, steps = zip(*self._baseline, strict=True)
        terms, values = np.array(by_channel), np.array(read)
        usable = np.isnan(terms[..., 0]).mean(axis=0) < 0.2
        whole = ~np.isnan(terms[:, usable, 0]).any(axis=1)
        terms = np.nan_to_num(terms, copy=False)
        learnt = self._learnt
        if self._n_bumps:
            eyes = EyeModel(terms[whole, :, -self._n_bumps :], self._places, usable, self._spared)
            found = eyes.filter(usable)
            corrects = self._gate.blinks == "correct" and bool(found and found.remover is not None)
            learnt = _Learnt(learnt.bands, eyes, found, corrects)
        powers = self.meter.powers_of(self._mix(learnt) @ terms)
        ticks = powers.tolist()
        blinks = np.array([self._blink_size(tick, learnt) for tick in ticks])
        sure_blinks = blinks * whole
        quiet = sure_blinks <= max(1, np.quantile(sure_blinks, 0.1))
        usual = np.median(powers[quiet], axis=0) * allowance(len(terms) * self._tick_s)
        bands = learnt.bands.fitted(usual, self._eye_row if learnt.corrects else None)
        learnt = learnt._replace(bands=bands)
        judged = [self._judge(tick, learnt, b > 1) for tick, b in zip(ticks, blinks, strict=True)]
        calm = self._calm_of(terms, steps, quiet & whole & [not v for v in judged], usable)
        verdicts = _lingering(judged, self.lingers)
        clean = np.array([verdict is TRUSTED for verdict in verdicts])

        for i, measure in enumerate(self._measures):
            if not measure.windowed:
                values[:, i] = [measure.of_powers(tick) for tick in ticks]
        measures, events, remarks = self._retake(values, learnt, clean, whole)
        if learnt.corrects:
            remnants = tuple(remnant(m, sure_blinks, values[:, i]) for i, m in enumerate(measures))
            learnt = learnt._replace(remnants=remnants)
            for k in np.flatnonzero(blinks > SLIGHT_BLINK):
                values[k] = without_remnants(measures, values[k].tolist(), remnants, blinks[k])
        for i, measure in enumerate(self._own):
            known = values[clean & ~np.isnan(values[:, i]), i]
            if len(known) and (learnt.corrects or measures[i] is not measure):
                median = float(f"{np.median(known):.6g}")
                level: dict[str, str | float] = {"signal": measure.name, "value": median}
                events.append(Event(0, 0, "baseline_level", level))
        drives = self._drives_in_baseline(terms, values, blinks > 1, learnt, calm)
        # The values that were recorded during the baseline still hold its blinks.
        for k in np.flatnonzero(clean & (sure_blinks > 1)):
            verdicts[k] = self._blink

        def apply() -> None:
            self.clear_baseline()
            if measures != self._measures:
                self._measures = measures
                self.meter.retune(self._kernels(measures))
            self._calm = calm if self._gate.enabled else None
            self._use(learnt)

        scaled_to = [drive[clean & ~np.isnan(drive)].tolist() for drive in drives.T]
        return BaselineFit(verdicts, scaled_to, apply, events, remarks)

    def _calm_of(
        self,
        terms: FloatArray,
        steps: Sequence[FloatArray | None],
        calm: BoolArray,
        usable: BoolArray,
    ) -> _Calm:
        """Keep what `Drives` and `StrayWatch` are fitted to, now and when a helper fails."""
        ends = np.cumsum([0, *(kernel.shape[1] for kernel in self._kernels(self._measures))])
        ticks = np.flatnonzero(calm).tolist()
        some = terms[ticks[:: len(ticks) // limits.BASELINE_MOST_STEPS + 1]]
        columns = [lever.column for measure in self._measures if (lever := measure.lever)]
        earning = {column: some[..., ends[column] : ends[column + 1]].copy() for column in columns}
        return _Calm(earning, np.array([steps[k] for k in ticks if steps[k] is not None]), usable)

    def _drives_in_baseline(
        self,
        terms: FloatArray,
        values: FloatArray,
        blinking: BoolArray,
        learnt: _Learnt,
        calm: _Calm,
    ) -> FloatArray:
        """(n_ticks, n_drives), so that a threshold is set on what it will be compared with."""
        if not self._gate.enabled:
            return values[:, self._followed]
        drives, found = self._fitted_drives(learnt, calm, calm.usable), []
        powers = self.meter.powers_of(np.vstack([self._mix(learnt), drives.gauges]) @ terms)
        for own, table, blinks in zip(values.tolist(), powers.tolist(), blinking, strict=True):
            found.append(drives.of(own, table, 0.0, blinking=blinks)[0])
            drives.keep()
        return np.array(found)

    def _fitted_drives(self, learnt: _Learnt, calm: _Calm, used: BoolArray) -> Drives:
        known = learnt.eye_filter and len(calm.stray) >= limits.STRAY_STEPS
        mix, eyes = self._mix(learnt), learnt.eyes if known else None
        sites = mix[: self._eye_row]
        return self._drives.fitted(self._measures, calm.earning, sites, eyes, used, len(mix))

    def _retake(
        self, values: FloatArray, learnt: _Learnt, clean: BoolArray, whole: BoolArray
    ) -> tuple[list[Measure], list[Event], list[str]]:
        """Give what `tune` does, and put in ``values`` what those measures read in the baseline."""
        if not self._tape:
            return self._measures, [], []
        sites = self._tape.play(self._mix(learnt)[: self._eye_row])
        clean = clean & (whole | (not learnt.corrects))
        tuned, events, remarks = tune(self._measures, sites, clean, self._tick_s, self._rate_hz)
        for i, (measure, before) in enumerate(zip(tuned, self._measures, strict=True)):
            if measure is not before or (measure.windowed and learnt.corrects):
                ticks, windows = sites.windows(measure, clean)
                again = measure.of_windows(windows) if windows else []
                if np.isfinite(again).sum() >= max(min(_LEAST_RETAKEN, len(ticks)), 1):
                    values[:, i] = np.nan
                    values[ticks, i] = again
        return tuned, events, remarks

    def _use(self, learnt: _Learnt) -> None:
        """Go on with ``learnt``, and an eye filter over the channels that are sound now."""
        eye_filter = learnt.eyes.filter(self._sound) if learnt.eyes else None
        self._learnt = learnt = learnt._replace(eye_filter=eye_filter)
        mix = self._mix(learnt)
        if calm := self._calm:
            used = calm.usable & self._sound
            self._drives = self._fitted_drives(learnt, calm, used)
            self._stray = self._stray.fitted(calm.stray, mix[: self._eye_row], used)
        self.meter.remix(np.vstack([mix, self._drives.gauges]))

    def _mix(self, learnt: _Learnt) -> FloatArray:
        """The table's rows before the gauges, (n_signals, n_rows)."""
        mix = np.vstack([self._weights, np.zeros(self._weights.shape[1]), self._recorded])
        if eyes := learnt.eye_filter:
            if learnt.corrects and eyes.remover is not None:
                mix = mix @ eyes.remover.T
            mix[self._eye_row] = eyes.detector
        return mix


def _lingering(verdicts: list[Verdict | None], ticks: int) -> list[Verdict]:
    """``verdicts``, with each refusal held for ``ticks`` more."""
    held, last, until = [], TRUSTED, -1
    for k, verdict in enumerate(verdicts):
        if verdict:
            last, until = verdict, k + ticks
        held.append(last if k <= until else TRUSTED)
    return held

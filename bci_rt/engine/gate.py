"""The named signals, and what could falsify them: blinks, muscle, pops and noise in all bands."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.recording import Event
from bci_rt.dsp.band_power import PowerMeter
from bci_rt.dsp.kernels import periodogram, response
from bci_rt.dsp.mains import deaf_to_mains
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.measures import Measure, Plugins, level, measures_of, value_at
from bci_rt.engine.signal.reading import Lesson
from bci_rt.engine.signal.tuning import Tape, is_personal, tune
from bci_rt.protocol.named_signal import LOGARITHMIC
from bci_rt.quality.eyes import EyeFilter, Eyes, bumps

#: The most baseline ticks that a gate keeps to learn from.
MOST_KEPT = 4800
#: Keeps a nearly noiseless baseline from setting a threshold that anything would cross.
_LEAST_THRESHOLD_UV2 = 0.5
# The envelope answers sooner than the gate's window does, so an artifact would be rewarded before
# it was caught. A second, short window closes that gap; it is noisier, and so needs more to trip.
_QUICK_WINDOW_S, _QUICK_FACTOR = 0.3, 4.0
#: A rhythm under the trained electrode reaches about this far, in metres.
_RHYTHM_M = 0.04
#: With fewer values than this taken again from the baseline, those taken at the time are used.
_LEAST_RETAKEN = 8


class _Check(NamedTuple):
    row: int
    kernel: int
    factor: float
    #: For each rewarded band's kernel, the share of its power that can spill into this one.
    leaks: tuple[tuple[int, float], ...]
    reason: str


class _Limits(NamedTuple):
    checks: list[tuple[_Check, float]]
    eyes: Eyes | None = None
    eye_filter: EyeFilter | None = None
    corrects: bool = False
    #: How far a whole blink still moves each measure's level after correction.
    remnants: tuple[float, ...] = ()


class FeedbackGate:
    """Measures the signals and their gate in one set of products, on the rows of a block.

    The rows of the mix are the sites, the eyes, and then the gate's own channels as recorded.
    """

    def __init__(
        self,
        setup: Setup,
        columns: list[int],
        weights: FloatArray,
        concealed_band: tuple[float, float] | None,
        plugins: Plugins | None,
    ) -> None:
        """``weights`` has, for each site, one for the ``columns`` and for their mean if used."""
        protocol, plan, rate_hz = setup.protocol, setup.plan, setup.rate_hz
        self._gate, self._tick_s, self._weights = protocol.gate, protocol.tick, weights
        self._rate_hz, self._eyes, n_rows = rate_hz, len(weights), weights.shape[1]
        self._centre = setup.label(plan.weights[0][0])
        #: `followed` has the index of the measure that each reward and inhibit follows.
        self._measures, self.followed = measures_of(setup, concealed_band, plugins)
        self._own = self._measures[: len(setup.signals)]
        self._deciding = [m for m in self._own if m.signal.role != "record"] or self._own
        longest_s = max(measure.signal.window for measure in self._deciding)
        #: For how many ticks an artifact stays in a deciding window after it has left the gate's.
        self.lingers = max(math.ceil((longest_s - protocol.gate.window) / protocol.tick - 1e-6), 0)
        self._window_rows = sorted({row for m in self._measures if m.windowed for row in m.rows})

        kernels = [kernel for measure in self._measures for kernel in measure.kernels]
        first_own = len(kernels)
        self._raw = np.eye(n_rows)[[columns.index(i) for i in plan.gate]]
        self._checks = self._add_checks(setup, kernels) if protocol.gate.enabled else []
        self._first_bump = len(kernels)
        heights = bumps(round(protocol.gate.window * rate_hz), rate_hz)
        self._n_bumps = heights.shape[1] * protocol.gate.enabled
        kernels += [heights[:, [lag]] for lag in range(self._n_bumps)]
        # A plug-in with the gate off has no kernel, and the meter needs one.
        self._own_kernels = kernels[first_own:] or [np.zeros((1, 1))] * (not kernels)

        self._places = [plan.places.get(i) if i in plan.context else None for i in columns]
        self._places += [None] * (n_rows - len(columns))
        self._spared = _rhythm_patterns(setup, columns, n_rows)
        self._helps_only = ~weights.any(axis=0)
        self._sound: BoolArray = np.ones(n_rows, dtype=bool)
        self._kept: deque[tuple[FloatArray, list[float]]] = deque(maxlen=MOST_KEPT)
        retakes = self._window_rows and protocol.gate.blinks == "correct"
        self._tape = Tape(MOST_KEPT) if retakes or any(map(is_personal, self._measures)) else None
        self._kept_at = 0
        self._values: list[float] = []
        self._limits = _Limits([])
        history = max(measure.length for measure in self._measures)
        self.meter = PowerMeter(
            self._mix(self._limits),
            self._own[0].sos,
            self._kernels(self._measures),
            history,
            self._window_rows,
        )

    def _kernels(self, measures: Sequence[Measure]) -> list[FloatArray]:
        return [kernel for measure in measures for kernel in measure.kernels] + self._own_kernels

    def _add_checks(self, setup: Setup, kernels: list[FloatArray]) -> list[_Check]:
        gate, rate_hz, plan = self._gate, setup.rate_hz, setup.plan
        windows = [(gate.window, 1.0)]
        if any(measure.signal.estimator == "envelope" for measure in self._deciding):
            windows.append((_QUICK_WINDOW_S, _QUICK_FACTOR))
        rewarded = [(m.column, m.signal.reach) for m in self._own if m.signal.role == "reward"]
        sites = dict.fromkeys(row for measure in self._deciding for row in measure.rows)
        labels = [setup.label(site[0][0]) for site in plan.sites.values()]
        checks = []
        for seconds, more in windows:
            for raw_cause, own_cause, band, factor in (
                ("blink", "pop", gate.blink_band, gate.blink_factor),
                ("muscle", "muscle", gate.muscle_band, gate.muscle_factor),
            ):
                kernel = periodogram(band, round(seconds * rate_hz), rate_hz)
                kernels.append(kernel := deaf_to_mains(kernel, rate_hz))
                leaks = tuple(
                    (column, 1.5 * response(kernel, np.linspace(*reach, 17), rate_hz).max())
                    for column, reach in rewarded
                    if reach
                )
                names = [f"{raw_cause} {setup.label(i)}" for i in plan.gate]
                rows = list(enumerate(names, self._eyes + 1))
                rows += [(row, f"{own_cause} {labels[row]}") for row in sites]
                checks += [
                    _Check(r, len(kernels) - 1, factor * more, leaks, why) for r, why in rows
                ]
        return checks

    @property
    def lacks_blinks(self) -> bool:
        """Whether blinks should be corrected, but the baseline gave nothing to do it with."""
        return self._gate.enabled and self._gate.blinks == "correct" and not self._limits.corrects

    def read(self, block_uv: FloatArray) -> tuple[list[float], str]:
        """Each measure's value, or none before a whole window; and why the gate is shut, or ""."""
        powers, limits = self.meter.measure(block_uv).tolist(), self._limits
        if not self.meter.ready:
            return [], ""
        if self._window_rows:
            values = self._with_windows(powers, self.meter.window(block_uv))
        else:
            values = [measure.of_powers(powers) for measure in self._measures]
        blink = self._blink(powers, limits)
        if limits.remnants and blink > 0.25:
            values = _discounted(self._measures, values, limits.remnants, blink)
        self._values = values
        return values, self._reason(powers, blink, limits)

    def _with_windows(self, powers: list[list[float]], window_uv: FloatArray) -> list[float]:
        values = []
        for measure in self._measures:
            if measure.windowed:
                rows = [self._window_rows.index(row) for row in measure.rows]
                values += measure.of_windows([window_uv[rows, -measure.length :]])
            else:
                values.append(measure.of_powers(powers))
        return values

    def _blink(self, powers: list[list[float]], limits: _Limits) -> float:
        """The square of the largest blink in the window, as a multiple of the threshold."""
        if not limits.eye_filter:
            return 0.0
        return max(powers[self._eyes][self._first_bump :]) / limits.eye_filter.threshold_uv**2

    def _reason(self, powers: list[list[float]], blink: float, limits: _Limits) -> str:
        if blink > 1 and not limits.corrects:
            return f"blink {self._centre}"
        for (row, kernel, _, leaks, reason), threshold in limits.checks:
            own = powers[row]
            if own[kernel] > threshold and own[kernel] > threshold + sum(
                leak * own[column] for column, leak in leaks
            ):
                return reason
        return ""

    def do_without(self, rows: set[int]) -> None:
        """Find and remove blinks without these rows, which the value itself does not use."""
        sound = np.array([row not in rows for row in range(len(self._sound))])
        if (sound != self._sound).any():
            self._sound = sound
            if eyes := self._limits.eyes:
                self._adopt(self._limits._replace(eye_filter=eyes.filter(sound)))

    def keep(self, samples: int) -> None:
        """Keep the tick just taken in, which ends after ``samples``, as part of the baseline."""
        terms = self.meter.terms_by_channel()
        terms[~self._sound & self._helps_only] = np.nan
        self._kept.append((terms, self._values))
        if self._tape:
            self._tape.add(self.meter.newest(samples - self._kept_at))
        self._kept_at = samples

    def forget(self) -> None:
        self._kept.clear()
        self._kept_at = 0
        if self._tape:
            self._tape.clear()

    def lesson(self) -> Lesson:
        if not self._kept:
            return Lesson([], [], lambda: None)
        terms, values = (np.array(part) for part in zip(*self._kept, strict=True))
        usable = np.isnan(terms[..., 0]).mean(axis=0) < 0.2
        whole = ~np.isnan(terms[:, usable, 0]).any(axis=1)
        terms = np.nan_to_num(terms, copy=False)
        limits = _Limits([])
        if self._n_bumps:
            eyes = Eyes(terms[whole, :, -self._n_bumps :], self._places, usable, self._spared)
            found = eyes.filter(usable)
            corrects = self._gate.blinks == "correct" and bool(found and found.remover is not None)
            limits = _Limits([], eyes, found, corrects)
        powers = self.meter.powers_of(self._mix(limits) @ terms)
        ticks = powers.tolist()
        blinks = np.array([self._blink(tick, limits) for tick in ticks])
        blink = blinks * whole
        calm = np.median(powers[blink <= max(1, np.quantile(blink, 0.1))], axis=0)
        calm *= allowance(len(terms) * self._tick_s)
        checks = [
            (check, max(check.factor * calm[check.row, check.kernel], _LEAST_THRESHOLD_UV2))
            for check in self._checks
            if not (limits.corrects and check.reason.startswith("blink"))
        ]
        limits = limits._replace(checks=checks)
        shut = [self._reason(tick, b, limits) for tick, b in zip(ticks, blinks, strict=True)]
        shut = _lingering(shut, self.lingers)
        clean = np.array([not reason for reason in shut])

        for i, measure in enumerate(self._measures):
            if not measure.windowed:
                values[:, i] = [measure.of_powers(tick) for tick in ticks]
        measures, events, remarks = self._retake(values, limits, clean, whole)
        if limits.corrects:
            remnants = tuple(_remnant(m, blink, values[:, i]) for i, m in enumerate(measures))
            limits = limits._replace(remnants=remnants)
            for k in np.flatnonzero(blinks > 0.25):
                values[k] = _discounted(measures, values[k].tolist(), remnants, blinks[k])
        known = [column[clean & ~np.isnan(column)].tolist() for column in values.T]
        for i, measure in enumerate(self._own):
            if known[i] and (limits.corrects or measures[i] is not measure):
                median = float(f"{np.median(known[i]):.6g}")
                events.append(
                    Event(0, 0, "baseline_level", {"signal": measure.name, "value": median})
                )
        # The values recorded during the baseline still hold its blinks.
        reasons = [why or "blink" * bool(b > 1) for why, b in zip(shut, blink, strict=True)]

        def adopt() -> None:
            self.forget()
            if measures != self._measures:
                self._measures = measures
                self.meter.retune(self._kernels(measures))
            today = limits.eyes.filter(self._sound) if limits.eyes else None
            self._adopt(limits._replace(eye_filter=today))

        return Lesson(reasons, [known[i] for i in self.followed], adopt, events, remarks)

    def _retake(
        self, values: FloatArray, limits: _Limits, clean: BoolArray, whole: BoolArray
    ) -> tuple[list[Measure], list[Event], list[str]]:
        """Give what `tune` does, and put in ``values`` what those measures read in the baseline."""
        if not self._tape:
            return self._measures, [], []
        sites = self._tape.play(self._mix(limits)[: self._eyes])
        clean = clean & (whole | (not limits.corrects))
        tuned, events, remarks = tune(self._measures, sites, clean, self._tick_s, self._rate_hz)
        for i, (measure, before) in enumerate(zip(tuned, self._measures, strict=True)):
            if measure is not before or (measure.windowed and limits.corrects):
                ticks, windows = sites.windows(measure, clean)
                again = measure.of_windows(windows) if windows else []
                if np.isfinite(again).sum() >= max(min(_LEAST_RETAKEN, len(ticks)), 1):
                    values[:, i] = np.nan
                    values[ticks, i] = again
        return tuned, events, remarks

    def _adopt(self, limits: _Limits) -> None:
        self._limits = limits
        self.meter.remix(self._mix(limits))

    def _mix(self, limits: _Limits) -> FloatArray:
        sites, eyes = self._weights, np.zeros(self._weights.shape[1])
        if limits.eye_filter:
            eyes = limits.eye_filter.detector
            if limits.corrects and limits.eye_filter.remover is not None:
                sites = sites @ limits.eye_filter.remover.T
        return np.vstack([sites, eyes, self._raw])


def allowance(baseline_s: float) -> float:
    """A short baseline's median may be far too low, so a limit set from it is raised by this."""
    return 1 + 3 / max(baseline_s, 1)


def _blink_share(blink: float) -> float:
    """From 0 to 1 as the blink's height goes from half its threshold to one and a half times."""
    return min(max(math.sqrt(blink) - 0.5, 0.0), 1.0)


def _lingering(reasons: list[str], ticks: int) -> list[str]:
    """``reasons``, with each one held for ``ticks`` more."""
    held, last, until = [], "", -1
    for k, reason in enumerate(reasons):
        if reason:
            last, until = reason, k + ticks
        held.append(last if k <= until else "")
    return held


def _remnant(measure: Measure, blink: FloatArray, values: FloatArray) -> float:
    """The brain answers a blink with slow waves of its own, which no spatial filter takes out.

    A rise in power is taken off, and so is any change that would earn a reward.
    """
    signal, known = measure.signal, ~np.isnan(values)
    if not known.any():
        return 0.0
    share = np.array([_blink_share(b) for b in blink[known].tolist()])
    share -= share.mean()
    levels = [level(signal, value) for value in values[known].tolist()]
    slope = float(share @ levels) / (float(share @ share) + 1)
    earns = (slope > 0) == (signal.direction == "up") and signal.role == "reward"
    return slope if earns or (slope > 0 and signal.measure in LOGARITHMIC) else 0.0


def _discounted(
    measures: Sequence[Measure], values: list[float], remnants: Sequence[float], blink: float
) -> list[float]:
    share = _blink_share(blink)
    return [
        measure.bounded(value_at(measure.signal, level(measure.signal, value) - remnant * share))
        for measure, value, remnant in zip(measures, values, remnants, strict=True)
    ]


def _rhythm_patterns(setup: Setup, columns: list[int], n_rows: int) -> FloatArray:
    """How a rise in a trained band may look on the cap: at one electrode, or around it."""
    plan, trained = setup.plan, setup.trained_columns

    def strength(column: int, centre: int) -> list[float]:
        here, there = plan.places.get(column), plan.places.get(centre)
        distance = math.dist(here, there) if here and there else math.inf
        return [column == centre, math.exp(-0.5 * (distance / _RHYTHM_M) ** 2)]

    def strengths(column: int) -> list[float]:
        return [figure for centre in trained for figure in strength(column, centre)]

    patterns = np.array([strengths(column) for column in columns], dtype=float)
    if setup.reference_index is not None:
        patterns -= strengths(setup.reference_index)
    return np.pad(patterns.T, ((0, 0), (0, n_rows - len(columns))))

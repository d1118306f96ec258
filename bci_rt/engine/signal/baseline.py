"""The baseline's ticks, and whether enough of them are clean."""

from collections import Counter, deque
from collections.abc import Iterable

from bci_rt.core.messages import _, joined, later
from bci_rt.core.recording import Event
from bci_rt.core.remedies import (
    ChangeSetting,
    GiveRate,
    GiveUnit,
    LeaveOut,
    LongerBaseline,
    NameReference,
    Retrain,
)
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.path import SignalPath
from bci_rt.engine.signal.reading import BaselineFit
from bci_rt.quality import limits
from bci_rt.quality.advice import advice
from bci_rt.quality.verdict import TRUSTED, WARMING, Verdict

#: The outlook is drawn from this many of the newest seconds.
_OUTLOOK_S = 4.0
#: Blinks that the baseline did not teach the detector show as slow swings.
_NO_FAULT = (None, "blink", "movement")
_NOT_THE_CAP = {
    "gap": later("Samples are being lost. Check the amplifier's link and battery."),
    "late": later("The computer is falling behind. Close other programs."),
    "rate": later("The sampling rate is not the declared one."),
}


class Baseline:
    def __init__(self, setup: Setup, signal: SignalPath) -> None:
        self._protocol, self._signal = setup.protocol, signal
        self._trained = {setup.label(i) for i in setup.trained_columns}
        self._has_model = bool(setup.plan.model)
        self._times: list[float] = []
        self._spoilt: Counter[Verdict] = Counter()
        self._recent: deque[Verdict] = deque(maxlen=max(round(_OUTLOOK_S / setup.protocol.tick), 2))
        self._fits: list[BaselineFit] | None = None

    def add(self, verdict: Verdict, time: float) -> None:
        """Count the tick that has just been read."""
        self._fits = None
        if verdict.cause:
            # A fault counts as one, before and after its electrode is named.
            verdict = verdict._replace(status="artifact")
        if verdict is TRUSTED:
            self._signal.in_baseline = True
            self._times.append(time)
        elif verdict is not WARMING:
            self._spoilt[verdict] += 1
        if verdict is not WARMING:
            self._recent.append(verdict)

    def outlook(self) -> str:
        """Why the baseline will fail if it goes on like its last seconds, or ""."""
        recent = self._recent
        if recent.count(TRUSTED) >= self._protocol.baseline.min_clean * len(recent):
            return ""
        if len(recent) != recent.maxlen:
            return ""
        cause = Counter(verdict for verdict in recent if verdict is not TRUSTED).most_common(1)[0][
            0
        ]
        return joined(
            [_("The opening rest will fail if it goes on like this."), self._remedy(cause)]
        )

    def shortfall(self) -> str:
        """Why thresholds cannot be set from the readings so far, or ""."""
        verdicts = self._verdicts()
        spoilt = self._spoilt + Counter(v for v in verdicts if v.cause not in _NO_FAULT)
        clean, total = verdicts.count(TRUSTED), len(verdicts) + self._spoilt.total()
        least = self._protocol.baseline.min_clean * (clean + spoilt.total())
        if clean >= max(least, limits.BASELINE_LEAST_SHARE * total, limits.BASELINE_LEAST_TICKS):
            return ""
        cause = _(
            "The opening rest had too little clean signal: {clean} of {total} readings.",
            clean=clean,
            total=total,
        )
        if not spoilt:
            return joined([cause, LongerBaseline(max(2 * self._protocol.baseline.seconds, 10))])
        return joined([cause, self._remedy(spoilt.most_common(1)[0][0])])

    def _remedy(self, verdict: Verdict) -> str:
        status, cause, names = verdict
        if cause == "plugin":
            return _(
                'The plug-in "{name}" gives no value. Mend it, or do without it.',
                name=names[0],
            )
        if cause is None:
            return joined([_(_NOT_THE_CAP[status]), GiveRate() if status == "rate" else ""], " ")
        lines = [advice(dict.fromkeys(names or ("?",), cause))]
        if cause == "amplitude" and not self._times:
            lines.append(GiveUnit())
        elif cause == "amplitude" and self._trained and self._protocol.gate.blinks == "pause":
            remedy = ChangeSetting("gate.blinks", "correct")
            lines.append(_("If they are blinks: {remedy}", remedy=remedy))
        if cause == "flat" and len(names) == 1 and not self._has_model:
            lines.append(NameReference(names[0]))
        few = 0 < len(names) <= 3 and not self._trained.intersection(names)
        if few and cause not in ("amplitude", "muscle", "broadband", "unlike", "frozen"):
            lines.append(LeaveOut(", ".join(names), ",".join(self._protocol.exclude)))
            if self._has_model:
                lines.append(Retrain("MODEL", ",".join(names)))
        return joined(lines)

    def calibrate(self) -> list[list[float]]:
        """Set the gate's thresholds, and give the clean values that feedback is scaled to."""
        fits = self._fitted()
        self._signal.end_baseline(fits)
        return [drive for fit in fits for drive in fit.drives]

    def findings(self, tick_s: float, now: float) -> list[Event]:
        """What the baseline showed, and the ticks that were "ok" only for want of thresholds."""
        pairs = zip(self._times, self._verdicts(), strict=True)
        refused = (time for time, verdict in pairs if verdict is not TRUSTED)
        found = [Event(now, 0, e.name, e.fields) for fit in self._fitted() for e in fit.events]
        return _artifact_events(refused, tick_s) + found

    def abandon(self, tick_s: float) -> list[Event]:
        """Forget this attempt, and give the events that keep its ticks out of the results."""
        self._signal.clear_baseline()
        return _artifact_events(self._times, tick_s)

    def _fitted(self) -> list[BaselineFit]:
        if self._fits is None:
            self._fits = self._signal.fit_baseline()
        return self._fits

    def _verdicts(self) -> list[Verdict]:
        """What the new limits make of each tick that passed. A path keeps only the newest."""
        verdicts = [TRUSTED] * len(self._times)
        for fit in reversed(self._fitted()):
            for k, verdict in enumerate(fit.verdicts, len(verdicts) - len(fit.verdicts)):
                if verdict is not TRUSTED:
                    verdicts[k] = verdict
        return verdicts


def _artifact_events(times: Iterable[float], tick_s: float) -> list[Event]:
    runs: list[list[float]] = []
    for time in times:
        if runs and time - runs[-1][1] < 1.5 * tick_s:
            runs[-1][1] = time
        else:
            runs.append([time, time])
    # Half a tick to spare at each end, so that no rounding moves a tick in or out.
    return [Event(a - tick_s / 2, b - a + tick_s, "baseline_artifact") for a, b in runs]

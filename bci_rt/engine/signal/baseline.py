"""The opening rest's readings, and whether enough of them are clean."""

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
from bci_rt.engine.signal.reading import Lesson, Reading
from bci_rt.quality.advice import advice

_LEAST_TICKS = 3
#: Blinks are no fault, so they count neither way, as long as this share is left between them.
_LEAST_SHARE = 0.05
#: The outlook is drawn from this many of the newest seconds.
_OUTLOOK_S = 4.0
_NOT_THE_CAP = {
    "gap": later("Samples are being lost. Check the amplifier's link and battery."),
    "late": later("The computer is falling behind. Close other programs."),
    "rate": later("The sampling rate is not the declared one."),
}


class BaselineReadings:
    def __init__(self, setup: Setup, signal: SignalPath) -> None:
        self._protocol, self._signal = setup.protocol, signal
        self._trained = {setup.label(i) for i in setup.trained_columns}
        self._has_model = bool(setup.plan.model)
        self._times: list[float] = []
        self._spoilt: Counter[str] = Counter()
        self._recent: deque[str] = deque(maxlen=max(round(_OUTLOOK_S / setup.protocol.tick), 2))
        self._lessons: list[Lesson] | None = None

    def add(self, reading: Reading, time: float) -> None:
        self._lessons = None
        if reading.status == "ok":
            self._signal.keep()
            self._times.append(time)
            self._recent.append("")
        elif reading.status != "warming":
            self._recent.append(reading.reason or reading.status)
            self._spoilt[self._recent[-1]] += 1

    def outlook(self) -> str:
        """Why the baseline will fail if it goes on like its last seconds, or ""."""
        recent = self._recent
        if recent.count("") >= self._protocol.baseline.min_clean * len(recent):
            return ""
        if len(recent) != recent.maxlen:
            return ""
        cause = Counter(filter(None, recent)).most_common(1)[0][0]
        return joined([_("The baseline will fail if it goes on like this."), self._remedy(cause)])

    def shortfall(self) -> str:
        """Why thresholds cannot be set from the readings so far, or ""."""
        reasons = self._reasons()
        spoilt = self._spoilt + Counter(r for r in reasons if r and not r.startswith("blink"))
        clean, total = reasons.count(""), len(reasons) + self._spoilt.total()
        least = self._protocol.baseline.min_clean * (clean + spoilt.total())
        if clean >= max(least, _LEAST_SHARE * total, _LEAST_TICKS):
            return ""
        cause = _(
            "The baseline had too little clean signal: {clean} of {total} ticks.",
            clean=clean,
            total=total,
        )
        if not spoilt:
            return joined([cause, LongerBaseline(max(2 * self._protocol.baseline.seconds, 10))])
        return joined([cause, self._remedy(spoilt.most_common(1)[0][0])])

    def _remedy(self, reason: str) -> str:
        cause, *names = reason.split(" ")
        if cause == "plugin":
            return _(
                'The plug-in of signal "{name}" gives no value. Mend it, or leave that signal out.',
                name=names[0],
            )
        if cause in _NOT_THE_CAP:
            return joined([_(_NOT_THE_CAP[cause]), GiveRate() if cause == "rate" else ""], " ")
        lines = [advice(dict.fromkeys(names or ["?"], cause))]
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
            lines += [Retrain("MODEL", ",".join(names))] * self._has_model
        return joined(lines)

    def calibrate(self) -> list[list[float]]:
        """Set the gate's thresholds, and give the clean values that feedback is scaled to."""
        self._reasons()
        assert self._lessons is not None
        self._signal.settle(self._lessons)
        return [drive for lesson in self._lessons for drive in lesson.drives]

    def findings(self, tick_s: float, now: float) -> list[Event]:
        """What the gates found, and the ticks that were "ok" only for want of thresholds."""
        pairs = zip(self._times, self._reasons(), strict=True)
        found = [
            Event(now, 0, e.name, e.fields) for each in self._lessons or () for e in each.events
        ]
        return artifact_events((time for time, reason in pairs if reason), tick_s) + found

    def abandon(self, tick_s: float) -> list[Event]:
        """Forget this attempt, and give the events that keep its ticks out of the results."""
        self._signal.start_over()
        return artifact_events(self._times, tick_s)

    def _reasons(self) -> list[str]:
        """Why each tick that passed would not have, or "". A gate keeps only the newest."""
        if self._lessons is None:
            self._lessons = self._signal.lessons()
        n = len(self._times)
        each = ([""] * (n - len(lesson.reasons)) + lesson.reasons for lesson in self._lessons)
        return [next(filter(None, found), "") for found in zip([""] * n, *each, strict=True)]


def artifact_events(times: Iterable[float], tick_s: float) -> list[Event]:
    runs: list[list[float]] = []
    for time in times:
        if runs and time - runs[-1][1] < 1.5 * tick_s:
            runs[-1][1] = time
        else:
            runs.append([time, time])
    # Half a tick to spare at each end, so that no rounding moves a tick in or out.
    return [Event(a - tick_s / 2, b - a + tick_s, "baseline_artifact") for a, b in runs]

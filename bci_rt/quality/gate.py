"""The one place where the findings of all checks become a tick's verdict."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bci_rt.quality import limits
from bci_rt.quality.advice import advice
from bci_rt.quality.broadband import BroadbandCheck
from bci_rt.quality.electrodes.monitor import ElectrodeMonitor
from bci_rt.quality.residuals import Noise
from bci_rt.quality.verdict import TRUSTED, WARMING, Cause, Status, Verdict, artifact


class _Run(NamedTuple):
    """A run of refused ticks, and the electrode that is blamed for it."""

    ticks: int = 0
    culprit: str = ""


_NO_RUN = _Run()


class Gate:
    """A tick is trusted when nothing is wrong that could change its decision.

    Of several findings, the first in this list is the verdict:

    1. The loop is late, or the stream's rate is wrong.
    2. The window holds a gap or invalid samples.
    3. An electrode is faulty.
    4. The window is not full yet, or holds flat samples or a large swing.
    5. A check of the feedback's signals refuses the window, and then one of the decoder's cap.
    6. An electrode has just begun to look faulty.
    7. A signal's window, being longer than the gate's, still holds what was refused.
    8. A plug-in gave no value.

    Parameters
    ----------
    monitors
        Those of the feedback's electrodes and of the decoder's, in that order.
    window
        The samples in the longest window that a decision uses.
    lingers
        For how many ticks an artifact stays in a signal's window after it has left the gate's.
    """

    def __init__(
        self,
        monitors: Sequence[ElectrodeMonitor],
        broadband: Sequence[BroadbandCheck],
        tick_s: float,
        window: int,
        lingers: int = 0,
    ) -> None:
        self._monitors, self._broadband_checks = monitors, broadband
        self._window, self._lingers = window, lingers
        self._stubborn_ticks = limits.STUBBORN_S / tick_s
        self._spoilt, self._spoilt_until = WARMING, window
        # `decide` reads the first of each pair and writes the second, which `update` then keeps.
        self._run = self._next_run = _NO_RUN
        self._lingering = self._next_lingering = TRUSTED, 0
        # What the slower checks found after the last tick.
        self._electrodes: Verdict | None = None
        self._broadband: Verdict | None = None
        self._noise: Noise | None = None
        #: What the loop says against the next tick.
        self.doubt: Verdict | None = None
        #: What to do about the electrodes that are faulty now, or "".
        self.warning = ""

    @property
    def electrodes_sound(self) -> bool:
        """Whether no electrode is faulty or in doubt."""
        return self._electrodes is None

    def spoil(self, verdict: Verdict, samples: int) -> None:
        """Refuse every window that holds the block which ends after ``samples``."""
        self._spoilt, self._spoilt_until = verdict, samples + self._window

    def decide(
        self,
        samples: int,
        feedback: Verdict | None,
        decoder: Verdict = TRUSTED,
        plugin: Verdict = TRUSTED,
    ) -> Verdict:
        """The verdict on the tick that ends after ``samples``.

        ``feedback``, ``decoder`` and ``plugin`` are what their own checks make of this tick;
        ``feedback`` is None where there were no signals to read. Nothing is kept until `update`.
        """
        verdict, self._next_run = feedback or TRUSTED, self._run
        if feedback and feedback is not WARMING:
            verdict = self._blame(feedback)
        if verdict is TRUSTED:
            verdict = decoder
        if self._electrodes and (self._electrodes.status == "electrode" or verdict is TRUSTED):
            verdict = self._electrodes
        if self._lingers:
            verdict = self._linger(verdict)
        if samples < self._spoilt_until and (
            verdict.status != "electrode" or self._spoilt.unreadable
        ):
            verdict = self._spoilt
        return self.doubt or (plugin if verdict is TRUSTED else verdict)

    def update(self, verdict: Verdict) -> None:
        """Gather the slower checks' findings, once the tick with ``verdict`` is out."""
        self.doubt, self._run, self._lingering = None, self._next_run, self._next_lingering
        faults = {name: f for monitor in self._monitors for name, f in monitor.faults.items()}
        doubts = {name: f for monitor in self._monitors for name, f in monitor.doubts.items()}
        self._electrodes = None
        if faults or doubts:
            broken = {name: fault for name, fault in faults.items() if fault != "muscle"}
            self._electrodes = _of_electrodes(
                "electrode" if broken else "artifact", broken or faults or doubts
            )
        elif verdict.status == "electrode" and self._run.culprit:
            faults = {self._run.culprit: "noisy"}
        self.warning = advice(faults) if faults else ""
        checks = self._broadband_checks
        self._broadband = next((check.verdict for check in checks if check.verdict), None)
        self._noise = next((check.noise for check in checks if check.noise), None)

    def _blame(self, verdict: Verdict) -> Verdict:
        """Add noise to the feedback's verdict, and name the electrode that causes an artifact."""
        noise, monitor = self._noise, self._monitors[0]
        if verdict is TRUSTED and self._broadband:
            verdict = self._broadband
        if noise and (noise.gross or verdict is TRUSTED):
            verdict = artifact("noisy", noise.channel)
        if verdict is TRUSTED:
            self._next_run = _NO_RUN
            return verdict
        ticks, culprit = self._run
        if verdict.cause not in ("blink", "eyes"):
            stray = verdict.channels[0] if verdict.cause == "noisy" and not noise else ""
            # Gross or stray noise has been there for a second when it is found.
            ticks += 3 if stray or (noise and noise.gross) else 1
            culprit = (noise.channel if noise else stray or monitor.odd_one_out()) or culprit
            if culprit in monitor.tense:
                self._next_run = _NO_RUN
                return artifact("muscle", culprit)
            verdict = verdict._replace(channels=(culprit,)) if culprit else verdict
        self._next_run = _Run(ticks, culprit)
        if culprit and ticks > self._stubborn_ticks:
            return Verdict("electrode", "noisy", (culprit,))
        return verdict

    def _linger(self, verdict: Verdict) -> Verdict:
        last, left = self._lingering
        if verdict.status in ("artifact", "electrode"):
            self._next_lingering = verdict, self._lingers
            return verdict
        self._next_lingering = last, max(left - 1, 0)
        return last if left and verdict is TRUSTED else verdict


def _of_electrodes(status: Status, causes: Mapping[str, Cause]) -> Verdict:
    """The commonest cause, and every electrode, those with that cause first."""
    commonest = Counter(causes.values()).most_common(1)[0][0]
    names = sorted(causes, key=lambda name: causes[name] != commonest)
    return Verdict(status, commonest, tuple(names))

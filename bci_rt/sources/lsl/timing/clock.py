"""From a stream's raw timestamps to this computer's LSL clock."""

import math
import time
from collections import deque

import numpy as np

from bci_rt.core.arrays import FloatArray

#: Stamps that land further than this from their arrival are not on the sender's LSL clock.
_FOREIGN_S = 2.0
_AGREES_S = 0.1
_MEMORY_S = 10
#: An estimate follows drift, but no faster: a marker must not move while it waits for its sample.
_SLEW = 0.02


def seconds_per_stamp(stamp: float) -> float:
    """Seconds per unit: 1, unless ``stamp`` is Unix time in milli-, micro- or nanoseconds."""
    return next((s for s in (1e-3, 1e-6, 1e-9) if 0.5 < stamp * s / time.time() < 2), 1.0)


def seconds_per_signal_stamp(stamps: FloatArray, rate_hz: float) -> float:
    """Seconds per unit of a signal's stamps, which may count samples or a device's milliseconds.

    Parameters
    ----------
    stamps : (n_samples,)
        Consecutive raw timestamps, in the sender's unknown unit.
    rate_hz
        The stream's declared sampling rate.
    """
    steps = np.diff(stamps[np.isfinite(stamps)])
    # One long step may be a hole.
    if np.count_nonzero(steps > 50 / rate_hz) < 2 or steps.mean() < 25 / rate_hz:
        return seconds_per_stamp(float(np.nan_to_num(stamps[-1])))
    seen = 1 / (rate_hz * steps.mean())
    return min((1 / rate_hz, 1e-3, 1e-6, 1e-9), key=lambda scale: abs(math.log(scale / seen)))


class StampClock:
    """Uses LSL's measured offset or, for stamps on another clock, one estimated from arrival."""

    def __init__(self) -> None:
        #: Seconds per unit of a raw stamp, and the seconds that then bring it to this clock.
        self.scale = 1.0
        self.offset = 0.0
        #: Whether the offset is an estimate, which includes the shortest delay on the way.
        self.estimated = False
        self._correction = 0.0
        #: The time of arrival less the stamp: the latest, and the least of each recent second.
        self._lead, self._observed_at = math.inf, 0.0
        self._leads: deque[tuple[int, float]] = deque(maxlen=_MEMORY_S)

    def local(self, stamp: float) -> float:
        """The time of a raw ``stamp`` on this computer's LSL clock, in seconds."""
        return stamp * self.scale + self.offset

    def correct(self, correction: float) -> None:
        """Take LSL's newest measurement of the sender's clock offset, in seconds."""
        self._correction = correction
        if not self.estimated or abs(self.offset - correction) < _AGREES_S:
            self.estimated, self.offset = False, correction

    def begin(self, stamps: FloatArray, rate_hz: float, now: float) -> None:
        """Find out what clock the first raw ``stamps``, (n_samples,), are on.

        The last of them arrived at ``now``, in seconds on this computer's LSL clock.
        """
        self.scale = seconds_per_signal_stamp(stamps, rate_hz)
        self.restart(math.inf)
        self.observe(float(np.nan_to_num(stamps[-1])), now)

    def observe(self, stamp: float, now: float) -> None:
        """Note that the sample with the raw ``stamp`` arrived at ``now``, in local seconds."""
        lead, second = now - stamp * self.scale, math.floor(now)
        if not self._leads and abs(lead - self._lead) > _FOREIGN_S:
            self.estimated = abs(lead - self._correction) > _FOREIGN_S
            self.offset = lead if self.estimated else self._correction
        most = _SLEW * min(now - self._observed_at, 1.0) if self._leads else 0.0
        self._lead, self._observed_at = lead, now
        if self._leads and self._leads[-1][0] == second:
            lead = min(lead, self._leads.pop()[1])
        self._leads.append((second, lead))
        if self.estimated:
            error = min(lead for _, lead in self._leads) - self.offset
            self.offset += max(-most, min(error, most))

    def restart(self, hole_s: float) -> None:
        """Start again after a gap of ``hole_s`` seconds, when the clock may be another one.

        It is another if ``hole_s`` is negative. Infinity stands for a gap of unknown length.
        """
        self._leads.clear()
        if hole_s == math.inf:
            self._lead = math.inf
        elif hole_s < -_AGREES_S:
            self.estimated = True
            self.offset -= hole_s

"""From a stream's raw timestamps to this computer's LSL clock."""

import math
import time
from collections import deque

#: Stamps that land further than this from their arrival are not on the sender's LSL clock.
_FOREIGN_S = 2.0
_AGREES_S = 0.1
_MEMORY_S = 10


def stamp_scale(stamp: float) -> float:
    """Seconds per unit: 1, unless ``stamp`` is Unix time in milli-, micro- or nanoseconds."""
    return next((s for s in (1e-3, 1e-6, 1e-9) if 0.5 < stamp * s / time.time() < 2), 1.0)


class StampClock:
    """Uses LSL's measured offset or, for stamps on another clock, one estimated from arrival."""

    def __init__(self) -> None:
        self.scale = 1.0
        self.offset = 0.0
        #: Whether the offset is an estimate, which includes the shortest delay on the way.
        self.estimated = False
        self._correction = 0.0
        self._doubted = True
        self._leads: deque[tuple[int, float]] = deque(maxlen=_MEMORY_S)

    def local(self, stamp: float) -> float:
        return stamp * self.scale + self.offset

    def correct(self, correction: float) -> None:
        """Take LSL's newest measurement of the sender's clock."""
        self._correction = correction
        if not self.estimated or abs(self.offset - correction) < _AGREES_S:
            self.estimated, self.offset = False, correction

    def observe(self, stamp: float, now: float) -> None:
        """Note that the sample with the raw ``stamp`` has only just arrived."""
        lead, second = now - stamp * self.scale, math.floor(now)
        if self._doubted:
            self._doubted = False
            self.estimated = self.estimated or abs(lead - self._correction) > _FOREIGN_S
        if self._leads and self._leads[-1][0] == second:
            lead = min(lead, self._leads.pop()[1])
        self._leads.append((second, lead))
        if self.estimated:
            self.offset = min(lead for _, lead in self._leads)

    def restart(self, hole_s: float) -> None:
        """After a gap the clock may be another one. If time stepped back, it is."""
        self._leads.clear()
        self._doubted = True
        if hole_s < -_AGREES_S:
            self.estimated = True
            self.offset -= hole_s

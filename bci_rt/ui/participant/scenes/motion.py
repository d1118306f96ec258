"""The few numbers that move every scene."""

import math
from dataclasses import dataclass

from bci_rt.protocol.screen import glide_s

#: Feedback from this value up is a reward.
REWARD = 0.5
_SINKING_S = 1.2
_LEAD_FADES_S = 5.0


@dataclass
class Motion:
    """Feedback arrives in steps, once a tick; this glides between them."""

    #: The smoothed feedback, 0 to 1.
    level: float = 0.0
    #: 1 while rewarded and 0 otherwise, with a short fade.
    reward: float = 0.0
    #: The same, but slow to fade, for music and video: they must not flicker with each tick.
    presence: float = 0.0
    #: Seconds for which the scene has run, and the same weighted by ``level``.
    time_s: float = 0.0
    travel: float = 0.0
    #: How far the recent feedback has been above (1) or below (-1) the threshold.
    lead: float = 0.0
    _halfway: float = 0.0

    def advance(self, seconds: float, feedback: float | None, tick_s: float) -> None:
        """``feedback`` is None while the signal is in doubt: no reward, and a gentle descent."""
        if feedback is None:
            self.level = self._halfway = _towards(self.level, 0.0, seconds, _SINKING_S)
        else:
            # Two stages in a row leave no corner in the path at each tick.
            lag_s = glide_s(tick_s) / 2
            self._halfway = _towards(self._halfway, feedback, seconds, lag_s)
            self.level = _towards(self.level, self._halfway, seconds, lag_s)
        rewarded = feedback is not None and feedback >= REWARD
        self.reward = _towards(self.reward, float(rewarded), seconds, 0.08)
        self.presence = _towards(self.presence, float(rewarded), seconds, 0.25 if rewarded else 1.0)
        self.time_s += seconds
        self.travel += seconds * self.level
        push = 2 * self.level - 1
        self.lead += seconds * (min(push, 0.0) if feedback is None else push) * 0.35
        self.lead = min(max(_towards(self.lead, 0.0, seconds, _LEAD_FADES_S), -1.0), 1.0)


def _towards(value: float, target: float, seconds: float, lag_s: float) -> float:
    return target + (value - target) * math.exp(-seconds / lag_s)

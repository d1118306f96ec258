"""The few numbers that move every scene."""

import math
from dataclasses import dataclass

from bci_rt.protocol.screen import SWELL_S, glide_s, ramp_s

#: Feedback from this value up is a reward.
REWARD = 0.5
_SINKING_S = 1.2
_LEAD_FADES_S = 5.0
#: A reward shows as soon as the level does, but fades slowly enough not to flicker.
_REWARD_FADES_S = 0.08
_POINTS_LAG_S = 0.2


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
    #: Seconds of reward in this session and the participant's earlier ones, smoothed.
    points: float = 0.0
    #: The straight path to the newest feedback: where it is, where it ends, and its speed.
    _ramp: float = 0.0
    _target: float = 0.0
    _speed: float = 0.0
    #: How far the first of the two stages that smooth the points is ahead of them.
    _points_ahead: float = 0.0

    def advance(self, seconds: float, feedback: float | None, tick_s: float) -> None:
        """``feedback`` is None while the signal is in doubt: no reward, and a gentle descent."""
        if feedback is None:
            self.level = self._ramp = self._target = _towards(self.level, 0.0, seconds, _SINKING_S)
        else:
            self._glide(seconds, feedback, tick_s)
        rewarded = feedback is not None and feedback >= REWARD
        fade_s = min(glide_s(tick_s), _REWARD_FADES_S) if rewarded else _REWARD_FADES_S
        self.reward = _towards(self.reward, float(rewarded), seconds, fade_s)
        swell_s = SWELL_S if rewarded else 1.0
        self.presence = _towards(self.presence, float(rewarded), seconds, swell_s)
        self.time_s += seconds
        self.travel += seconds * self.level
        push = 2 * self.level - 1
        self.lead += seconds * (min(push, 0.0) if feedback is None else push) * 0.35
        self.lead = min(max(_towards(self.lead, 0.0, seconds, _LEAD_FADES_S), -1.0), 1.0)

    def count(self, seconds: float, points: float) -> None:
        """Follow the points, which the engine counts, so that slow frames lose none."""
        ahead = _towards(self.points + self._points_ahead, points, seconds, _POINTS_LAG_S)
        self.points = _towards(self.points, ahead, seconds, _POINTS_LAG_S)
        self._points_ahead = ahead - self.points

    def _glide(self, seconds: float, feedback: float, tick_s: float) -> None:
        """Arrive just as the next tick does, which is the least delay that leaves no jump."""
        if feedback != self._target:
            self._target, self._speed = feedback, abs(feedback - self._ramp) / ramp_s(tick_s)
        most = self._speed * seconds
        before = self._ramp
        self._ramp += min(max(feedback - before, -most), most)
        # Between slow ticks, the corners of that path would show, so a lag rounds them.
        if rounding_s := glide_s(tick_s) - ramp_s(tick_s) / 2:
            self.level = _towards(self.level, (before + self._ramp) / 2, seconds, rounding_s)
        else:
            self.level = self._ramp


def _towards(value: float, target: float, seconds: float, lag_s: float) -> float:
    return target + (value - target) * math.exp(-seconds / lag_s)

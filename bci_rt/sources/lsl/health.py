"""What the operator is told about a live stream's rate and pauses."""

import math
from collections import deque

from bci_rt.core.messages import _, joined
from bci_rt.core.remedies import ChangeSetting, Option
from bci_rt.sources.lsl.flow import Flow
from bci_rt.sources.lsl.notices import Caution, Notice, RateMismatch
from bci_rt.sources.lsl.timing.rate_meter import LongTermRate

#: A band's edges are off by as much as the rate is.
_NOTICEABLE, _TOO_FAR, _BACK_IN_RANGE = 0.02, 0.10, 0.08
#: A small error in the rate is told only after this long, and a fast stream must have got ahead.
_LONG_S, _AHEAD_S = 20.0, 0.2
_PAUSES, _WITHIN_S = 3, 30.0


class RateWatch:
    """Compares the rate that is computed with against the timestamps and against arrival."""

    def __init__(self, name: str, rate_hz: float) -> None:
        self._name, self._rate_hz = name, rate_hz
        self.measured_hz: float | None = None
        self.mismatched = False
        self._cautioned = False
        self._long = LongTermRate(rate_hz)
        self._gaps = self._lost = 0

    def check(self, flow: Flow) -> list[Notice]:
        if flow.gaps != self._gaps and flow.lost == self._lost:
            self._long.restart()
        self._gaps, self._lost = flow.gaps, flow.lost
        if flow.delivered:
            self._long.add(flow.delivered + flow.lost, flow.heard_at)
        arrival, stamps = flow.punctuality.meter, flow.continuity.meter
        if not arrival.known:
            return []
        arriving_hz = 1 / arrival.period_s
        stamped_hz = 1 / stamps.period_s if stamps.known and stamps.period_s > 0 else math.inf
        # A recording that is played fast keeps its own rate in its stamps.
        hurried = self._off(stamped_hz) < _NOTICEABLE and arriving_hz > stamped_hz
        # Stamps give the finer figure, as long as arrival bears them out.
        agree = abs(arriving_hz / stamped_hz - 1) < (_NOTICEABLE if arrival.settled else _TOO_FAR)
        self.measured_hz = stamped_hz if hurried or agree else arriving_hz
        long, long_hz = self._long.seconds >= _LONG_S, self._long.rate_hz
        catching_up = self.measured_hz > self._rate_hz and self._long.gain_s < _AHEAD_S
        explained = (catching_up or flow.lost) and self._off(long_hz) < _BACK_IN_RANGE
        gross = self._off(self.measured_hz) > _BACK_IN_RANGE
        differs = abs(self.measured_hz / long_hz - 1) > _NOTICEABLE / 4 and not hurried
        if differs and (explained or (long and not gross)):
            self.measured_hz = long_hz
        off, before = self._off(self.measured_hz), self.mismatched
        self.mismatched = off > (_BACK_IN_RANGE if before else _TOO_FAR)
        if self.mismatched and not before:
            return [RateMismatch(self._mismatch(_("Feedback and movement are stopped.")))]
        if self._cautioned or self.mismatched or not arrival.settled:
            return []
        if off > _NOTICEABLE and long:
            self._cautioned = True
            return [Caution(self._mismatch(_("Every band is off by {off:.0%}.", off=off)))]
        if hurried and self._off(arriving_hz) > _TOO_FAR and self._off(long_hz) > _TOO_FAR:
            self._cautioned = True
            speed = arriving_hz / self._rate_hz
            text = _(
                'Stream "{name}" arrives {speed:.1f} times as fast as its rate allows. If '
                "it is live, give {rate}.",
                name=self._name,
                speed=speed,
                rate=Option("rate"),
            )
            return [Caution(text)]
        return []

    def _off(self, rate_hz: float) -> float:
        return abs(rate_hz / self._rate_hz - 1)

    def _mismatch(self, consequence: str) -> str:
        return _(
            'Stream "{name}" should give {rate_hz:g} samples a second, but gives '
            "{measured_hz:.1f}. {consequence} Check the wireless link and the amplifier's "
            "settings; if that is its true rate, start again with {rate}.",
            name=self._name,
            rate_hz=self._rate_hz,
            measured_hz=self.measured_hz,
            consequence=consequence,
            rate=Option("rate"),
        )


class PauseWatch:
    """Names ``stale_after`` when a stream keeps pausing for longer and loses nothing."""

    def __init__(self, name: str, stale_after: float) -> None:
        self._name, self._stale_after = name, stale_after
        self._pauses: deque[tuple[float, float]] = deque(maxlen=_PAUSES)
        self._heard_at: float | None = None
        self._gaps = 0
        self._silent = self._told = False

    def check(self, flow: Flow, now: float) -> list[Notice]:
        if flow.heard_at == self._heard_at or not flow.delivered:
            # Silence that is seen here is the stream's own, and not a stall of the loop.
            self._silent = now - flow.heard_at > self._stale_after and not flow.link.waiting()
            return []
        if self._silent and self._heard_at is not None and flow.gaps == self._gaps:
            self._pauses.append((now, flow.heard_at - self._heard_at))
        self._heard_at, self._gaps, self._silent = flow.heard_at, flow.gaps, False
        if self._told or len(self._pauses) < _PAUSES or now - self._pauses[0][0] > _WITHIN_S:
            return []
        self._told = True
        longest = max(seconds for _, seconds in self._pauses)
        bursts = _(
            'Stream "{name}" comes in bursts up to {longest:.1f} s apart. Nothing is lost, but '
            "stale_after is {stale_after:g} s, so feedback and movement keep stopping. Make the "
            "amplifier send more often, or allow longer pauses.",
            name=self._name,
            longest=longest,
            stale_after=self._stale_after,
        )
        remedy = ChangeSetting("stale_after", f"{math.ceil(15 * longest) / 10:g}")
        return [Caution(joined([bursts, remedy], " "))]

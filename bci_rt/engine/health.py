"""Checks on raw samples that need no baseline: invalid numbers, flat lines and large swings."""

from collections.abc import Sequence
from operator import sub
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray

#: The stretch that is checked on each tick is at least this long.
RECENT_S = 0.25
_FLAT_UV = 0.01
#: A step this large between two samples is an electrode or an amplifier, and would ring for long.
_JUMP_UV = 2000.0
_IMPOSSIBLE_UV = 1e15


class Problem(NamedTuple):
    status: str
    reason: str = ""
    #: The filters must not carry this block's state forward.
    jumped: bool = False


class HealthCheck:
    """Judges the newest stretch of the watched channels."""

    def __init__(
        self, labels: Sequence[str], never_flat: int, max_uv: float | None, mains_period: int
    ) -> None:
        """The first ``never_flat`` channels must not be flat. ``mains_period`` is in samples."""
        self._labels = labels
        self._never_flat = never_flat
        self._max_uv = max_uv
        self._suspect_uv = min(max_uv or _JUMP_UV, _JUMP_UV)
        self._mains_period = max(mains_period, 1)

    def __call__(self, recent_uv: FloatArray) -> Problem | None:
        highs = np.maximum.reduce(recent_uv, 1).tolist()
        swings = list(map(sub, highs, np.minimum.reduce(recent_uv, 1).tolist()))
        if not abs(sum(highs)) + sum(swings) < _IMPOSSIBLE_UV:
            possible = (np.abs(recent_uv) < _IMPOSSIBLE_UV / (4 * len(highs))).all(axis=1)
            return Problem("invalid", f"invalid {self._labels[int(possible.argmin())]}")
        large = self._large_swing(recent_uv) if max(swings) > self._suspect_uv else None
        if self._never_flat and (least := min(swings[: self._never_flat])) < _FLAT_UV:
            jumped = large is not None and large.jumped
            return Problem("flat", f"flat {self._labels[swings.index(least)]}", jumped)
        return large

    def _large_swing(self, recent_uv: FloatArray) -> Problem | None:
        steps = np.abs(np.diff(recent_uv)).max(axis=1)
        if steps.max() > _JUMP_UV:
            return Problem("artifact", f"amplitude {self._labels[steps.argmax()]}", jumped=True)
        if self._max_uv is None:
            return None
        # The mean over one mains period holds no mains, which band power ignores too.
        period = min(self._mains_period, recent_uv.shape[1] - 1)
        sums = np.cumsum(recent_uv, axis=1)
        swings = np.ptp(sums[:, period:] - sums[:, :-period], axis=1) / period
        if swings.max() > self._max_uv:
            return Problem("artifact", f"amplitude {self._labels[swings.argmax()]}")
        return None

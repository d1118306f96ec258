"""Checks on raw samples that act within the tick: invalid numbers, flat lines and large swings."""

from collections.abc import Sequence
from operator import sub

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.limits import MAX_UV
from bci_rt.dsp.mains import without_mains

FLAT_UV = 0.01
#: A step this large between two samples is an electrode or an amplifier, and would ring for long.
_JUMP_UV = 2000.0


class SwingCheck:
    def __init__(self, limits_uv: Sequence[float], rate_hz: float) -> None:
        """``limits_uv`` has each channel's largest swing, mains aside."""
        self._limits_uv, self._rate_hz = np.array(limits_uv), rate_hz
        self._suspect_uv = min(*limits_uv, _JUMP_UV)

    def __call__(self, recent_uv: FloatArray) -> dict[int, str]:
        """The rows that are "invalid", "jump", "flat" or "amplitude"; nearly always none."""
        highs = np.maximum.reduce(recent_uv, 1).tolist()
        swings = list(map(sub, highs, np.minimum.reduce(recent_uv, 1).tolist()))
        possible = sum(map(abs, highs)) + sum(swings) < MAX_UV
        if possible and min(swings) >= FLAT_UV and max(swings) <= self._suspect_uv:
            return {}
        valid = (np.abs(recent_uv) < MAX_UV).all(axis=1)
        found = {row: "flat" for row, swing in enumerate(swings) if swing < FLAT_UV}
        rows = np.flatnonzero(valid & (np.array(swings) > self._suspect_uv))
        if len(rows):
            # Fitting hum that is not there can only make a swing larger.
            both = np.array([recent_uv[rows], without_mains(recent_uv[rows], self._rate_hz)])
            sizes = np.ptp(both, axis=2).min(axis=0)
            large = sizes > self._limits_uv[rows]
            jumped = np.abs(np.diff(both)).max(axis=2).min(axis=0) > _JUMP_UV
            largest_first = np.argsort(-sizes, kind="stable")
            for i in largest_first[(large | jumped)[largest_first]]:
                found[int(rows[i])] = "jump" if jumped[i] else "amplitude"
        return found | dict.fromkeys(np.flatnonzero(~valid).tolist(), "invalid")

"""The check of raw samples, which acts within the tick: invalid numbers, flat lines and swings."""

from collections.abc import Mapping, Sequence
from operator import sub
from typing import Literal, NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.limits import MAX_UV
from bci_rt.dsp.mains import without_mains
from bci_rt.quality import limits
from bci_rt.quality.flat import is_flat, is_valid
from bci_rt.quality.verdict import Verdict

Defect = Literal["invalid", "flat", "jump", "amplitude"]
#: The worst comes first.
_VERDICTS: dict[Defect, Verdict] = {
    "invalid": Verdict("invalid", "invalid"),
    "flat": Verdict("flat", "flat"),
    "jump": Verdict("artifact", "amplitude"),
    "amplitude": Verdict("artifact", "amplitude"),
}


class BadSamples(NamedTuple):
    """Something in the newest samples, which spoils every window that holds them."""

    verdict: Verdict
    #: The filters must not carry this block's state forward.
    jumped: bool = False


class SampleCheck:
    """Looks at the last quarter of a second of each channel.

    Parameters
    ----------
    largest_uv : (n_channels,)
        Each channel's largest peak-to-peak swing, mains aside. Infinity turns that limit off.
    """

    def __init__(self, largest_uv: Sequence[float], rate_hz: float) -> None:
        self._largest_uv, self._rate_hz = np.array(largest_uv), rate_hz
        self._suspect_uv = min(*largest_uv, limits.JUMP_UV)

    def defects(self, recent_uv: FloatArray) -> dict[int, Defect]:
        """What is wrong with each row of (n_channels, n_samples) that has a defect."""
        highs = np.maximum.reduce(recent_uv, 1).tolist()
        swings = list(map(sub, highs, np.minimum.reduce(recent_uv, 1).tolist()))
        possible = sum(map(abs, highs)) + sum(swings) < MAX_UV
        # A tick waits for this, and nearly always needs no more.
        if possible and min(swings) >= limits.FLAT_UV and max(swings) <= self._suspect_uv:
            return {}
        valid = is_valid(recent_uv)
        found: dict[int, Defect] = dict.fromkeys(
            np.flatnonzero(is_flat(recent_uv)).tolist(), "flat"
        )
        rows = np.flatnonzero(valid & (np.array(swings) > self._suspect_uv))
        if len(rows):
            # Fitting hum that is not there can only make a swing larger.
            both = np.array([recent_uv[rows], without_mains(recent_uv[rows], self._rate_hz)])
            sizes = np.ptp(both, axis=2).min(axis=0)
            large = sizes > self._largest_uv[rows]
            jumped = np.abs(np.diff(both)).max(axis=2).min(axis=0) > limits.JUMP_UV
            largest_first = np.argsort(-sizes, kind="stable")
            for i in largest_first[(large | jumped)[largest_first]]:
                found[int(rows[i])] = "jump" if jumped[i] else "amplitude"
        for row in np.flatnonzero(~valid).tolist():
            found[row] = "invalid"
        return found


def worst(defects: Mapping[int, Defect], labels: Sequence[str]) -> BadSamples | None:
    """The gravest of some rows' defects, if there is any. A row's label may be empty."""
    if not defects:
        return None
    row = min(defects, key=lambda row: list(_VERDICTS).index(defects[row]))
    verdict = _VERDICTS[defects[row]]._replace(channels=(labels[row],) if labels[row] else ())
    return BadSamples(verdict, "jump" in defects.values())

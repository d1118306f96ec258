"""Slow swings and muscle in neurofeedback: the power in two bands, against the baseline's."""

import copy
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.dsp.kernels import periodogram, response
from bci_rt.dsp.mains import deaf_to_mains
from bci_rt.protocol.signal import Gate
from bci_rt.quality import limits
from bci_rt.quality.verdict import Cause, Verdict, artifact

Band = tuple[float, float]


class _Limit(NamedTuple):
    row: int
    column: int
    factor: float
    #: The row and column of each power that can spill into this one, and the share that can.
    leaks: tuple[tuple[int, int, float], ...]
    verdict: Verdict


class BandPowerCheck:
    """Judges a table of powers, which the feedback's own meter fills with these `kernels` too.

    Parameters
    ----------
    recorded, sites
        The label of each row that holds a channel as recorded, less any corrected blinks, and of
        each that holds a trained site after its spatial filter.
    rewarded
        The frequencies of each rewarded signal, by its column.
    first_column
        The column of the first of `kernels`.
    quick
        Whether a signal answers sooner than the gate's window does.
    """

    def __init__(
        self,
        gate: Gate,
        rate_hz: float,
        recorded: Mapping[int, str],
        sites: Mapping[int, str],
        rewarded: Mapping[int, Band],
        first_column: int,
        *,
        quick: bool,
    ) -> None:
        windows = [(gate.window, 1.0)] if gate.enabled else []
        if gate.enabled and quick:
            windows.append((limits.QUICK_WINDOW_S, limits.QUICK_ROOM))
        # A spatial filter leaves little of a movement, so a slow swing after it is an electrode's.
        bands: Sequence[tuple[Cause, Cause, Band, float]] = (
            ("movement", "pop", gate.blink_band, gate.blink_factor),
            ("muscle", "muscle", gate.muscle_band, gate.muscle_factor),
        )
        self.kernels: list[FloatArray] = []
        self._limits: list[_Limit] = []
        self._thresholds: list[tuple[int, int, float, _Limit]] = []
        for seconds, room in windows:
            for cause, site_cause, band, factor in bands:
                column = first_column + len(self.kernels)
                kernel = periodogram(band, round(seconds * rate_hz), rate_hz)
                self.kernels.append(kernel := deaf_to_mains(kernel, rate_hz))
                leaks = {i: _leak(kernel, hz, rate_hz) for i, hz in rewarded.items()}
                for why, labels in ((cause, recorded), (site_cause, sites)):
                    for row, label in labels.items():
                        own = tuple((row, i, leak) for i, leak in leaks.items())
                        limit = _Limit(row, column, factor * room, own, artifact(why, label))
                        self._limits.append(limit)

    def judge(self, powers_uv2: list[list[float]]) -> Verdict | None:
        """``powers_uv2`` is (n_rows, n_columns). Nothing is refused before `fitted`."""
        for row, column, threshold_uv2, limit in self._thresholds:
            if (power_uv2 := powers_uv2[row][column]) > threshold_uv2:
                leaked_uv2 = sum(leak * powers_uv2[i][j] for i, j, leak in limit.leaks)
                if power_uv2 > threshold_uv2 + leaked_uv2:
                    return limit.verdict
        return None

    def fitted(self, usual_uv2: FloatArray, corrected_row: int | None = None) -> Self:
        """A copy with thresholds from the baseline's usual powers, (n_rows, n_columns).

        Where blinks are corrected, ``corrected_row`` holds them, and a little of it may be left.
        """
        fitted = copy.copy(self)
        fitted._thresholds = []
        for limit in self._limits:
            if corrected_row is not None and limit.verdict.cause == "movement":
                left = corrected_row, limit.column, limits.BLINK_LEFT_SHARE
                limit = limit._replace(leaks=(*limit.leaks, left))
            threshold_uv2 = limit.factor * float(usual_uv2[limit.row, limit.column])
            threshold_uv2 = max(threshold_uv2, limits.BAND_LEAST_UV2)
            fitted._thresholds.append((limit.row, limit.column, threshold_uv2, limit))
        return fitted


def _leak(kernel: FloatArray, band_hz: Band, rate_hz: float) -> float:
    return limits.LEAK_ROOM * float(response(kernel, np.linspace(*band_hz, 17), rate_hz).max())

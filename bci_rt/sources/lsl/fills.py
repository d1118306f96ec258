"""Noticing a connector that fills lost packets with copies of the samples before them."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci_rt.core.arrays import AnyArray, FloatArray

#: The longest packet whose repetition is noticed, in samples.
_PACKET = 32
_LEAST_S, _LEAST_SAMPLES = 0.01, 4
#: A test signal repeats itself from the start, and EEG does not for this long.
_LIVELY_S = 0.5
_AGAIN_S = 0.25
_MOST_COLUMNS = 8


class FillWatch:
    """Finds where all the EEG columns begin, and cease, to repeat themselves exactly."""

    def __init__(self, columns: Sequence[int], rate_hz: float) -> None:
        self._columns = np.array(columns[:: -(-len(columns) // _MOST_COLUMNS)])
        self._weights = np.sqrt(np.arange(len(self._columns)) + np.pi)
        self._least = max(_LEAST_SAMPLES, round(_LEAST_S * rate_hz))
        self._again = max(1, round(_AGAIN_S * rate_hz))
        self._history: FloatArray = np.full(_PACKET + self._least, np.nan)
        self._first, self._count = columns[0], 0
        self._first_column = b""
        self._lively = 0
        self._enough = _LIVELY_S * rate_hz

    def breaks(self, samples: AnyArray) -> list[int]:
        """Those of the next samples, (n_samples, n_columns), that do not follow on."""
        if self._lively < self._enough or not self._may_repeat(samples):
            return []
        keys = self._keys(samples)
        if len(set(keys.tolist())) > len(keys) - self._least:
            return []
        # One row for the last sample that was accepted, and then one for each of these.
        runs: AnyArray = np.asarray(
            sliding_window_view(_repeats(keys), self._least, axis=0).all(axis=2)
        )
        filled, flat = np.asarray(runs.any(axis=1)), runs[1:, -1]
        # A long fill must not pass for EEG in its middle. A flat one is the gate's to name.
        again = filled[1:] & ~flat & ((self._count + np.arange(len(samples))) % self._again == 0)
        # Zeros are a gap only once the signal resumes: many recordings end in them.
        zeros = keys[len(self._history) :] == 0
        return np.flatnonzero(((filled[1:] != filled[:-1]) & ~zeros) | again).tolist()

    def accept(self, samples: AnyArray) -> None:
        keys = self._keys(samples)
        if self._lively < self._enough:
            stale = np.flatnonzero(_repeats(keys)[self._least :].any(axis=1))
            fresh = len(samples) - 1 - int(stale[-1]) if stale.size else self._lively + len(samples)
            self._lively = fresh
        recent = self._first_column + samples[-len(self._history) :, self._first].tobytes()
        self._first_column = recent[-len(self._history) * samples.itemsize :]
        self._history, self._count = keys[len(samples) :], self._count + len(samples)

    def _may_repeat(self, samples: AnyArray) -> bool:
        """A tick waits for this. Any fill holds one of these pairs of one column's samples."""
        column, size = self._first_column + samples[:, self._first].tobytes(), samples.itemsize
        packet, pair = _PACKET * size, 2 * size
        for end in range(len(column), pair, (1 - self._least) * size):
            if column[end - pair : end] in column[max(end - pair - packet, 0) : end - size]:
                return True
        return False

    def _keys(self, samples: AnyArray) -> FloatArray:
        """One number for each recent sample and each of these, equal only where they are."""
        with np.errstate(all="ignore"):
            keys = (samples[:, self._columns] * self._weights).sum(axis=1)
        return np.concatenate([self._history, keys])


def _repeats(keys: FloatArray) -> AnyArray:
    """For each key after the first packet, whether it equals each of those before it."""
    return sliding_window_view(keys[:-1], _PACKET) == keys[_PACKET:, None]

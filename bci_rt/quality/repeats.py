"""Noticing samples that are exact copies of earlier ones, which EEG never holds.

A connector may fill a lost packet with the one before it, and an amplifier that has hung may send
its last buffer again and again. Both are found by `earlier_copies`.
"""

from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.quality import limits

_MOST_COLUMNS = 8
#: The bytes of one sample's fingerprint.
_SIZE = 8


def earlier_copies(prints: bytes, end: int, length: int, reach: int) -> int:
    """How often the ``length`` samples before sample ``end`` began in the ``reach`` before them.

    ``prints`` has eight bytes for each sample, which are equal only where the samples are.
    Copies that overlap each other count once.
    """
    start = end - length
    if start <= 0:
        return 0
    stretch = prints[_SIZE * start : _SIZE * end]
    return prints.count(stretch, _SIZE * max(start - reach, 0), _SIZE * (end - 1))


class FrozenCheck:
    """Finds a buffer that comes again and again.

    With ``spares_tests``, a signal that has repeated itself from the start passes.
    """

    def __init__(self, rate_hz: float, *, spares_tests: bool) -> None:
        self._length = max(round(limits.FROZEN_LEAST_S * rate_hz), limits.FROZEN_LEAST_SAMPLES)
        self._reach = round(2 * limits.FROZEN_LONGEST_S * rate_hz)
        self._prints = b""
        self._fresh = 0 if spares_tests else self._reach + self._length

    def update(self, block_uv: FloatArray) -> bool:
        """Take (n_channels, n_samples), and say whether the newest samples have come twice before.

        Once would not do: a file that was joined from overlapping epochs has such copies.
        """
        kept = self._reach + self._length
        self._prints = (self._prints + np.add.reduce(block_uv).tobytes())[-_SIZE * kept :]
        end = len(self._prints) // _SIZE
        repeats = earlier_copies(self._prints, end, self._length, self._reach) >= 2
        if self._fresh >= kept:
            return repeats
        self._fresh = 0 if repeats else self._fresh + block_uv.shape[1]
        return False


class FillCheck:
    """Finds where all the EEG ``columns`` of a stream begin, and cease, to repeat a packet.

    Samples are (n_samples, n_columns) in the stream's own type, as LSL gives them.
    """

    def __init__(self, columns: Sequence[int], rate_hz: float) -> None:
        self._columns = np.array(columns[:: -(-len(columns) // _MOST_COLUMNS)])
        self._weights = np.sqrt(np.arange(len(self._columns)) + np.pi)
        self._length = max(limits.FILL_LEAST_SAMPLES, round(limits.FILL_LEAST_S * rate_hz))
        self._again = max(1, round(limits.FILL_AGAIN_S * rate_hz))
        self._kept = limits.FILL_LONGEST_SAMPLES + self._length
        self._first, self._count = columns[0], 0
        self._prints = self._first_column = b""
        #: For how many more samples the signal must not repeat itself, to be taken for EEG.
        self._unproven = self._lively = limits.FILL_LIVELY_S * rate_hz

    def breaks(self, samples: AnyArray) -> list[int]:
        """The indices of those of the next samples that do not follow on from the one before."""
        if self._unproven > 0 or not self.may_repeat(samples):
            return []
        keys = self._keys(samples)
        prints = self._prints + keys.tobytes()
        # One entry for the last sample that was accepted, and then one for each of these.
        filled = self._copied(prints, len(samples) + 1, self._length, limits.FILL_LONGEST_SAMPLES)
        flat = self._copied(prints, len(samples), self._length, 1)
        # A long fill must not pass for EEG in its middle. A flat one is the gate's to name.
        again = filled[1:] & ~flat & ((self._count + np.arange(len(samples))) % self._again == 0)
        # Zeros are a gap only once the signal resumes: many recordings end in them.
        changes = (filled[1:] != filled[:-1]) & (keys != 0)
        return np.flatnonzero(changes | again).tolist()

    def accept(self, samples: AnyArray) -> None:
        """Take samples that have been delivered."""
        prints = self._prints + self._keys(samples).tobytes()
        if self._unproven > 0:
            stale = self._copied(prints, len(samples), 1, limits.FILL_LONGEST_SAMPLES)
            self._unproven -= len(samples)
            if stale.any():
                self._unproven = self._lively - int(stale[::-1].argmax())
        recent = self._first_column + samples[-self._kept :, self._first].tobytes()
        self._first_column = recent[-self._kept * samples.itemsize :]
        self._prints, self._count = prints[-_SIZE * self._kept :], self._count + len(samples)

    def may_repeat(self, samples: AnyArray) -> bool:
        """A tick waits for this. In any fill, a few samples of one column come twice."""
        column, size = self._first_column + samples[:, self._first].tobytes(), samples.itemsize
        count = max(len(column) // size - limits.FILL_LEAST_SAMPLES + 1, 0)
        runs = np.ndarray(count, f"V{limits.FILL_LEAST_SAMPLES * size}", column, strides=(size,))
        return len(set(runs.tolist())) < count

    def _keys(self, samples: AnyArray) -> FloatArray:
        """One number for each sample. A NaN is a copy of nothing, so each gets its own."""
        with np.errstate(all="ignore"):
            keys = (samples[:, self._columns] * self._weights).sum(axis=1)
        return np.where(np.isnan(keys), np.e * (self._count + 1 + np.arange(len(keys))), keys)

    @staticmethod
    def _copied(prints: bytes, newest: int, length: int, reach: int) -> AnyArray:
        """For each of the ``newest`` samples, whether it ends a copy of ``length`` samples."""
        ends = range(len(prints) // _SIZE - newest + 1, len(prints) // _SIZE + 1)
        return np.array([earlier_copies(prints, end, length, reach) > 0 for end in ends], bool)

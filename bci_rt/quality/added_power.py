"""Power that a trial adds within the decoder's own bands, as fluttering eyelids or a tremor do.

Imagery lowers these rhythms, or raises them a little. A decoder cannot be made blind to an artifact
that has their frequencies, but the artifact makes one spatial pattern many times stronger.
"""

import math
from collections import deque

import numpy as np
from scipy.linalg import eigh
from scipy.signal import butter

from bci_rt.core.arrays import FloatArray
from bci_rt.dsp.filters import CausalFilter
from bci_rt.quality import limits

_LOADING = 1e-3


class AddedPower:
    """Compares one band's covariance in a period with that of the rest before it.

    ``room`` is how many times more than by chance a brain may raise a pattern in this band.
    """

    def __init__(self, band_hz: tuple[float, float], room: float, rate_hz: float) -> None:
        band_hz = band_hz[0], min(band_hz[1], 0.45 * rate_hz)
        self.filter = CausalFilter(butter(4, band_hz, "band", fs=rate_hz, output="sos"))
        self._room, self._samples_per_step = room, 2 * (band_hz[1] - band_hz[0]) * limits.STEP_S
        self.rest: deque[FloatArray] = deque(maxlen=limits.HABIT_REST_STEPS)
        self.period: deque[FloatArray] = deque(maxlen=limits.HABIT_WINDOW_STEPS)
        self._usual: FloatArray | None = None
        self._rest_share = 1.0

    def fit_rest(self) -> None:
        """Take the covariances in `rest` as usual, if they are enough for this many channels."""
        self._rest_share = len(self.rest[0]) / (len(self.rest) * self._samples_per_step)
        self._usual = None
        if self._rest_share < 0.25:
            # Each step counts alike, so that an artifact does not set what is usual.
            sizes = np.trace(self.rest, axis1=1, axis2=2) + 1e-12
            mean = np.tensordot(np.median(sizes) / sizes, np.array(self.rest), 1) / len(sizes)
            self._usual = mean + (_LOADING * np.trace(mean) / len(mean) + 1e-12) * np.eye(len(mean))

    def excess(self) -> float:
        """The log of the largest rise of a pattern in `period`, over what a brain may give."""
        if self._usual is None or not self.period:
            return 0.0
        largest = eigh(np.mean(self.period, axis=0), self._usual, eigvals_only=True)[-1]
        # The edges of the Marchenko-Pastur law, for the period and for the rest.
        share = len(self._usual) / (len(self.period) * self._samples_per_step)
        chance = ((1 + math.sqrt(share)) / (1 - math.sqrt(self._rest_share))) ** 2
        return math.log(max(float(largest), 1e-12) / (chance * self._room))

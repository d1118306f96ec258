"""A discriminant that follows the day's signal, and learns from trials once they are decided."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.decoding.attention import CATCH, IMAGERY, OTHER_HAND, REST
from bci_rt.decoding.blindness import Artifacts, Blindness
from bci_rt.decoding.views import Discriminant
from bci_rt.decoding.whitening import Recentring

#: The ridge is the features' total variance times this, over the seconds of training signal.
#: Ledoit-Wolf shrinks far too little here, since it takes overlapping windows as independent.
PRIOR_S = 2.0
#: The newest windows that are learnt from, about fifty trials' worth; fewer of a dense cap's long
#: ones. Together these bound the work of one fit to some milliseconds.
_MAX_EXAMPLES = 560
_MAX_VALUES = 4_000_000
#: The calibration's mean output counts as this much of the day's signal.
_HANDOVER_S = 5.0
_LEAST_REST_WEIGHT = 0.25

#: A window's centred features, and its class.
Example = tuple[FloatArray, int]


def rest_weight(labels: IntArray) -> float:
    """How much a window of rest counts, so that rest in all does not outweigh the cued controls.

    Rest always comes before the cue. Left to outnumber them, it would teach "after the cue".
    """
    rest, cued = int((labels == REST).sum()), int(np.isin(labels, (CATCH, OTHER_HAND)).sum())
    return min(max(cued / rest, _LEAST_REST_WEIGHT), 1.0) if rest and cued else 1.0


class Learner:
    """Adds to the calibration's weights a ridge regression on the errors that they make today.

    `see` only scores. All other work is in `follow`, `teach` and `fit`, which can wait until
    the tick is out. With ``memory_s`` 0 nothing is re-centred. What is added is blind to
    ``artifacts``, except in a decoder of spatial patterns, which has too few features for that.
    """

    def __init__(
        self,
        start: Discriminant,
        mean: float,
        artifacts: Artifacts,
        memory_s: float,
        tick_s: float,
        window_s: float,
    ) -> None:
        self._start, self._mean_output = start, mean
        self._memory_s, self._tick_s = memory_s, tick_s
        #: Windows overlap, so only one in this many is worth learning from.
        self.stride = max(round(window_s / 2 / tick_s), 1)
        self._views = list(start.views)
        # Spatial patterns are no whiteners, and their log variances are centred as features.
        square = [i for i, view in enumerate(start.views) if view.mapping != "variance"]
        self._recentrings = [
            (i, Recentring(start.views[i], memory_s, len(square) * tick_s))
            for i in (square if memory_s else ())
        ]
        self._blind: Callable[[FloatArray], FloatArray] = np.asarray
        if len(square) == len(start.views):
            self._blind = Blindness(start.views, artifacts)
        self._weights, self._bias = start.weights, start.bias
        size = len(start.weights)
        self._features, self._centre = np.zeros(size), np.zeros(size)
        #: The share of the running mean that is still the calibration's.
        self._kept = 1.0
        self._followed = self._taught = self._fitted = 0
        capacity = min(_MAX_EXAMPLES, _MAX_VALUES // size)
        self._examples, self._labels = np.zeros((capacity, size)), np.zeros(capacity, np.int64)
        self._products = np.zeros((capacity, capacity))
        #: What the calibration's weights make of each example.
        self._outputs = np.zeros(capacity)
        #: How many trials it has learnt from.
        self.trials = 0

    def see(self, bands: FloatArray, n: int) -> float:
        """The output for a window. Its mean over the day stays that of the calibration."""
        self._features = np.concatenate([view.features(bands, n) for view in self._views])
        return float(self._weights @ self._features) + self._bias

    @property
    def discriminant(self) -> Discriminant:
        """The discriminant as it stands."""
        parts = {"views": tuple(self._views), "weights": self._weights, "bias": self._bias}
        return self._start.model_copy(update=parts)

    def example(self) -> FloatArray:
        """The features of the window last scored, as `teach` takes them."""
        return self._features - self._centre

    def follow(self, bands: FloatArray, n: int) -> None:
        """Re-centre on the window last scored, which must be trusted. One view takes its turn."""
        self._followed += 1
        share = 1 / (self._followed + _HANDOVER_S / self._tick_s)
        if self._memory_s:
            share = max(share, -math.expm1(-self._tick_s / self._memory_s))
        self._kept *= 1 - share
        self._centre += share / (1 - self._kept) * (self._features - self._centre)
        if self._recentrings:
            i, recentring = self._recentrings[self._followed % len(self._recentrings)]
            recentring.follow(bands, n)
            self._views[i] = recentring.view
        self._set_bias()

    def teach(self, examples: Sequence[Example]) -> None:
        """Keep one decided trial's windows for the next `fit`, in place of the oldest."""
        capacity = len(self._labels)
        if not (examples := examples[-capacity:]):
            return
        rows = (self._taught + np.arange(len(examples))) % capacity
        whole = np.array([features for features, _ in examples])
        self._examples[rows], self._outputs[rows] = self._blind(whole), whole @ self._start.weights
        self._labels[rows] = [label for _, label in examples]
        products = self._examples @ self._examples[rows].T
        self._products[:, rows], self._products[rows] = products, products.T
        self._taught += len(examples)
        self.trials += 1

    def fit(self) -> None:
        """Bring the weights up to date with what was taught, if anything was."""
        if self._fitted == self._taught:
            return
        self._fitted, n = self._taught, min(self._taught, len(self._labels))
        examples, labels = self._examples[:n], self._labels[:n]
        if len(set((labels == IMAGERY).tolist())) < 2:
            return
        counts = np.where(labels == REST, rest_weight(labels), 1.0)
        shares = counts / counts.sum()
        # There are more features than windows, so the regression is solved over the windows.
        means = self._products[:n, :n] @ shares
        gram = self._products[:n, :n] - means[:, None] - (means - means @ shares)
        ridge = np.diag(gram) @ shares * PRIOR_S / (self.stride * self._tick_s)
        if not ridge > 1e-9:
            return
        gram.flat[:: n + 1] += ridge / counts
        errors = (labels == IMAGERY) - self._outputs[:n]
        factor = cho_factor(gram, overwrite_a=True, check_finite=False)
        duals = cho_solve(factor, errors - errors @ shares, check_finite=False)
        self._weights = self._start.weights + self._blind(duals @ examples)
        self._set_bias()

    def _set_bias(self) -> None:
        """Cancel the day's mean output, but for the share that is still the calibration's."""
        start, centre = self._start, self._centre
        unmoved = float(start.weights @ centre) + start.bias
        kept = self._kept if self._memory_s else 1.0
        mean = kept * unmoved + (1 - kept) * self._mean_output
        self._bias = mean - float(self._weights @ centre)

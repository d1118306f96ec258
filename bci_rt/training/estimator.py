"""The default imagery decoder as a scikit-learn estimator, made of the parts that the loop runs."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import threadpool_limits

from bci_rt.core.arrays import AnyArray, FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_DECODER_CHANNELS
from bci_rt.core.messages import _
from bci_rt.core.montage import canonical
from bci_rt.core.settings import validate
from bci_rt.decoding.imagery import window_power
from bci_rt.decoding.level import LOUD
from bci_rt.decoding.pairs import coupled, pairs_of
from bci_rt.decoding.plugin import OwnClassifier
from bci_rt.decoding.views import Discriminant
from bci_rt.dsp.filters import CausalFilter
from bci_rt.protocol.decoder import Decoder
from bci_rt.training.imagery import spread
from bci_rt.training.lda import Targets
from bci_rt.training.recipes import Recipe, make_recipe

#: The time from one window to the next, as in the shipped protocols.
_STEP_S = 0.25
_SHORTEST_S = 0.25
#: An output is a regression on labels of 0 and 1, and a probability of 0.5 has this slope in log
#: odds.
_SLOPE = 4.0


class ImageryClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """bci-rt's default motor-imagery decoder, ``ensemble``, as a scikit-learn classifier of epochs.

    ``X`` is (n_epochs, n_channels, n_samples) in µV, and need not be filtered. Each epoch goes
    through the loop's causal filters and is cut into its windows, whose outputs are averaged.
    Epochs come in no order, so a session's recentring and learning are left out.
    docs/own-decoder.md has an example.

    Parameters
    ----------
    rate_hz : float
        The sampling rate.
    channels : sequence of str, optional
        The electrodes' names, such as "C3". They tell the decoder where muscles and the eyes
        would show. Without them, it is kept from those signals' spectra anywhere on the cap.
    mirrored : bool
        Whether the classes are two, the left hand and the right. The decoder then favours what
        differs between the hemispheres, as a cursor's does. It needs ``channels``.
    window_s : float
        The length of a window, in seconds. A shorter epoch is one window.
    bands : sequence of pairs, optional
        The bands in Hz, such as ``[(8, 13), (13, 30)]``. By default 8–13, 13–20 and 20–32.

    Attributes
    ----------
    classes_ : array of n_classes
        The classes. Each pair of them gets a decoder. All count as equally likely.
    n_features_in_
        The number of channels.
    """

    def __init__(
        self,
        rate_hz: float = 160,
        *,
        channels: Sequence[str] | None = None,
        mirrored: bool = False,
        window_s: float = 1.0,
        bands: Sequence[tuple[float, float]] | None = None,
    ) -> None:
        self.rate_hz = rate_hz
        self.channels = channels
        self.mirrored = mirrored
        self.window_s = window_s
        self.bands = bands

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to epochs ``X`` and their classes ``y``, (n_epochs,)."""
        epochs, y = validate_data(self, X, y, allow_nd=True, dtype=np.float64)
        check_classification_targets(y)
        self._check_shape(epochs, _SHORTEST_S)
        self.classes_, labels = np.unique(y, return_inverse=True)
        recipe = self._recipe(epochs.shape[1])
        self._filters, self._reach = recipe.filters, recipe.reach
        self._window_s = min(self.window_s, epochs.shape[2] / self.rate_hz)
        self._n = recipe.filters.window_samples(self._window_s, self.rate_hz)
        windows = [window for epoch in epochs for window in self._windows(epoch)]
        epoch_of = np.repeat(range(len(epochs)), len(windows) // len(epochs))
        power = np.array([window_power(window, self._n) for window in windows])
        clean = (np.ptp(epochs, axis=2).any(axis=1))[epoch_of] & (power <= LOUD * np.median(power))
        if len(set(labels[epoch_of[clean]])) < max(len(self.classes_), 2):
            raise InputError(
                _("There is only one class, or a class has only flat epochs and artifacts."),
                _("Give clean epochs of two classes or more."),
            )
        self._pairs = []
        for first, second in pairs_of(range(len(self.classes_))):
            chosen = clean & np.isin(labels[epoch_of], (first, second))
            rows = spread(chosen, epoch_of, recipe.most_windows)
            later = (labels[epoch_of[rows]] == second).astype(np.int64)
            # The ridge depends on the seconds of signal, which overlapping windows share.
            seconds = chosen.sum() * (_STEP_S if len(windows) > len(epochs) else self._window_s)
            self._pairs.append(self._fit_pair(recipe, [windows[i] for i in rows], later, seconds))
        return self

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """Each class's probability, (n_epochs, n_classes)."""
        return coupled(expit(self._log_odds(X)), len(self.classes_)).T

    def decision_function(self, X: ArrayLike) -> FloatArray:
        """The log odds of the second class, (n_epochs,), or else the log of `predict_proba`."""
        check_is_fitted(self)
        return self._log_odds(X)[0] if len(self.classes_) == 2 else np.log(self.predict_proba(X))

    def predict(self, X: ArrayLike) -> AnyArray:
        """Each epoch's likeliest class, (n_epochs,)."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _recipe(self, n_channels: int) -> Recipe:
        given = {"window": float(self.window_s), "bands": () if self.bands is None else self.bands}
        settings = validate(Decoder, given, "ImageryClassifier")
        names = [""] * n_channels if self.channels is None else list(map(canonical, self.channels))
        if len(names) != n_channels:
            raise InputError(
                _(
                    "{named} channels are named, and the epochs have {count}.",
                    named=len(names),
                    count=n_channels,
                ),
                _("Name each channel, in the epochs' order."),
            )
        if self.mirrored and (self.channels is None or len(self.classes_) > 2):
            raise InputError(
                _("mirrored needs the channels' names, and two classes."),
                _("Give channels, or leave mirrored out."),
            )
        return make_recipe(settings, names, self.rate_hz, mirrored=self.mirrored)

    def _check_shape(self, epochs: FloatArray, least_s: float) -> None:
        least = round(least_s * self.rate_hz)
        if epochs.ndim != 3 or epochs.shape[1] > MAX_DECODER_CHANNELS or epochs.shape[2] < least:
            raise InputError(
                _("The epochs have the shape {shape}.", shape=str(epochs.shape)),
                _(
                    "Give (n_epochs, n_channels, n_samples), with at most {channels} channels and "
                    "at least {samples} samples.",
                    channels=MAX_DECODER_CHANNELS,
                    samples=least,
                ),
            )

    def _windows(self, epoch_uv: FloatArray) -> list[FloatArray]:
        """Each is (n_bands, n_channels, length), and the last one ends with the epoch."""
        filters = self._filters
        thinned = CausalFilter(filters.front)(epoch_uv)[:, :: filters.thinning]
        bands = np.array([CausalFilter(sos)(thinned) for sos in filters.bands])
        # As in the loop, there is silence before the first sample.
        bands = np.pad(bands, ((0, 0), (0, 0), (self._reach, 0)))
        length, step = self._n + self._reach, round(_STEP_S * self.rate_hz / filters.thinning)
        return [bands[..., end - length : end] for end in range(bands.shape[2], length - 1, -step)]

    def _fit_pair(
        self, recipe: Recipe, windows: list[FloatArray], labels: IntArray, seconds: float
    ) -> tuple[Discriminant | OwnClassifier, float]:
        """The discriminant, and its output halfway between the two classes."""
        targets = Targets(labels[None], np.zeros_like(labels), seconds)
        # The matrices are small: more threads only get in each other's way.
        with threadpool_limits(1):
            discriminant, outputs = recipe.fit(windows, targets, windows, self._n)
        # Those outputs lack the bias, which brings their mean to 0.
        centred = outputs[0] - outputs[0].mean()
        return discriminant, float(centred[labels == 0].mean() + centred[labels == 1].mean()) / 2

    def _log_odds(self, X: ArrayLike) -> FloatArray:
        """Of each pair's second class, (n_pairs, n_epochs)."""
        check_is_fitted(self)
        epochs = validate_data(self, X, reset=False, allow_nd=True, dtype=np.float64)
        self._check_shape(epochs, self._window_s)
        with threadpool_limits(1):
            outputs = [
                [pair.outputs(windows, self._n).mean() - middle for pair, middle in self._pairs]
                for windows in map(self._windows, epochs)
            ]
        return _SLOPE * np.array(outputs).T

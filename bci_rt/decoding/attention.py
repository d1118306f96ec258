"""The attention chain: ocular filter, resampling, filters, gamma power, three-class LDA, index."""

from collections import deque
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.signal import butter, iirnotch, tf2sos

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.core.settings import Settings
from bci_rt.core.stored_arrays import Array, require
from bci_rt.decoding.filter_bank import TOP_SHARE
from bci_rt.dsp.burg import BurgPower
from bci_rt.dsp.filters import CausalFilter, band_pass
from bci_rt.dsp.ocular import OcularFilter
from bci_rt.dsp.resample import Resampler
from bci_rt.dsp.ring import RingBuffer
from bci_rt.protocol.decoder import DIRECTIONS, Attention, ClassName
from bci_rt.quality.flat import FlatTimer, is_valid

#: A class's place here is its label in every array.
CLASSES: tuple[ClassName, ...] = ("rest", "imagery", "count")
#: With the catch trial, which is cued like imagery but asks for rest, imagery of the hand that
#: is not trained, and the classes that steer a cursor.
LABELLED: tuple[ClassName, ...] = (*CLASSES, "catch", "other_hand", *DIRECTIONS)
REST, IMAGERY, COUNT, CATCH, OTHER_HAND = range(5)

_CHAIN_RATE_HZ = 200.0
_LOW_HZ = 5.0
_OFFSET_HZ = 0.5
_NOTCH_QUALITY = 20.0
_LEAST_POWER = 1e-12


def chain_rate(rate_hz: float) -> float:
    """The rate of the epochs: 200 Hz, unless the source is slower."""
    return min(rate_hz, _CHAIN_RATE_HZ)


class Chain(Settings):
    """Everything about the attention decoder that is settled before training."""

    #: Its bands are already cut to what the rate holds.
    settings: Attention
    mains_hz: float = Field(ge=50, le=60)
    #: Makes vertical and horizontal EOG, (2, n_eog). With no columns there is no ocular filter.
    eog_mix: Array

    def meter(self, rate_hz: float) -> BurgPower:
        return BurgPower(self.settings.bands, chain_rate(rate_hz), self.settings.order)


class AttentionModel(Settings):
    chain: Chain
    #: Each channel's mean absolute maximum in calibration, which it is divided by.
    scale_uv: Array
    #: Shapes (n_channels × n_bands, 3) and (3,).
    weights: Array
    biases: Array
    #: An epoch whose mean feature is over this holds a clench.
    ceiling: float

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        n_features = self.scale_uv.size * len(self.chain.settings.bands)
        require(self.scale_uv.ndim == 1 and bool((self.scale_uv > 0).all()), "the scales")
        require(self.weights.shape == (n_features, 3) and self.biases.shape == (3,), "the weights")
        return self

    def classify(self, features: FloatArray, whole: BoolArray | bool) -> IntArray:
        """Each epoch's class. A flat or clenched one is rest, so it can't raise the index."""
        classes = np.argmax(features @ self.weights + self.biases, axis=-1)
        return np.where(whole & (features.mean(axis=-1) <= self.ceiling), classes, REST)


class Epoch(NamedTuple):
    #: Filtered, but not yet scaled or re-referenced: (n_channels, n_samples).
    signal_uv: FloatArray
    #: Each channel's absolute maximum before the band-pass, offset removed.
    peak_uv: FloatArray
    #: False if a channel was flat in it.
    whole: bool
    #: How long before the end of the block it ended.
    age_s: float


class EpochStream:
    """Cuts a stream into filtered epochs, on a grid of their own that ticks do not affect."""

    def __init__(self, chain: Chain, n_channels: int, rate_hz: float) -> None:
        self._n, self._eog_mix = n_channels, chain.eog_mix
        self._rate_hz = rate = chain_rate(rate_hz)
        # The ocular filter cannot fit offsets of millivolts, and drift would mislead it.
        self._no_offset = CausalFilter(butter(1, _OFFSET_HZ, "high", fs=rate_hz, output="sos"))
        self._ocular = OcularFilter(n_channels, rate_hz) if chain.eog_mix.size else None
        self._resampler = Resampler(rate_hz, rate)
        sections = [band_pass((_LOW_HZ, TOP_SHARE * rate), rate, 4)]
        if chain.mains_hz < rate / 2:
            sections.append(tf2sos(*iirnotch(chain.mains_hz, _NOTCH_QUALITY, rate)))
        self._filter = CausalFilter(np.vstack(sections))
        self._flat = FlatTimer(n_channels, rate_hz, chain.settings.epoch)
        self._length = self._due = round(chain.settings.epoch * rate)
        self._step = round(chain.settings.step * rate)
        self._ring = RingBuffer(2 * n_channels, self._length)

    def push(self, block_uv: FloatArray) -> list[Epoch] | None:
        """The epochs that end in a block of EEG rows then EOG rows; None if it is not valid."""
        if not is_valid(block_uv).all():
            self.restart()
            return None
        self._flat.update(block_uv[: self._n])
        signal = self._no_offset(block_uv)
        if self._ocular:
            signal = self._ocular(signal[: self._n], self._eog_mix @ signal[self._n :])
        signal = self._resampler(signal)
        rest = np.vstack([self._filter(signal), signal])
        epochs = []
        while rest.shape[1] >= self._due:
            self._ring.push(rest[:, : self._due])
            rest, self._due = rest[:, self._due :], self._step
            epochs.append(self._epoch(rest.shape[1] / self._rate_hz))
        self._ring.push(rest)
        self._due -= rest.shape[1]
        return epochs

    def _epoch(self, age_s: float) -> Epoch:
        filtered, wide = np.split(self._ring.last(self._length), 2)
        peak_uv = np.abs(wide - wide.mean(axis=1, keepdims=True)).max(axis=1)
        return Epoch(filtered.copy(), peak_uv, not self._flat.in_window, age_s)

    def restart(self) -> None:
        """Forget the signal. The ocular weights stay: the electrodes have not moved."""
        for stage in (self._no_offset, self._resampler, self._filter):
            stage.reset()
        self._due = self._length


def gamma_features(signal_uv: FloatArray, scale_uv: FloatArray, meter: BurgPower) -> FloatArray:
    """Log band powers: (..., n_channels, n_samples) gives (..., n_channels × n_bands).

    Scaling commutes with the filters, so it can wait until here, where training can refit it.
    """
    scaled = signal_uv / scale_uv[:, None]
    powers = meter(scaled - scaled.mean(axis=-2, keepdims=True))
    return np.log(powers + _LEAST_POWER).reshape(*signal_uv.shape[:-2], -1)


class LiveAttention:
    """Gives the share of the latest epochs that were classed as imagery."""

    def __init__(self, model: AttentionModel, rate_hz: float) -> None:
        self._model = model
        self._stream = EpochStream(model.chain, len(model.scale_uv), rate_hz)
        self._meter = model.chain.meter(rate_hz)
        self._votes: deque[bool] = deque(maxlen=model.chain.settings.epochs)

    def step(self, block_uv: FloatArray) -> float | None:
        epochs = self._stream.push(block_uv)
        if epochs is None:
            self._votes.clear()
        for epoch in epochs or ():
            features = gamma_features(epoch.signal_uv, self._model.scale_uv, self._meter)
            self._votes.append(bool(self._model.classify(features, epoch.whole) == IMAGERY))
        full = len(self._votes) == self._votes.maxlen
        return sum(self._votes) / len(self._votes) if full else None

    def restart(self) -> None:
        self._stream.restart()
        self._votes.clear()

"""A trained motor-imagery decoder, and its running form."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit

from bci_rt.core.arrays import FloatArray
from bci_rt.core.settings import Settings
from bci_rt.core.stored_arrays import Array, require
from bci_rt.decoding.blindness import Artifacts, imagine_artifacts
from bci_rt.decoding.filter_bank import FilterBank
from bci_rt.decoding.learning import Learner
from bci_rt.decoding.level import QUANTILE, RestLevel
from bci_rt.decoding.plugin import Ask, OwnClassifier, epoch_of
from bci_rt.decoding.views import Discriminant


class Filters(Settings):
    """The filter bank's design, as second-order sections."""

    front: Array
    thinning: int = Field(ge=1, le=1000)
    bands: tuple[Array, ...] = Field(min_length=1, max_length=32)

    @model_validator(mode="after")
    def _are_stable(self) -> Self:
        for sos in (self.front, *self.bands):
            require(sos.ndim == 2 and sos.shape[1] == 6 and len(sos) > 0, "the filters")
            a0, a1, a2 = sos[:, 3:].T
            require(bool(((a0 == 1) & (a2 < 1) & (np.abs(a1) < 1 + a2)).all()), "the filters")
        return self

    def window_samples(self, window_s: float, rate_hz: float) -> int:
        return round(window_s * rate_hz) // self.thinning

    def artifacts(self, labels: Sequence[str], rate_hz: float) -> Artifacts:
        """What a decoder behind these filters must be blind to, on a cap of these electrodes."""
        return imagine_artifacts(labels, self.front, self.bands, (rate_hz, rate_hz / self.thinning))

    def start(self, n_channels: int, rate_hz: float, window_s: float, reach: int) -> FilterBank:
        """A filter bank that keeps a window, and ``reach`` samples before it."""
        return FilterBank(
            self.front,
            self.thinning,
            self.bands,
            n_channels=n_channels,
            rate_hz=rate_hz,
            window_s=window_s,
            length=self.window_samples(window_s, rate_hz) + reach,
        )


class Calibration(Settings):
    """The log odds of imagery are slope × (output − resting level − threshold)."""

    level: float
    threshold: float
    slope: float = Field(gt=0)
    #: The mean output over a whole calibration. Learning keeps the day's mean there, in place of
    #: following the resting level.
    mean: float = 0.0
    #: The resting level is this quantile of the outputs.
    quantile: float = Field(default=QUANTILE, gt=0, lt=1)

    def probability(self, above_level: FloatArray | float) -> FloatArray:
        return expit(self.slope * (above_level - self.threshold))


class ImageryModel(Settings):
    filters: Filters
    discriminant: Discriminant | OwnClassifier
    calibration: Calibration


def window_power(bands: FloatArray, n: int) -> float:
    """The first band's mean square, by which artifacts are known."""
    return float(np.mean(bands[0, :, -n:] ** 2))


class LiveImagery:
    """Gives the probability of imagery in the newest window, or of the second class of a pair.

    A lab's own classifier is reached through ``ask``. Without that, it gives no score.
    """

    def __init__(
        self,
        model: ImageryModel,
        bank: FilterBank,
        window_samples: int,
        level: RestLevel,
        labels: Sequence[str],
        rate_hz: float,
        ask: Ask | None = None,
    ) -> None:
        self._model, self._bank, self._n, self._level = model, bank, window_samples, level
        self._bands: FloatArray | None = None
        self._output: float | None = 0.0
        self._ask = ask
        self._labels, self._rate_hz = labels, rate_hz
        self.learner: Learner | None = None

    def start_learning(self, memory_s: float, tick_s: float, window_s: float) -> None:
        """From now on a `Learner` gives the scores. Call `adapt` after each of them."""
        start, mean = self._model.discriminant, self._model.calibration.mean
        if isinstance(start, OwnClassifier):
            return
        artifacts = self._model.filters.artifacts(self._labels, self._rate_hz)
        self.learner = Learner(start, mean, artifacts, memory_s, tick_s, window_s)

    def step(self, block_uv: FloatArray) -> float | None:
        bands = self._bands = self._bank.push(block_uv)
        if bands is None:
            return None
        if self.learner:
            calibration = self._model.calibration
            above = self.learner.see(bands, self._n) - calibration.level
            return float(calibration.probability(above))
        if isinstance(self._model.discriminant, Discriminant):
            self._output = self._model.discriminant(bands, self._n)
        else:
            self._output = self._ask(epoch_of(bands, self._n)) if self._ask else None
        if self._output is None:
            return None
        return float(self._model.calibration.probability(self._output - self._level.value))

    @property
    def unanswered(self) -> bool:
        """Whether a lab's own classifier gave nothing for the last window."""
        return self._bands is not None and self._output is None

    def follow_level(self) -> None:
        """Let the window last scored count toward the resting level."""
        if self.learner or self._bands is None or self._output is None:
            return
        if self._bank.whole:
            self._level.learn(self._output, window_power(self._bands, self._n))

    def adapt(self, *, trusted: bool) -> None:
        """Do the learning that the last score did not have to wait for."""
        if not self.learner:
            return
        if trusted and self._bands is not None and self._bank.whole:
            self.learner.follow(self._bands, self._n)
        self.learner.fit()

    def restart(self) -> None:
        """Forget the signal. The resting level stays: it is still the same day."""
        self._bank.restart()

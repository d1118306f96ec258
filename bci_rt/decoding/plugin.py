"""A lab's own scikit-learn classifier, kept as the epochs that it is fitted to.

A fitted classifier could only be stored by pickling it, and then a model file could run any code.
So it is fitted again wherever it is needed, and must give the answers that it gave in training.
"""

import inspect
import io
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, Self, get_args

import numpy as np
from pydantic import Field, model_validator
from scipy.special import logit

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.plugins import Package, described, installed, offered
from bci_rt.core.settings import Settings
from bci_rt.core.stored_arrays import Array, require
from bci_rt.protocol.decoder import DecoderName

GROUP = "bci_rt.decoders"
#: Gives the output for one epoch, (n_channels, n_samples) in µV, or None if there is none.
Ask = Callable[[FloatArray], float | None]
#: Gives the outputs for (n_epochs, n_channels, n_samples).
Fitted = Callable[[FloatArray], FloatArray]

_PROBES = 32
#: An iterative solver may magnify the rounding by which two computers differ. Outputs may move by
#: this share of their spread.
_TOLERANCE = 0.02
_EDGE = 1e-7
#: An output this many times the largest in training, or than 1, is a fault and not a strong answer.
_WILD = 100
#: A classifier that never repeated itself in training is stuck after this many equal outputs.
_STUCK = 4


def epoch_of(bands: FloatArray, n: int, n_rows: int | None = None) -> FloatArray:
    """The last ``n`` samples, with one band's channels after another's: (n_rows, n).

    Training's windows have a further band, which ``n_rows`` leaves out.
    """
    return bands[..., -n:].reshape(-1, n)[:n_rows]


def probes(epochs: FloatArray) -> FloatArray:
    """Epochs that no classifier was fitted to, and so cannot answer from memory."""
    return np.ascontiguousarray(epochs[:: len(epochs) // _PROBES + 1, :, ::-1])


def find_decoder(name: str) -> tuple[Callable[[], Any], Package]:
    """What loads the entry point of the decoder ``name``, and its package."""
    if (found := installed(GROUP, name)) is None:
        raise InputError(
            _('No installed package offers the decoder "{name}".', name=name),
            _(
                "Install its package where bci-rt is installed. The decoders there are: {known}.",
                known=", ".join([*get_args(DecoderName), *offered(GROUP)]),
            ),
        )
    return found[0].load, found[1]


class Fitter:
    """Fits fresh copies of a lab's classifier. Whatever that raises becomes an `InputError`."""

    def __init__(self, name: str, rate_hz: float, channels: Sequence[str]) -> None:
        from sklearn.base import clone

        self._name, self._clone = name, clone
        load, self.package = find_decoder(name)
        with self._guarded():
            made = load()
            if isinstance(made, type) or not hasattr(made, "fit"):
                known = {"rate_hz": rate_hz, "channels": list(channels)}
                wanted = inspect.signature(made).parameters
                made = made(**{key: value for key, value in known.items() if key in wanted})
            # Unseeded, it would be another classifier each time that it is fitted.
            unseeded = [
                key
                for key, value in made.get_params().items()
                if key.rpartition("__")[2] == "random_state" and value is None
            ]
            self._classifier = clone(made).set_params(**dict.fromkeys(unseeded, 0))

    def __call__(self, epochs: FloatArray, labels: IntArray) -> Fitted:
        """``labels`` are 0 and 1, and the outputs are higher for 1."""
        with self._guarded():
            classifier = self._clone(self._classifier)
            classifier.fit(epochs.copy(), labels.copy())

        def outputs(tested: FloatArray) -> FloatArray:
            with self._guarded():
                return _outputs(classifier, tested.copy())

        return outputs

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            # What it prints would spoil a command's JSON.
            with redirect_stdout(io.StringIO()):
                yield
        except Exception as error:
            raise InputError(
                _(
                    'The decoder "{name}" failed: {detail}.',
                    name=self._name,
                    detail=described(error),
                ),
                _(
                    "Mend its package. It must give a scikit-learn classifier of arrays shaped "
                    "(n_epochs, n_channels, n_samples)."
                ),
            ) from error


def _outputs(classifier: Any, epochs: FloatArray) -> FloatArray:
    if hasattr(classifier, "decision_function"):
        given = np.asarray(classifier.decision_function(epochs), dtype=np.float64)
        given = given[:, 1] - given[:, 0] if given.shape == (len(epochs), 2) else given
    elif hasattr(classifier, "predict_proba"):
        given = logit(np.clip(np.asarray(classifier.predict_proba(epochs))[:, 1], _EDGE, 1 - _EDGE))
    else:
        given = classifier.predict(epochs)
    outputs = np.asarray(given, dtype=np.float64).reshape(len(epochs))
    if not np.isfinite(outputs).all():
        raise ValueError(outputs[~np.isfinite(outputs)][0])
    return outputs


class OwnClassifier(Settings):
    """All that it takes to fit a lab's classifier again."""

    #: Of its entry point, and the package that offered that in training.
    name: str
    package: Package
    #: Of the epochs, and the electrode in each of their rows.
    rate_hz: float = Field(gt=0)
    channels: tuple[str, ...]
    #: (n_epochs, n_channels, n_samples), in µV.
    epochs: Array
    labels: tuple[bool, ...]
    #: Its outputs for `probes` in training.
    answers: Array

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        shape = self.epochs.shape
        require(
            len(shape) == 3 and shape[:2] == (len(self.labels), len(self.channels)), "the epochs"
        )
        require(self.answers.shape == (len(probes(self.epochs)),), "the answers")
        return self

    @property
    def reach(self) -> int:
        """It sees no sample before its window."""
        return 0

    @property
    def tolerance(self) -> float:
        """By how much an output may differ from one fit to another."""
        return float(_TOLERANCE * self.answers.std() + 1e-9 * np.abs(self.answers).max())

    def fitted(self) -> Fitted:
        """Fit it in this process, or raise `InputError` if it is no longer what was validated."""
        fitter = Fitter(self.name, self.rate_hz, self.channels)
        outputs = fitter(self.epochs, np.array(self.labels, dtype=np.int64))
        moved = np.abs(outputs(probes(self.epochs)) - self.answers).max()
        if moved > self.tolerance:
            raise InputError(
                _(
                    'Fitted again to the same epochs, the decoder "{name}" gives other answers. It '
                    "was trained in version {old} of {package}, and this is version {new}.",
                    name=self.name,
                    package=self.package.name,
                    old=self.package.version,
                    new=fitter.package.version,
                ),
                _(
                    "If it or its libraries have changed, train again. If it draws random numbers, "
                    "give it a fixed seed."
                ),
            )
        return outputs

    def start(self) -> Callable[[FloatArray], float]:
        """An `Ask` that runs in this process."""
        outputs = self.fitted()
        return lambda epoch_uv: float(outputs(epoch_uv[None])[0])

    def start_watched(self) -> Callable[[FloatArray], float]:
        """As `start`, but a wild or stuck output raises ValueError, so that it moves nothing."""
        ask, recent = self.start(), deque[float](maxlen=_STUCK)
        largest = _WILD * max(float(np.abs(self.answers).max()), 1)
        varies = len(np.unique(self.answers)) == len(self.answers)

        def watched(epoch_uv: FloatArray) -> float:
            recent.append(output := ask(epoch_uv))
            if abs(output) > largest:
                raise ValueError(
                    _("{output:.3g} is far beyond its outputs in training", output=output)
                )
            # A probability of 0 or 1 may last for as long as the imagery does.
            certain = np.isclose(abs(output), -logit(_EDGE))
            if varies and not certain and recent.count(output) == _STUCK:
                raise ValueError(_("its output is stuck at {output:.3g}", output=output))
            return output

        return watched

    def outputs(self, windows: Sequence[FloatArray], n: int) -> FloatArray:
        """One for each of ``windows``. Each is asked for alone, as it is in a session."""
        ask = self.start()
        return np.array([ask(epoch_of(bands, n, len(self.channels))) for bands in windows])

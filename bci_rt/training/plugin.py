"""Fitting a lab's own classifier of epochs."""

import math
from collections.abc import Sequence
from typing import get_args

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.decoding.plugin import Fitter, OwnClassifier, epoch_of, find_decoder, probes
from bci_rt.protocol.decoder import DecoderName
from bci_rt.training.lda import Targets

#: Each labelling costs a whole fit in every fold. With fewer, p could not reach 0.01.
LABELLINGS = 100
#: The samples that a model keeps for one classifier, over all epochs and channels.
MAX_VALUES = 4_000_000


def decoder_settings(name: str) -> dict[str, str | None]:
    """The protocol keys that choose a decoder, whether ours or a lab's own."""
    if name in get_args(DecoderName):
        return {"decoder.kind": name, "decoder.plugin": None}
    find_decoder(name)
    return {"decoder.kind": "plugin", "decoder.plugin": name}


def fit_own(
    name: str,
    rate_hz: float,
    channels: tuple[str, ...],
    windows: Sequence[FloatArray],
    targets: Targets,
    test: Sequence[FloatArray],
    n: int,
) -> tuple[OwnClassifier, FloatArray]:
    """Fit the classifier that the entry point ``name`` gives.

    The outputs for the permutation test come from windows that hardly overlap, for true and
    shuffled labels alike: hundreds of fits to all of them would take many minutes.
    """
    fitter, labels = Fitter(name, rate_hz, channels), targets.labels
    epochs = np.array([epoch_of(bands, n, len(channels)) for bands in windows])
    own = OwnClassifier(
        name=name,
        package=fitter.package,
        rate_hz=rate_hz,
        channels=channels,
        epochs=epochs,
        labels=tuple(map(bool, labels[0])),
        answers=fitter(epochs, labels[0])(probes(epochs)),
    )
    if not test:
        return own, np.zeros((len(labels), 0))
    tested = np.array([epoch_of(bands, n, len(channels)) for bands in test])
    apart = slice(None, None, math.ceil(len(epochs) * n / rate_hz / targets.seconds - 1e-6))
    return own, np.array([fitter(epochs[apart], row[apart])(tested) for row in labels])

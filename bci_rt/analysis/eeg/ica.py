"""Independent components: finding them, and removing the accepted ones.

Every analysis decomposes the same filtered copy, so a component has one number in all of them.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bci_rt.analysis.eeg.epochs import without_artifacts
from bci_rt.analysis.eeg.filters import band_kernel, wide_pass, zero_phase
from bci_rt.analysis.eeg.log import Components, Log
from bci_rt.analysis.eeg.reference import set_reference
from bci_rt.analysis.eeg.signal import Preparation, Signal
from bci_rt.core.arrays import FloatArray
from bci_rt.core.messages import _

FEWEST_CHANNELS = 8
MOST_COMPONENTS = 30
_LOWEST_RATE_HZ = 32
_MOST_SAMPLES = 50_000
_SAMPLES_PER_WEIGHT = 10
#: Blinks must stay in the fit, so only far larger disturbances are kept out of it.
_GROSS_RATIO = 10
#: Components are judged and shown on this much of the longest unbroken stretch.
EXCERPT_S = 180


class Fit(NamedTuple):
    """Components that have not been judged yet, and the referenced channels over their excerpt."""

    components: Components
    channels_uv: FloatArray


def find_components(signal: Signal, preparation: Preparation) -> Fit | None:
    """FastICA of an unfiltered signal, or None, with the reason logged, if it can't be done."""
    count = 0
    if len(signal.labels) >= FEWEST_CHANNELS and signal.rate_hz >= _LOWEST_RATE_HZ:
        wide = replace(signal, data_uv=signal.data_uv.copy(), log=Log())
        if preparation.filtered:
            wide_pass(wide, preparation.mains_hz)
        referencing = _reference_matrix(signal, preparation)
        recorded = _training_samples(wide, referencing)
        samples = referencing @ recorded
        spread = np.linalg.eigvalsh(np.cov(samples))
        rank = int((spread > 1e-7 * spread[-1]).sum())
        count = min(rank, MOST_COMPONENTS, int(np.sqrt(samples.shape[1] / _SAMPLES_PER_WEIGHT)))
    if count < FEWEST_CHANNELS - 1:
        signal.log.steps.append(
            _(
                "No ICA: it needs {fewest_channels} distinct channels and enough samples.",
                fewest_channels=FEWEST_CHANNELS,
            )
        )
        return None
    maps, unmixing = _fast_ica(samples, count, signal.log)
    sources = unmixing @ (samples - samples.mean(axis=1, keepdims=True))
    patterns = np.linalg.solve(sources @ sources.T, sources @ recorded.T).T
    channels_uv = referencing @ wide.data_uv[:, slice(*signal.excerpt(EXCERPT_S))]
    own = slice(len(signal.labels))
    found = Components(
        labels=list(signal.labels),
        patterns=patterns,
        unmixing=unmixing @ referencing,
        maps=maps[own],
        variance_percent=100 * (maps**2).sum(axis=0) / spread.sum(),
        alpha_percent=np.full(count, np.nan),
        excerpt=unmixing @ channels_uv,
        rate_hz=signal.rate_hz,
        verdicts={},
    )
    return Fit(found, channels_uv[own])


def remove_components(signal: Signal, components: Components, numbers: Sequence[int]) -> None:
    """Subtract these components from the signal; all the rest of it stays."""
    sources = components.unmixing[list(numbers)] @ signal.data_uv
    for channel, weights in zip(signal.data_uv, components.patterns, strict=True):
        channel -= weights[list(numbers)] @ sources


def _reference_matrix(signal: Signal, preparation: Preparation) -> FloatArray:
    """What `set_reference` does, as a matrix. A restored electrode is a last row."""
    labels = list(signal.labels)
    identity = replace(signal, labels=labels, data_uv=np.eye(len(labels)), log=Log())
    set_reference(identity, preparation)
    return identity.data_uv


def _training_samples(signal: Signal, referencing: FloatArray) -> FloatArray:
    referenced = replace(signal, data_uv=referencing @ signal.data_uv)
    stretches = without_artifacts(referenced, "", signal.runs, _GROSS_RATIO)
    del referenced
    step = -(-sum(stop - start for start, stop in stretches) // _MOST_SAMPLES)
    # Slow drifts would take up components, so the fit sees the signal above 1 Hz.
    kernel = band_kernel(1, np.inf, signal.rate_hz)
    return np.array(
        [
            np.concatenate([zero_phase(channel[a:b], kernel)[::step] for a, b in stretches])
            for channel in signal.data_uv
        ]
    )


def _fast_ica(samples: FloatArray, count: int, log: Log) -> tuple[FloatArray, FloatArray]:
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    scale = samples.std()
    ica = FastICA(count, max_iter=300, tol=1e-3, random_state=0)
    # The user's numbers must mean the same components next time, whatever the number of threads.
    with threadpool_limits(1), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ConvergenceWarning)
        # Single precision is over twice as fast, and far finer than the tolerance.
        ica.fit((samples / scale).T.astype(np.float32))
    unsettled = _("; it did not fully converge") if ica.n_iter_ >= ica.max_iter else ""
    log.steps.append(
        _("FastICA with {count} components{unsettled}.", count=count, unsettled=unsettled)
    )
    order = np.argsort(-(ica.mixing_**2).sum(axis=0))
    patterns = scale * ica.mixing_[:, order].astype(np.float64)
    signs = np.sign(patterns[np.abs(patterns).argmax(axis=0), np.arange(count)])
    return patterns * signs, ica.components_[order] * signs[:, None] / scale

"""Fitting and cross-validating the attention decoder."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording
from bci_rt.core.terms import listed
from bci_rt.decoding.attention import (
    CLASSES,
    IMAGERY,
    AttentionModel,
    Chain,
    EpochStream,
    chain_rate,
    gamma_features,
)
from bci_rt.decoding.figures import ALPHA, AttentionPerformance
from bci_rt.decoding.filter_bank import TOP_SHARE
from bci_rt.dsp.mains import shown_mains
from bci_rt.protocol.schema import Protocol
from bci_rt.training.channels import choose_eog, eog_mix, tick_blocks
from bci_rt.training.folds import LABELLINGS, Folds, shuffles
from bci_rt.training.lda import Targets, lda_weights
from bci_rt.training.metrics import auc, balanced_accuracy, confusion, p_value
from bci_rt.training.periods import Windows
from bci_rt.training.progress import Progress

_NARROWEST_HZ = 4.0
#: An epoch with this many times the usual gamma power, over all channels, is muscle.
_CLENCH = 6.0
#: This many epochs at a time stay in the processor's cache.
_BATCH = 8


@dataclass(frozen=True)
class Epochs:
    """Every epoch of some recordings."""

    chain: Chain
    rate_hz: float
    windows: Windows
    signals_uv: FloatArray
    peaks_uv: FloatArray
    whole: BoolArray

    def scale(self, used: BoolArray) -> FloatArray:
        return self.peaks_uv[used].mean(axis=0)

    def features(self, scale_uv: FloatArray) -> FloatArray:
        meter = self.chain.meter(self.rate_hz)
        batches = np.split(self.signals_uv, range(_BATCH, len(self.signals_uv), _BATCH))
        return np.vstack([gamma_features(batch, scale_uv, meter) for batch in batches])

    def of_channels(self, rows: Sequence[int]) -> "Epochs":
        return replace(self, signals_uv=self.signals_uv[:, rows], peaks_uv=self.peaks_uv[:, rows])

    def index(self, decided: IntArray) -> FloatArray:
        """The attention index after each epoch; NaN until there are enough epochs."""
        n, index = self.chain.settings.epochs, np.full(len(decided), np.nan)
        for recording in np.unique(self.windows.recording):
            rows = np.flatnonzero(self.windows.recording == recording)
            sums = np.convolve(decided[rows] == IMAGERY, np.ones(n))
            index[rows[n - 1 :]] = sums[n - 1 : len(rows)]
        return index / n


@dataclass(frozen=True)
class AttentionFit:
    model: AttentionModel
    performance: AttentionPerformance
    #: For every epoch, from the fold that did not train on it.
    index: FloatArray
    #: The clean, labelled epochs' features, and how far each leans to imagery.
    features: FloatArray
    leaning: FloatArray


def make_chain(
    protocol: Protocol, recordings: Sequence[Recording]
) -> tuple[Chain, list[str], list[str]]:
    """The chain that these recordings allow, its EOG channels, and notes on what was given up."""
    assert protocol.attention
    settings, rate_hz, notes = protocol.attention, recordings[0].rate_hz, []
    top_hz = TOP_SHARE * chain_rate(rate_hz)
    bands = tuple(
        (low, min(high, top_hz))
        for low, high in settings.bands
        if high <= top_hz or top_hz - low >= _NARROWEST_HZ
    )
    if not bands:
        raise InputError(
            _(
                "At {rate_hz:g} Hz the attention chain passes nothing above {top_hz:g} Hz, which "
                "leaves none of its bands.",
                rate_hz=rate_hz,
                top_hz=top_hz,
            ),
            _("Record at 200 Hz or more, or lower attention.bands."),
        )
    if bands != settings.bands:
        cut = listed(f"{low:g}–{high:g}" for low, high in bands)
        notes.append(
            _(
                "At {rate_hz:g} Hz the attention chain passes nothing above {top_hz:g} Hz, so its "
                "bands are cut to {listed} Hz.",
                rate_hz=rate_hz,
                top_hz=top_hz,
                listed=cut,
            )
        )
    eog = choose_eog(protocol, recordings) if settings.ocular else []
    if settings.ocular and not eog:
        notes.append(_("There are no EOG channels, so the H-infinity ocular filter is skipped."))
    settings = settings.model_copy(update={"bands": bands})
    # The upper band holds 60 Hz, so a notch at the wrong frequency would train on the hum.
    first_minute = recordings[0].microvolts(stop=round(60 * rate_hz))
    mains_hz = shown_mains(first_minute, rate_hz, protocol.mains_hz)
    return Chain(settings=settings, mains_hz=mains_hz, eog_mix=eog_mix(eog)), eog, notes


def cut_epochs(
    recordings: Sequence[Recording],
    eeg: Sequence[str],
    eog: Sequence[str],
    chain: Chain,
    tick_s: float,
    progress: Progress,
) -> Epochs:
    """Run the recordings through the live decoder's chain, tick by tick."""
    if len(eeg) < 2:
        raise InputError(
            _(
                "The attention decoder takes a common average, but {eeg} is its only channel.",
                eeg=eeg[0],
            ),
            _("Use more channels."),
        )
    rate_hz, places, epochs = recordings[0].rate_hz, [], []
    for i, recording in enumerate(progress.over(recordings)):
        stream = EpochStream(chain, len(eeg), rate_hz)
        for block in tick_blocks(recording, [*eeg, *eog], tick_s):
            if block.holds_gap:
                stream.restart()
            for epoch in stream.push(block.samples_uv) or ():
                places.append((i, block.end_s - epoch.age_s))
                epochs.append(epoch)
    index, end_s = np.array(places, dtype=np.float64).reshape(-1, 2).T
    return Epochs(
        chain,
        rate_hz,
        Windows(index.astype(np.int64), end_s, chain.settings.epoch),
        np.array([epoch.signal_uv for epoch in epochs]),
        np.array([epoch.peak_uv for epoch in epochs]),
        np.array([epoch.whole for epoch in epochs], dtype=bool),
    )


def fit_classifier(
    chain: Chain, scale_uv: FloatArray, features: FloatArray, labels: IntArray
) -> AttentionModel:
    """Shrinkage LDA with equal priors, on the epochs that hold no clench."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    loudness = features.mean(axis=1)
    classes = np.unique(labels)
    # From the loudest class, so that a task that raises gamma everywhere is not taken for muscle.
    ceiling = max(np.median(loudness[labels == label]) for label in classes) + np.log(_CLENCH)
    priors = np.full(len(classes), 1 / len(classes))
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=priors)
    lda.fit(features[loudness <= ceiling], labels[loudness <= ceiling])
    return AttentionModel(
        chain=chain, scale_uv=scale_uv, weights=lda.coef_.T, biases=lda.intercept_, ceiling=ceiling
    )


def fit_attention(epochs: Epochs, folds: Folds, progress: Progress) -> AttentionFit:
    windows = epochs.windows
    period, labels = windows.periods(folds.periods), windows.labels(folds.periods)
    fold = folds.of(windows)
    used = epochs.whole & (labels >= 0)
    imagined = shuffles(folds.periods, folds.fold, LABELLINGS)[:, period] == IMAGERY
    decided, areas = np.zeros(len(fold), dtype=np.int64), np.zeros(LABELLINGS)
    # The last round leaves nothing out.
    for k in progress.over(range(folds.count + 1)):
        train, test = used & (fold != k), used & (fold == k)
        features = epochs.features(scale_uv := epochs.scale(train))
        model = fit_classifier(epochs.chain, scale_uv, features[train], labels[train])
        decided[fold == k] = model.classify(features[fold == k], epochs.whole[fold == k])
        # The chance test asks only what the index depends on: imagery, or not.
        seconds = train.sum() * epochs.chain.settings.step
        targets = Targets(imagined[:, train].astype(np.int64), windows.recording[train], seconds)
        areas += auc(lda_weights(features[train], targets) @ features[test].T, imagined[:, test])

    index, p = epochs.index(decided), p_value(areas)
    counts = confusion(labels[used], decided[used], CLASSES)
    accuracy = balanced_accuracy(counts)
    performance = AttentionPerformance(
        balanced_accuracy=accuracy,
        confusion=counts,
        index=mean_index(index, labels),
        p_value=p,
        beats_chance=p <= ALPHA and accuracy > 1 / len(CLASSES),
    )
    calm = features[used & (features.mean(axis=1) <= model.ceiling)]
    leaning = calm @ (model.weights[:, IMAGERY] - model.weights.mean(axis=1))
    return AttentionFit(model, performance, index, calm, leaning)


def mean_index(index: FloatArray, labels: IntArray) -> dict[str, float]:
    """The mean attention index in each class that has one."""
    known = {name: index[(labels == i) & ~np.isnan(index)] for i, name in enumerate(CLASSES)}
    return {name: float(values.mean()) for name, values in known.items() if len(values)}

"""Fitting and cross-validating an imagery decoder."""

from dataclasses import dataclass

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.decoding.attention import CATCH, IMAGERY, REST
from bci_rt.decoding.imagery import Calibration, ImageryModel
from bci_rt.decoding.learning import rest_weight
from bci_rt.decoding.level import QUANTILE, RestLevel
from bci_rt.decoding.plugin import OwnClassifier
from bci_rt.decoding.views import Discriminant
from bci_rt.training.folds import Folds, opponent, shuffles
from bci_rt.training.lda import Targets
from bci_rt.training.metrics import auc, p_value
from bci_rt.training.progress import Progress
from bci_rt.training.recipes import MAX_WINDOWS, Recipe
from bci_rt.training.traces import Traces

#: With no skill, scores stay within a few hundredths of 0.5, but keep their order.
_LEAST_SEPARATION = 0.1


@dataclass(frozen=True)
class ImageryFit:
    model: ImageryModel
    #: For every tick of the traces, from the fold that did not train on it.
    outputs: FloatArray
    scores: FloatArray
    p_value: float


def fit_imagery(
    recipe: Recipe,
    traces: Traces,
    folds: Folds,
    memory_s: float,
    tick_s: float,
    progress: Progress,
    n_labellings: int | None = None,
    quantile: float = QUANTILE,
) -> ImageryFit:
    """Fit on everything, and take the threshold and the slope from held-out outputs.

    ``quantile`` of the outputs is the resting level.
    """
    n_labellings = n_labellings or recipe.labellings
    period, fold = traces.windows.periods(folds.periods), folds.of(traces.windows)
    labellings = shuffles(folds.periods, folds.fold, n_labellings)
    labels = traces.windows.labels(folds.periods)
    clean = traces.clean() & (period >= 0)
    judged = np.isin(labels, (IMAGERY, opponent(folds.periods)))
    imagined = (labellings == IMAGERY).astype(np.int64)
    fitted = clean & ~_surplus_rest(np.where(clean, labels, -1))

    def fit(
        train: BoolArray, test: BoolArray, n: int
    ) -> tuple[Discriminant | OwnClassifier, FloatArray]:
        rows, tested = (
            spread(train, period, recipe.most_windows),
            spread(test, period, MAX_WINDOWS),
        )
        targets = Targets(
            imagined[:n, period[rows]], traces.windows.recording[rows], train.sum() * tick_s
        )
        signals = [[traces.signals[i] for i in chosen] for chosen in (rows, tested)]
        discriminant, shuffled = recipe.fit(signals[0], targets, signals[1], traces.n)
        return discriminant, auc(shuffled, imagined[:n, period[tested]] == 1)

    outputs, areas = np.zeros(len(fold)), np.zeros(n_labellings)
    for k in progress.part(0, 0.85).over(range(folds.count)):
        discriminant, area = fit(fitted & (fold != k), clean & judged & (fold == k), n_labellings)
        areas += area
        held_out = [traces.signals[i] for i in np.flatnonzero(fold == k)]
        outputs[fold == k] = discriminant.outputs(held_out, traces.n)
    for _ in progress.part(0.85, 1).over(["all"]):
        discriminant, _areas = fit(fitted, np.zeros_like(clean), 1)

    above = _above_level(outputs, traces, fold, memory_s, tick_s, quantile)
    scores = np.zeros(len(fold))
    for k in range(folds.count):
        calibration = _calibrate(outputs, above, labels, traces.clean() & (fold != k), quantile)
        scores[fold == k] = calibration.probability(above[fold == k])
    calibration = _calibrate(outputs, above, labels, traces.clean(), quantile)
    model = ImageryModel(filters=recipe.filters, discriminant=discriminant, calibration=calibration)
    return ImageryFit(model, outputs, scores, p_value(areas))


def _surplus_rest(labels: IntArray) -> BoolArray:
    """The windows of rest to leave out, evenly, so that it counts as much as `rest_weight` says."""
    counted = np.floor(np.cumsum(labels == REST) * rest_weight(labels))
    return (labels == REST) & (np.diff(counted, prepend=0) == 0)


def spread(chosen: BoolArray, period: IntArray, most: int) -> IntArray:
    """Evenly spaced windows from the chosen ones, with at least one of every period."""
    rows = np.flatnonzero(chosen)
    if len(rows) <= most:
        return rows
    even = np.linspace(0, len(rows) - 1, most).astype(int)
    missed = np.unique(period[rows], return_index=True)[1]
    return rows[np.union1d(even, missed[~np.isin(period[rows[missed]], period[rows[even]])])]


def _above_level(
    outputs: FloatArray,
    traces: Traces,
    fold: IntArray,
    memory_s: float,
    tick_s: float,
    quantile: float,
) -> FloatArray:
    """Follow the resting level through each recording, as a live run would."""
    above, clean = np.zeros(len(outputs)), traces.clean()
    for recording in np.unique(traces.windows.recording):
        rows = np.flatnonzero(traces.windows.recording == recording)
        initial = float(np.quantile(outputs[clean & (fold != fold[rows[0]])], quantile))
        level = RestLevel(initial, memory_s, tick_s, quantile)
        for i in rows:
            above[i] = outputs[i] - level.value
            if traces.whole[i]:
                level.learn(outputs[i], traces.power[i])
    return above


def _calibrate(
    outputs: FloatArray, above: FloatArray, labels: IntArray, used: BoolArray, quantile: float
) -> Calibration:
    """LDA in one dimension, with equal priors."""
    rest, imagery = above[used & np.isin(labels, (REST, CATCH))], above[used & (labels == IMAGERY)]
    spread = float(np.sqrt((rest.var() + imagery.var()) / 2)) + 1e-12
    separation = max(float(imagery.mean() - rest.mean()) / spread, _LEAST_SEPARATION)
    return Calibration(
        level=float(np.quantile(outputs[used], quantile)),
        threshold=float(rest.mean() + imagery.mean()) / 2,
        slope=separation / spread,
        mean=float(np.quantile(outputs[used], quantile) + above[used].mean()),
        quantile=quantile,
    )

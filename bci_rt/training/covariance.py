"""Fitting the decoders that classify whole covariance matrices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.decoding.blindness import Artifacts, Blindness
from bci_rt.decoding.views import Discriminant, Mapping, View, delayed
from bci_rt.decoding.whitening import whitener
from bci_rt.training.lda import Targets, lda_weights


class Plan(NamedTuple):
    """A view before its projection is fitted."""

    mapping: Mapping
    band: int
    copies: int = 1
    delay: int = 1


class Group(NamedTuple):
    """The views of one LDA, and its share in the decoder's output."""

    plans: Sequence[Plan]
    share: float = 1.0


def fit_covariances(
    groups: Sequence[Group],
    artifacts: Artifacts,
    windows: Sequence[FloatArray],
    targets: Targets,
    test: Sequence[FloatArray],
    n: int,
) -> tuple[Discriminant, FloatArray]:
    """Fit one LDA to each group of views, blind to ``artifacts``, and add them up."""
    views: list[View] = []
    weights, means, outputs = [], [], np.zeros((len(targets.labels), len(test)))
    for plans, share in groups:
        group = [_whitened(plan, windows, n) for plan in plans]
        features = np.array(
            [np.concatenate([view.features(w, n) for view in group]) for w in (*windows, *test)]
        )
        trained, tested = np.split(features, [len(windows)])
        blind = Blindness(group, artifacts)
        fitted = share * blind(lda_weights(blind(trained), targets))
        outputs += fitted @ tested.T
        views += group
        weights.append(fitted[0])
        means.append(trained.mean(axis=0))
    joined = np.concatenate(weights)
    bias = -float(joined @ np.concatenate(means))
    return Discriminant(views=tuple(views), weights=joined, bias=bias), outputs


def _whitened(plan: Plan, windows: Sequence[FloatArray], n: int) -> View:
    """Whiten by the mean covariance, with each window brought to the median power first."""
    signals = (delayed(window[plan.band], n, plan.copies, plan.delay) for window in windows)
    total, powers = np.zeros(()), []
    for signal in signals:
        covariance = signal @ signal.T / n
        powers.append(np.trace(covariance))
        total = total + covariance / powers[-1]
    return View(projection=whitener(total / len(powers) * np.median(powers)), **plan._asdict())

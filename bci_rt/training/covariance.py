"""Fitting the decoders that classify whole covariance matrices."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray, IntArray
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
    opposite: IntArray | None,
    windows: Sequence[FloatArray],
    targets: Targets,
    test: Sequence[FloatArray],
    n: int,
) -> tuple[Discriminant, FloatArray]:
    """Fit one LDA to each group of views, blind to ``artifacts``, and add them up.

    ``opposite`` gives each channel's mirror image, if the two classes are each other's.
    """
    views: list[View] = []
    weights, means, outputs = [], [], np.zeros((len(targets.labels), len(test)))
    for plans, share in groups:
        group = [_whitened(plan, windows, n) for plan in plans]
        features = np.array(
            [np.concatenate([view.features(w, n) for view in group]) for w in (*windows, *test)]
        )
        trained, tested = np.split(features, [len(windows)])
        blind = Blindness(group, artifacts)
        lateral = partial(_lateral, group, opposite)
        fitted = share * blind(lateral(lda_weights(lateral(blind(trained)), targets)))
        outputs += fitted @ tested.T
        views += group
        weights.append(fitted[0])
        means.append(trained.mean(axis=0))
    joined = np.concatenate(weights)
    bias = -float(joined @ np.concatenate(means))
    return Discriminant(views=tuple(views), weights=joined, bias=bias), outputs


def _lateral(views: Sequence[View], opposite: IntArray | None, features: FloatArray) -> FloatArray:
    """``features`` or weights, with the part that both hemispheres share halved.

    The left hand does to one hemisphere about what the right does to the other, so few trials need
    not be spent on learning that. No head is quite symmetric, so the rest is not ruled out.
    """
    if opposite is None:
        return features
    starts = np.cumsum([0, *(view.n_features for view in views[:-1])])
    moved = [start + view.mirrored(opposite) for start, view in zip(starts, views, strict=True)]
    shared = (features + features[..., np.concatenate(moved)]) / 2
    return features - shared / 2


def _whitened(plan: Plan, windows: Sequence[FloatArray], n: int) -> View:
    """Whiten by the mean covariance, with each window brought to the median power first."""
    signals = (delayed(window[plan.band], n, plan.copies, plan.delay) for window in windows)
    total, powers = np.zeros(()), []
    for signal in signals:
        covariance = signal @ signal.T / n
        powers.append(np.trace(covariance))
        total = total + covariance / powers[-1]
    return View(projection=whitener(total / len(powers) * np.median(powers)), **plan._asdict())

"""Choosing features with a binary particle swarm."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray

_PULL = 2.0
_MAX_SPEED = 4.0
_SEED = 0


@dataclass(frozen=True)
class Swarm:
    particles: int
    generations: int

    def select(
        self, features: FloatArray, labels: IntArray, gram: FloatArray, moments: FloatArray
    ) -> BoolArray:
        """The features that minimise 2 × the LDA's error + the share of features kept.

        ``features`` are centred, and the LDA on all of them solves ``gram`` w = ``moments``.
        """
        rng = np.random.default_rng(_SEED)
        shape = (self.particles, features.shape[1])
        speeds = np.zeros(shape)
        best = masks = rng.random(shape) < 0.5
        best[0] = True
        best_costs = _costs(best, features, labels, gram, moments)
        for _ in range(self.generations):
            leader = best[best_costs.argmin()]
            for goal in (best, leader):
                speeds += _PULL * rng.random(shape) * (goal.astype(int) - masks)
            speeds = np.clip(speeds, -_MAX_SPEED, _MAX_SPEED)
            masks = rng.random(shape) < expit(speeds)
            costs = _costs(masks, features, labels, gram, moments)
            best = np.where((costs < best_costs)[:, None], masks, best)
            best_costs = np.minimum(costs, best_costs)
        return best[best_costs.argmin()]


def _costs(
    masks: BoolArray, features: FloatArray, labels: IntArray, gram: FloatArray, moments: FloatArray
) -> FloatArray:
    # A feature that is left out gets a row of the identity, and so a weight of zero.
    systems = np.where(masks[:, :, None] & masks[:, None, :], gram, np.eye(len(gram)))
    outputs = np.linalg.solve(systems, (moments * masks)[..., None])[..., 0] @ features.T
    rest, imagery = outputs[:, labels == 0], outputs[:, labels == 1]
    middle = (rest.mean(axis=1, keepdims=True) + imagery.mean(axis=1, keepdims=True)) / 2
    error = ((rest > middle).mean(axis=1) + (imagery <= middle).mean(axis=1)) / 2
    return np.where(masks.any(axis=1), 2 * error + masks.mean(axis=1), np.inf)

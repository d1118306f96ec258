"""Extremely randomised trees: grown by scikit-learn, kept and applied as plain numbers."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from bci_rt.core.arrays import FloatArray
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings


class Tree(Settings):
    """Nodes in depth-first order, so that a node's left branch is the next node."""

    #: The predictor that each node splits on; -1 at a leaf.
    predictor: list[int]
    #: A split's threshold (at or under it goes left), or a leaf's outcome.
    value: list[float]
    right: list[int]

    @model_validator(mode="after")
    def _check_paths_end(self) -> Self:
        n = len(self.predictor)
        if not 0 < n == len(self.value) == len(self.right) or any(
            self.predictor[node] >= 0 and not node + 1 < self.right[node] < n for node in range(n)
        ):
            raise ValueError(_("a tree is damaged"))
        return self

    def predict(self, row: list[float]) -> float:
        node = 0
        while (predictor := self.predictor[node]) >= 0:
            node = node + 1 if row[predictor] <= self.value[node] else self.right[node]
        return self.value[node]


class Forest:
    """Fully grown trees that weigh every predictor at each split."""

    def __init__(
        self, x: FloatArray, y: FloatArray, n_trees: int, rng: np.random.Generator
    ) -> None:
        """Grow the trees on ``x``, (n_patients, n_predictors), and ``y``, (n_patients,)."""
        # The trees work in single precision and take tiny ranges for constants, so units go first.
        self._x_low, self._x_span = x.min(axis=0), np.where(np.ptp(x, axis=0), np.ptp(x, axis=0), 1)
        self._y_low, self._y_span = y.min(), np.ptp(y) or 1.0
        outcome = (y - self._y_low) / self._y_span
        self._trees = list(_grow(self._scaled(x), outcome, n_trees, rng))

    def predict(self, x: FloatArray) -> FloatArray:
        """The trees' mean outcome, (n_patients,), for ``x``, (n_patients, n_predictors)."""
        scaled = self._scaled(x)
        mean = np.mean([tree.predict(scaled)[:, 0] for tree in self._trees], axis=0)
        return self._y_low + self._y_span * mean

    def split_shares(self) -> FloatArray:
        """How often each predictor is chosen, (n_predictors,), as a share of all splits."""
        chosen = np.concatenate([tree.feature for tree in self._trees])
        counts = np.bincount(chosen[chosen >= 0], minlength=len(self._x_low))
        return counts / max(counts.sum(), 1)

    def plain_trees(self) -> list[Tree]:
        """The trees in the table's own units."""
        plain = []
        for tree in self._trees:
            predictor = np.maximum(tree.feature, -1)
            threshold = self._x_low[predictor] + self._x_span[predictor] * tree.threshold
            outcome = self._y_low + self._y_span * tree.value[:, 0, 0]
            value = np.where(predictor < 0, outcome, threshold).tolist()
            right = tree.children_right.tolist()
            plain.append(Tree(predictor=predictor.tolist(), value=value, right=right))
        return plain

    def _scaled(self, x: FloatArray) -> Any:
        scaled = np.clip((x - self._x_low) / self._x_span, -1, 2)
        return np.ascontiguousarray(scaled, dtype=np.float32)


def _grow(x: Any, y: FloatArray, n_trees: int, rng: np.random.Generator) -> Iterator[Any]:
    """The trees of ``ExtraTreesRegressor``, whose checks on each cost far more than growing it."""
    from sklearn import config_context
    from sklearn.tree import ExtraTreeRegressor

    state = np.random.RandomState(rng.integers(2**32))
    grower = ExtraTreeRegressor(max_features=None, random_state=state)
    with config_context(skip_parameter_validation=True):
        for __ in range(n_trees):
            yield grower.fit(x, y, check_input=False).tree_

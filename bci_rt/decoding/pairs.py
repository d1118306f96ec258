"""Telling several classes apart with a two-class decoder for each pair of them."""

from collections.abc import Iterable
from itertools import combinations
from typing import TypeVar

import numpy as np

from bci_rt.core.arrays import FloatArray

T = TypeVar("T")
#: Nearer to 0 or 1 than this, a probability's odds would be mostly rounding.
_EDGE = 1e-12


def pairs_of(classes: Iterable[T]) -> list[tuple[T, T]]:
    """Every pair, in the order of their decoders."""
    return list(combinations(classes, 2))


def coupled(scores: FloatArray, n_classes: int) -> FloatArray:
    """Each class's probability, from those within the pairs (Price et al. 1995).

    A pair's decoder may say anything about a third class, and this gives it little weight then.

    Parameters
    ----------
    scores : (n_pairs, ...)
        The probability of the second class of each of `pairs_of`.

    Returns
    -------
    (n_classes, ...), adding up to 1. With two classes, the second is ``scores[0]``.
    """
    against = np.ones((n_classes, *scores.shape[1:]))
    pairs = pairs_of(range(n_classes))
    for (first, second), score in zip(pairs, np.clip(scores, _EDGE, 1 - _EDGE), strict=True):
        against[first] += score / (1 - score)
        against[second] += (1 - score) / score
    return 1 / against / (1 / against).sum(axis=0)

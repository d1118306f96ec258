"""Spatial filters, as a weight for each channel."""

from collections.abc import Mapping

import numpy as np

from bci_rt.core.arrays import FloatArray

#: An electrode this many times farther than the nearest is not a neighbour, once there are three.
_FARTHEST = 1.8


def laplacian(centre: int, places: Mapping[int, FloatArray], most: int) -> dict[int, float]:
    """``centre`` minus the inverse-distance-weighted mean of its nearest neighbours."""
    nearest = sorted(
        (float(np.linalg.norm(place - places[centre])), channel)
        for channel, place in places.items()
        if channel != centre
    )[:most]
    nearest[3:] = [pair for pair in nearest[3:] if pair[0] <= _FARTHEST * nearest[0][0]]
    total = sum(1 / distance for distance, _ in nearest)
    return {centre: 1.0} | {channel: -1 / distance / total for distance, channel in nearest}


def common_average(centre: int, channels: list[int]) -> dict[int, float]:
    """``centre`` minus the mean of ``channels``, which include it."""
    share = 1 / len(channels)
    return {centre: 1 - share} | {channel: -share for channel in channels if channel != centre}

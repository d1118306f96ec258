"""Spatial filters, as a weight for each channel."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from bci_rt.core.montage import Place

#: An electrode this many times farther than the nearest is not a neighbour, once there are three.
_FARTHEST = 1.8
#: Past this, in metres, an electrode is over another lobe. In the 10-20 system they are 0.07 apart.
FAR_M = 0.115
#: Neighbours that leave a wider arc than this empty are all on one side.
_WIDEST_GAP = math.radians(235)
_HEAD_CENTRE = np.array([0.0, -0.017, 0.0])


def laplacian(centre: int, places: Mapping[int, Place], most: int) -> dict[int, float]:
    """An electrode minus the inverse-distance-weighted mean of its nearest neighbours.

    Two at the same distance, as mirror images are from the midline, are taken both or neither. With
    none nearer than `FAR_M`, the electrode is alone.

    Parameters
    ----------
    centre
        The electrode's channel.
    places
        Each channel's position, in metres.
    most
        The largest number of neighbours.

    Returns
    -------
    Each channel's weight: 1 for ``centre``, and −1 in all for its neighbours.
    """
    distances = sorted(
        (round(math.dist(place, places[centre]), 6), channel)
        for channel, place in places.items()
        if channel != centre
    )
    nearest: list[tuple[float, int]] = []
    for distance, group in itertools.groupby(distances, key=lambda pair: pair[0]):
        ring = list(group)
        enough = len(nearest) >= 3 and distance > _FARTHEST * nearest[0][0]
        if not 0 < distance <= FAR_M or enough or (nearest and len(nearest) + len(ring) > most):
            break
        nearest += ring
    total = sum(1 / distance for distance, _ in nearest)
    return {centre: 1.0} | {channel: -1 / distance / total for distance, channel in nearest}


def one_sided(centre: Place, neighbours: Sequence[Place]) -> bool:
    """Whether the neighbours fail to surround ``centre``, so that they give a slope and no peak."""
    up = np.subtract(centre, _HEAD_CENTRE)
    up /= np.linalg.norm(up)
    across = np.cross(up, np.eye(3)[np.abs(up).argmin()])
    offsets = np.subtract(neighbours, centre)
    angles = np.sort(np.arctan2(offsets @ np.cross(up, across), offsets @ across))
    return bool(np.diff(angles, append=angles[0] + 2 * np.pi).max() > _WIDEST_GAP)


def common_average(centre: int, channels: list[int]) -> dict[int, float]:
    """``centre`` minus the mean of ``channels``, which include it."""
    share = 1 / len(channels)
    return {centre: 1 - share} | {channel: -share for channel in channels if channel != centre}

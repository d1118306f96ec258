"""One second of a cap, reduced to the few measures by which its electrodes are judged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.core.montage import Place, mirror
from bci_rt.dsp.mains import mains_frequencies
from bci_rt.quality import limits

#: The top band is too often muscle, or an alias of the mains, to say how alike two channels are.
_CORRELATION_WEIGHTS = np.array([0.2, 0.2, 0.2, 0.2, 0.2, 0.0])
_TINY = 1e-12


class ChannelStats(NamedTuple):
    """Powers are densities, in µV²/Hz."""

    #: Shape (n_channels, n_bands).
    power: FloatArray
    #: The power of each channel less each of its neighbours, (n_channels, n_neighbours, n_bands).
    apart: FloatArray
    #: The correlation with each neighbour, as a mean over the bands: (n_channels, n_neighbours).
    alike: FloatArray
    #: The mean square at 50 and 60 Hz, in µV²: (n_channels,).
    hum: FloatArray
    #: The power under 3 Hz, steady slopes included, that no neighbour shares: (n_channels,).
    drift: FloatArray


def coordinates(places: Sequence[Place | None]) -> FloatArray:
    """In metres, (n_channels, 3). Unknown places go by their order, as numbered caps roughly do."""
    return np.array([place or (0, 0, -1 - i / 100) for i, place in enumerate(places)])


def neighbours_of(labels: Sequence[str], places: Sequence[Place | None]) -> IntArray:
    """For each electrode, its nearest and its mirror image: (n_channels, n_neighbours).

    A lone electrode is its own neighbour.
    """
    at = coordinates(places)
    distance = np.linalg.norm(at[:, None] - at, axis=2).round(6)
    np.fill_diagonal(distance, np.inf)
    neighbours = np.argsort(distance, kind="stable")[
        :, : min(limits.NEIGHBOURS, max(len(labels) - 1, 1))
    ]
    index = {label: i for i, label in enumerate(labels) if places[i]}
    for i, label in enumerate(labels):
        if (other := index.get(mirror(label), i)) != i and other not in neighbours[i]:
            neighbours[i, -1] = other
    return neighbours


class StatsMeter:
    """Takes the Hann periodogram at each whole hertz, as one matrix product."""

    def __init__(self, neighbours: IntArray, rate_hz: float) -> None:
        self._neighbours = neighbours
        self.length = n = round(limits.STATS_WINDOW_S * rate_hz)
        mains = mains_frequencies(rate_hz)
        hums = [hz + step for hz in mains for step in (-1, 0, 1) if hz + step < rate_hz / 2]
        top = min(limits.STATS_BANDS_HZ[-1][1], int(0.49 * rate_hz))
        eeg = [hz for hz in range(1, top + 1) if hz < 33 or all(abs(hz - m) > 2 for m in mains)]
        hz = np.tile([*eeg, *hums], 2).astype(float)
        is_eeg = np.tile(np.arange(len(hz) // 2) < len(eeg), 2)
        self._hz = np.append(hz * is_eeg, 0)

        t = (np.arange(n) - (n - 1) / 2) / rate_hz
        taper = np.hanning(n + 2)[1:-1, None]
        waves = np.cos(np.pi * (2 * np.outer(t, hz) - np.repeat([0, 0.5], len(hz) // 2))) * taper
        waves *= np.sqrt(2 / (n * np.sum(taper**2)))
        # An offset and a steady slope must not leak into the bands.
        line = np.column_stack([np.ones(n), t])
        fit = line * taper / np.sum(line**2 * taper, axis=0)
        # A slope s adds s²/12 to the mean square, which is spread over the first band's 3 Hz.
        self._kernel = np.column_stack([waves - fit @ (line.T @ waves), fit[:, 1] / 6])
        slope = np.arange(len(self._hz)) == len(hz)
        self._sums = np.column_stack(
            [self.densities(limits.STATS_BANDS_HZ), np.append(~is_eeg, False), slope]
        )

    def densities(self, bands: Sequence[tuple[float, float]]) -> FloatArray:
        """The matrix that takes squared terms to the density in each band."""
        inside = np.array([(low <= self._hz) & (self._hz <= high) for low, high in bands]).T
        return 2 * inside / np.maximum(inside.sum(axis=0), 1)

    def terms(self, window_uv: FloatArray) -> FloatArray:
        """The linear part, (n_channels, n_terms), of ``window_uv``, (n_channels, `length`)."""
        return window_uv @ self._kernel

    def stats(self, terms: FloatArray) -> ChannelStats:
        """The statistics of the window whose `terms` these are."""
        own = (terms * terms) @ self._sums + _TINY
        difference = terms[:, None] - terms[self._neighbours]
        paired = (difference * difference) @ self._sums + _TINY
        power, apart = own[:, :-2], paired[..., :-2]
        mine, theirs = power[:, None], power[self._neighbours]
        alike = ((mine + theirs - apart) / np.sqrt(mine * theirs)) @ (_CORRELATION_WEIGHTS / 2)
        return ChannelStats(
            power, apart, alike, own[:, -2], (paired[..., 0] + paired[..., -1]).min(1)
        )


def typical(steps: Sequence[ChannelStats], sound: BoolArray, neighbours: IntArray) -> ChannelStats:
    """Each measure's median where its channels were ``sound``, (n_steps, n_channels).

    It is NaN where that was so in under a third of the steps.
    """
    both = sound[..., None] & sound[:, neighbours]
    masks = (sound[..., None], both[..., None], both, sound, sound)
    medians = []
    for measure, mask in zip(zip(*steps, strict=True), masks, strict=True):
        # NaN sorts last, so each median lies halfway through its own count.
        ordered = np.sort(np.where(mask, measure, np.nan), axis=0)
        counts = np.broadcast_to(mask.sum(axis=0), ordered.shape[1:])
        median = np.take_along_axis(ordered, counts[None] // 2, axis=0)[0]
        medians.append(np.where(3 * counts < len(steps), np.nan, median))
    return ChannelStats(*medians)

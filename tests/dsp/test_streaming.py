import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bci_rt.dsp import kernels
from bci_rt.dsp.band_power import PowerMeter
from bci_rt.dsp.filters import CausalFilter, band_pass
from bci_rt.dsp.ring import RingBuffer

SOS = band_pass((0.5, 40), 250, 2)


@given(st.lists(st.integers(0, 40), min_size=1, max_size=20))
def test_ring_holds_the_newest_samples(sizes):
    ring, whole = RingBuffer(2, 17), np.zeros((2, 17))
    for size in sizes:
        chunk = np.arange(2 * size).reshape(2, size) + whole.shape[1]
        ring.push(chunk)
        whole = np.hstack([whole, chunk])
        assert np.array_equal(ring.last(17), whole[:, -17:])
    assert ring.filled == min(sum(sizes), 17)


@given(st.lists(st.integers(0, 500), max_size=8))
def test_filter_ignores_chunking(cuts):
    x = np.random.default_rng(0).normal(size=(3, 500))
    stage = CausalFilter(SOS)
    chunked = np.hstack([stage(part) for part in np.split(x, sorted(cuts), axis=1)])
    assert np.array_equal(chunked, CausalFilter(SOS)(x))


def test_filter_does_not_ring_on_an_offset():
    assert np.abs(CausalFilter(SOS)(np.full((1, 500), 50_000.0))).max() < 1e-4


@pytest.mark.parametrize("blocks", [(62, 63), (12, 13), (300,)])
def test_meter_equals_scipy_filter_and_periodogram(blocks):
    rng = np.random.default_rng(1)
    x, mix = rng.normal(0, 10, (4, 3000)) + 50_000, rng.normal(size=(2, 4))
    bands = [((4, 8), 250), ((35, 40), 125)]
    meter = PowerMeter(mix, SOS, [kernels.periodogram(band, n, 250) for band, n in bands])
    mixed = mix @ x
    start = signal.sosfilt_zi(SOS)[:, None, :] * mixed[None, :, : blocks[0]].mean(
        axis=2, keepdims=True
    )
    filtered = signal.sosfilt(SOS, mixed, zi=start)[0]
    lengths, end, checked = blocks * 30, 0, 0
    for n, following in itertools.pairwise(lengths):
        if (end := end + n) > x.shape[1]:
            break
        powers = meter.measure(x[:, end - n : end])
        assert meter.ready == (end >= 250)
        for column, ((low, high), window) in enumerate(bands if meter.ready else ()):
            f, density = signal.periodogram(
                filtered[:, end - window : end], 250, "hann", detrend=False
            )
            expected = density[:, (f >= low) & (f <= high)].sum(axis=1) * f[1]
            assert powers[:, column] == pytest.approx(expected, rel=1e-7)
            checked += 1
        meter.advance(x[:, end - n : end], following)
    assert checked > 15


def test_envelope_reads_a_sine_at_every_phase():
    kernel = kernels.envelope((4, 8), 250, 250, 0.12, SOS)
    for phase in np.linspace(0, np.pi, 7):
        y = 10 * np.sin(2 * np.pi * 6 * np.arange(250) / 250 + phase)
        assert np.sum((y @ kernel) ** 2) == pytest.approx(50, rel=0.01)

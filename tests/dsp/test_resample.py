import numpy as np
import pytest
from scipy.signal import resample_poly

from bci_rt.dsp.resample import Resampler


@pytest.mark.parametrize(("rate", "up", "down"), [(500, 2, 5), (256, 25, 32), (1000, 1, 5)])
def test_any_chunking_gives_scipys_result_ten_samples_late(rate, up, down):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(2, 3 * rate))
    cuts = np.unique(rng.integers(1, signal.shape[1], 200))
    resampler = Resampler(rate, 200)
    streamed = np.hstack([resampler(chunk) for chunk in np.split(signal, cuts, axis=1)])
    assert streamed.shape == (2, 600)
    expected = resample_poly(signal, up, down, axis=1)
    np.testing.assert_allclose(streamed[:, 25:], expected[:, 15:-10], atol=1e-12)


def test_equal_rates_change_nothing():
    signal = np.random.default_rng(0).normal(size=(2, 50))
    np.testing.assert_array_equal(Resampler(160, 160)(signal), signal)

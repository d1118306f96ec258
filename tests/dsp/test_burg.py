import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.regression.linear_model import burg as statsmodels_burg

from bci_rt.dsp.burg import BurgPower, burg


@pytest.mark.parametrize("order", [1, 4, 16])
def test_it_agrees_with_statsmodels(order):
    signals = 5 + lfilter([1], [1, -1.2, 0.7], np.random.default_rng(0).normal(size=(2, 3, 200)))
    coefficients, noise = burg(signals, order)
    for place in np.ndindex(2, 3):
        expected, expected_noise = statsmodels_burg(signals[place], order)
        np.testing.assert_allclose(coefficients[place], expected, atol=1e-9)
        assert noise[place] == pytest.approx(expected_noise)


def test_white_noise_has_power_in_proportion_to_the_band():
    signal = np.random.default_rng(0).normal(0, 10, 50_000)
    powers = BurgPower([(30, 45), (55, 90)], 200, 16)(signal)
    np.testing.assert_allclose(powers, [15, 35], rtol=0.05)


def test_a_flat_signal_has_no_power():
    assert BurgPower([(30, 45)], 200, 16)(np.full(200, 3.0)) == [0]

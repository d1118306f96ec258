import math

import numpy as np
import pytest

from bci_rt.quality.samples import SampleCheck, worst
from tools.rigs.sessions import RATE, noise, sine

STEP = np.arange(64) > 30


@pytest.mark.parametrize(
    ("change", "defect"),
    [
        (lambda x: x + 60_000, None),
        (lambda x: x + sine(0.25, 50, 900), None),
        (lambda x: x + sine(0.25, 4, 150), None),
        (lambda x: x + sine(0.25, 4, 250), "amplitude"),
        (lambda x: x + 3000 * STEP, "jump"),
        (lambda x: 0 * x + 7, "flat"),
        (lambda x: np.where(STEP, np.nan, x), "invalid"),
    ],
)
def test_each_defect_is_found_on_its_row(change, defect):
    signal = noise(0.25, n_channels=3)
    signal[1] = change(signal[1])
    assert SampleCheck([400] * 3, RATE).defects(signal) == ({1: defect} if defect else {})


def test_a_row_with_no_limit_may_swing_but_not_jump():
    signal = noise(0.25, n_channels=2) + np.array([sine(0.25, 4, 900), 3000 * STEP])
    assert SampleCheck([math.inf] * 2, RATE).defects(signal) == {1: "jump"}


def test_the_worst_defect_is_named_and_a_jump_elsewhere_is_kept():
    bad = worst({0: "jump", 2: "flat"}, ["C3", "Cz", "C4"])
    assert bad == (("flat", "flat", ("C4",)), True)
    assert worst({}, []) is None

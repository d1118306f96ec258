import numpy as np
import pytest

from bci_rt.sources.lsl.timing.punctuality import Punctuality

RATE, CHUNK, STALE_AFTER = 250, 10, 0.4
DUE = np.arange(1, 3001) * CHUNK / RATE


def judge(arrivals):
    """The times at which chunks were late, and at which holes were declared."""
    punctuality, late, holes = Punctuality(RATE, STALE_AFTER), [], []
    for i, now in enumerate(arrivals):
        count = (i + 1) * CHUNK
        late += [now] * bool(now > punctuality.stale_at(count))
        caught_up = i == 0 or i + 1 == len(arrivals) or arrivals[i + 1] > now
        if caught_up and punctuality.observe(count, now):
            holes.append(now)
    return late, holes


@pytest.mark.parametrize("speed", [0.95, 0.998, 1, 1.002, 4, 100])
def test_jitter_drift_and_haste_are_neither_late_nor_lost(speed):
    jitter = np.random.default_rng(0).exponential(0.01, len(DUE))
    assert judge(np.maximum.accumulate(DUE / speed + jitter)) == ([], [])


def test_a_stall_is_late_until_it_has_caught_up():
    late, holes = judge(np.where((DUE > 50) & (DUE < 55), 55, DUE))
    assert (len(late), holes) == (pytest.approx((5 - STALE_AFTER) * RATE / CHUNK, abs=2), [])


@pytest.mark.parametrize("speed", [1, 1.01])
def test_time_that_is_never_made_up_is_late_until_it_is_a_hole(speed):
    arrivals = DUE / speed + (DUE > 100) * 1.0
    late, holes = judge(arrivals)
    assert len(holes) == 1
    assert late == [now for now in arrivals[DUE > 100] if now <= holes[0]]
    assert holes[0] - late[0] < 2


def test_a_sender_that_ran_ahead_may_pause():
    assert judge(np.where(DUE < 30, DUE / 100, DUE - 27))[1] == []

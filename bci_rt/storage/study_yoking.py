"""Feedback for the yoked arm: another participant's, or a stand-in until there is one."""

import math
from statistics import NormalDist

import numpy as np

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_YOKED_TICKS
from bci_rt.protocol.schema import Protocol
from bci_rt.storage.session import open_session
from bci_rt.storage.study_progress import StudySession

#: A donor must fill this share of the session, or the participant could notice the repeats.
_LEAST_SHARE = 0.5


def yoked_feedback(
    protocol: Protocol, donors: list[StudySession]
) -> tuple[tuple[float, ...], str | None]:
    """The feedback of the first donor that fits, and its folder's name; else a stand-in and None.

    It never fails, since an error in this arm alone would give the arm away.
    """
    assert protocol.blocks
    wanted = math.ceil(protocol.blocks.count * protocol.blocks.seconds / protocol.tick)
    wanted = min(wanted, MAX_YOKED_TICKS)
    for donor in donors:
        if donor.meta.protocol.tick != protocol.tick or not donor.meta.protocol.blocks:
            continue
        try:
            ticks = open_session(donor.path).ticks()
        except (InputError, OSError):
            continue
        given = ticks.feedback[(ticks.phase == "feedback") & (ticks.status == "ok")].dropna()
        if len(given) >= _LEAST_SHARE * wanted:
            return tuple(given.tolist()[:wanted]), donor.path.name
    return stand_in(protocol, wanted, np.random.default_rng()), None


def stand_in(protocol: Protocol, n_ticks: int, random: np.random.Generator) -> tuple[float, ...]:
    """Random feedback with the protocol's reward rate, and about the pace of real feedback."""
    from scipy.special import ndtr

    assert protocol.feature
    low, high = protocol.feature.band
    by_window = protocol.feature.estimator == "periodogram"
    memory_s = protocol.feature.window if by_window else 2 / (high - low)
    taper = np.hanning(max(round(memory_s / protocol.tick), 1) + 2)[1:-1] ** 2
    noise = random.standard_normal(n_ticks + len(taper) - 1)
    z = np.convolve(noise, taper / np.linalg.norm(taper), "valid")
    return tuple(ndtr(z + NormalDist().inv_cdf(protocol.feedback.reward_rate)).round(6).tolist())

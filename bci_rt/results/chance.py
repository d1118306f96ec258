"""Shares with their counts, and whether chance could give the difference between two of them."""

import math
from typing import NamedTuple

from scipy.special import bdtrc


class Share(NamedTuple):
    """So many trials of so many."""

    part: int
    whole: int

    @property
    def percent(self) -> float:
        return 100 * self.part / self.whole if self.whole else math.nan


def chance_p(asked: Share, control: Share) -> float:
    """The one-sided p of Fisher's exact test that ``asked`` is the greater share.

    It is the probability that, if the responses fell on the trials at random, at least as many of
    them would fall on the trials that asked for one.
    """
    responses = asked.part + control.part
    ways = sum(
        math.comb(asked.whole, k) * math.comb(control.whole, responses - k)
        for k in range(asked.part, min(asked.whole, responses) + 1)
    )
    return ways / math.comb(asked.whole + control.whole, responses)


def smallest_p(asked: Share, control: Share) -> float:
    """The `chance_p` of a faultless session with as many trials."""
    return chance_p(Share(asked.whole, asked.whole), Share(0, control.whole))


def guessing_p(correct: Share, rate: float) -> float:
    """The probability of at least so many correct trials, if each is correct at ``rate``."""
    return float(bdtrc(correct.part - 1, correct.whole, rate)) if correct.part else 1.0

"""Goals, levels and personal bests. They follow the feedback alone, so they show no arm."""

import math
from typing import NamedTuple

from bci_rt.engine.setup import Handover

#: Each level takes this many more points than the one before: about 14 in six half-hours.
_LEVEL_POINTS = 60
#: A block's goal is this share of the mean of the last few, and never under the second share of
#: the seconds that the reward rate stands for. The first block's is the third share of those.
_OF_RECENT, _AT_LEAST, _AT_FIRST = 0.9, 0.3, 0.7
_RECENT = 3


class Standing(NamedTuple):
    """What the participant is shown of their progress. Points are whole seconds of reward."""

    level: int
    #: How far it is to the next level, from 0 to 1.
    level_share: float
    #: Of the running block, or else of the last.
    points: int
    goal: int
    #: The points of each block that has ended.
    blocks: tuple[int, ...]
    #: Over this session and those before it.
    best_block: int
    best_streak_s: float
    #: Whether the last block beat an earlier best.
    new_best: bool
    #: The points of this session and all before it.
    total: float = 0.0


class Tally:
    def __init__(self, expected: float, previous: Handover | None) -> None:
        """``expected`` is a block's length times the reward rate."""
        self._expected, previous = expected, previous or Handover()
        self.points, self._best_block = previous.points, previous.best_block
        self._best_streak_s = previous.best_streak_s
        self._blocks: tuple[int, ...] = ()
        self._block = self._streak_s = 0.0
        self._goal = max(round(_AT_FIRST * expected), 1)
        self._ended = self._new_best = False

    def begin_block(self) -> None:
        if self._ended:
            recent = self._blocks[-_RECENT:]
            goal = max(_OF_RECENT * sum(recent) / len(recent), _AT_LEAST * self._expected, 1)
            self._block, self._goal, self._ended, self._new_best = 0.0, round(goal), False, False

    def count(self, seconds: float, *, rewarded: bool) -> None:
        self._streak_s = self._streak_s + seconds if rewarded else 0.0
        if rewarded:
            self.points += seconds
            self._block += seconds
            self._best_streak_s = max(self._best_streak_s, self._streak_s)

    def end_block(self) -> None:
        points = int(self._block + 1e-6)
        self._new_best = points > self._best_block > 0
        self._best_block = max(self._best_block, points)
        self._blocks, self._streak_s, self._ended = (*self._blocks, points), 0.0, True

    @property
    def standing(self) -> Standing:
        level = int(0.5 + math.sqrt(0.25 + 2 * self.points / _LEVEL_POINTS))
        share = self.points / (_LEVEL_POINTS * level) - (level - 1) / 2
        points, bests = int(self._block + 1e-6), (self._best_block, self._best_streak_s)
        return Standing(
            level, share, points, self._goal, self._blocks, *bests, self._new_best, self.points
        )

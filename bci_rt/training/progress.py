"""Reporting the progress of work that has parts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
_TOTAL = 100


@dataclass(frozen=True)
class Progress:
    """A stretch of a progress bar, whose callback takes (done, total)."""

    callback: Callable[[int, int], None] | None = None
    start: float = 0.0
    end: float = 1.0

    def part(self, start: float, end: float) -> "Progress":
        """The stretch between two shares of this one."""
        span = self.end - self.start
        return Progress(self.callback, self.start + start * span, self.start + end * span)

    def over(self, items: Sequence[T]) -> Iterator[T]:
        """Yield ``items``, moving the bar along."""
        for done in range(len(items) + 1):
            if self.callback:
                self.callback(round(_TOTAL * self.part(0, done / len(items)).end), _TOTAL)
            yield from items[done : done + 1]

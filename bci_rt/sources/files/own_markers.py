"""The markers that a session of bci-rt sent, read from an XDF file without its events.tsv."""

import re
from itertools import pairwise

from bci_rt.core.interruptions import INTERRUPTED
from bci_rt.sources.triggers import Mark

_PHASE = "phase/"
_INTERRUPTION = re.compile(rf"{INTERRUPTED}/(\d{{1,6}}\.\d+)")
#: Time stamps jitter, so a trial's first marker may lie this much before its computed start.
_JITTER_S = 0.1


def as_periods(marks: list[Mark], rate_hz: float) -> list[Mark]:
    """One stream's marks, with a length for each phase, and without the interrupted trials.

    Other programs' marks come back as they are.
    """
    return _without_interrupted(_with_lengths(marks), rate_hz)


def _with_lengths(marks: list[Mark]) -> list[Mark]:
    """A phase is sent as "phase/imagery" and then as "imagery", and lasts until the next.

    Imagery ends when the hand moves, so a guessed length would take in the movement.
    """
    marks = list(marks)
    phases = [i for i, mark in enumerate(marks) if mark.name.startswith(_PHASE)]
    for i, following in pairwise(phases):
        plain = marks[i + 1]
        if _PHASE + plain.name == marks[i].name:
            marks[i + 1] = plain._replace(length=max(marks[following].start - plain.start, 0))
    return marks


def _without_interrupted(marks: list[Mark], rate_hz: float) -> list[Mark]:
    kept: list[Mark] = []
    for mark in marks:
        if not (found := _INTERRUPTION.fullmatch(mark.name)):
            kept.append(mark)
            continue
        start = max(mark.start - float(found[1]) * rate_hz, 0)
        attempt = []
        while kept and kept[-1].start >= start - _JITTER_S * rate_hz:
            attempt.append(kept.pop())
        # What really happened stays, such as "command/grasp".
        kept += [m for m in reversed(attempt) if "/" in m.name.removeprefix(_PHASE)]
        kept.append(mark._replace(start=start, length=mark.start - start, name=INTERRUPTED))
    return kept

"""Events from trigger channels and marker columns."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.limits import MAX_EVENTS
from bci_rt.sources.files.contents import Mark

#: A code that is held for less than this is a pulse, whose width means nothing.
_PULSE_S = 0.5
_PIECE = 1 << 14
_TRIGGER = re.compile(
    r"(status|triggers?|trig|trg|ttl|sti|stim|stimulus|markers?|events?|marcador(es)?|eventos?)"
    r"[\s_.-]*(channel|chan|ch|codes?|id|values?)?[\s_.-]*\d*"
)


def is_trigger(label: str) -> bool:
    """Whether a channel's name says that it carries event codes."""
    return bool(_TRIGGER.fullmatch(label.strip().casefold()))


def event_name(code: object) -> str:
    """One name for 769, 769.0 and "769.0"."""
    text = str(code).strip()
    if not re.fullmatch(r"-?\d{1,15}(\.\d*([eE][-+]?\d\d?)?|,0{1,2}|,0{4,})", text):
        return text
    value = float(text.replace(",", "."))
    return str(int(value)) if value.is_integer() else text


class Runs:
    """The stretches over which a column holds one value, gathered piece by piece."""

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._names: list[str] = []
        self._n_samples = 0

    def add(self, values: AnyArray) -> None:
        """Take the next values: finite numbers, or text."""
        if len(self._starts) <= MAX_EVENTS:
            for index in [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()]:
                name = event_name(values[index])
                if not self._names or name != self._names[-1]:
                    self._starts.append(self._n_samples + index)
                    self._names.append(name)
        self._n_samples += len(values)

    @property
    def is_signal(self) -> bool:
        """Whether the column changes far too freely to hold event codes."""
        busy = len(self._starts) > self._n_samples / 4 and len(set(self._names)) > 100
        return busy or len(self._starts) > MAX_EVENTS

    def marks(self, rate_hz: float, *, idles: bool = False) -> list[Mark]:
        """One event for each stretch that is not zero or empty.

        With ``idles``, a line that is never zero rests at the level that it starts at, if that is
        its commonest: a parallel port with nothing to send reads 255 as often as 0.
        """
        spans = list(zip(pairwise([*self._starts, self._n_samples]), self._names, strict=True))
        silent = {"", "0"}
        if idles and spans and silent.isdisjoint(self._names):
            held: Counter[str] = Counter()
            for (start, stop), name in spans:
                held[name] += stop - start
            silent |= {self._names[0]} & {held.most_common(1)[0][0]}
        return [
            Mark(start, (stop - start) * (stop - start >= max(2, _PULSE_S * rate_hz)), name)
            for (start, stop), name in spans
            if name not in silent
        ]


def trigger_marks(
    read: Callable[[int, int], AnyArray], n_samples: int, rate_hz: float
) -> list[Mark]:
    """The events on one trigger channel, which ``read(start, stop)`` gives."""
    runs = Runs()
    for start in range(0, n_samples, _PIECE):
        codes = read(start, min(start + _PIECE, n_samples))
        runs.add(np.round(np.nan_to_num(codes, posinf=0, neginf=0)))
    return [] if runs.is_signal else runs.marks(rate_hz, idles=True)

"""Marker streams from other programs."""

import math
from typing import Any

import numpy as np

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.text.files import ELSE_WINDOWS
from bci_rt.sources.lsl.follow import FollowedStream
from bci_rt.sources.lsl.link import Link
from bci_rt.sources.lsl.notices import Caution, MarkerSamples, Notice, OutsideMarker
from bci_rt.sources.lsl.timing.clock import StampClock, seconds_per_stamp
from bci_rt.sources.triggers import LiveLines, code_rows, sample_codes
from bci_rt.xdf.headers import well_formed

_MOST_AT_ONCE = 500
_LONGEST_TEXT = 1000
#: A marker stamped further than this from the signal is on a clock that cannot be known.
_NEAR_S = 10.0


def marker_text(value: Any) -> str:
    """One spelling for "769", 769, 769.0 and b"769"; bytes are UTF-8 or else Windows-1252."""
    if isinstance(value, bytes):
        text = value.decode(errors=ELSE_WINDOWS)
        text = " ".join(text.replace("\0", " ").split())[:_LONGEST_TEXT]
    else:
        text = str(int(value)) if math.isfinite(value) and value == int(value) else str(value)
    whole, point, decimals = text.partition(".")
    return whole if point and whole.lstrip("-").isdigit() and not decimals.strip("0") else text


class MarkerFeed(FollowedStream):
    """A marker stream, whose samples are kept and become events."""

    _lines: LiveLines | None = None

    def read(self, clock: StampClock, now: float, signal: tuple[float, float]) -> list[Notice]:
        """The markers that have come. ``signal`` spans the EEG that waits, in local time."""
        link = self._link
        if link is None:
            return []
        rows, stamps = [], []
        for __ in range(_MOST_AT_ONCE if link.ready() else 0):
            if (received := link.read_one()) is None:
                break
            rows.append(received[0].copy())
            stamps.append(_place(received[1], _correction(link), clock, now, signal))
        notices: list[Notice] = []
        if rows:
            notices.append(MarkerSamples(well_formed(link.xml), rows, stamps))
            texts = self._texts(link, rows)
            notices += [OutsideMarker(link.stream.name, text, stamps[i]) for i, text in texts]
        if link.lost:
            if link.xml:
                notices.append(
                    Caution(_('Marker stream "{name}" has closed. Start it again.', name=self.name))
                )
            self.close()
        return notices

    def _connected(self) -> None:
        self._lines = None

    def _not_recorded(self, problem: str | InputError) -> str:
        return _(
            'The markers of "{name}" are not recorded. {problem}', name=self.name, problem=problem
        )

    def _texts(self, link: Link, rows: list[Any]) -> list[tuple[int, str]]:
        """The events in some samples, each with its sample's index."""
        if link.stream.format == "string":
            texts = (" ".join(filter(None, map(marker_text, row))) for row in rows)
            return [(index, text) for index, text in enumerate(texts) if text]
        labels = [entry.label for entry in link.declared]
        labels = labels if len(labels) == link.stream.n_columns else [""] * link.stream.n_columns
        if not link.stream.rate_hz:
            codes = (sample_codes(row, labels, marker_text) for row in rows)
            return [(index, code) for index, names in enumerate(codes) for code in names]
        lines = code_rows(labels)
        self._lines = self._lines or LiveLines([labels[line] for line in lines])
        return self._lines.events(np.array(rows)[:, lines])


def _correction(link: Link) -> float:
    """Until another computer's clock has been measured, its stamps could mean anything."""
    unmeasured = 0.0 if link.stream.is_local else math.inf
    return unmeasured if (correction := link.correction()) is None else correction


def _place(
    stamp: float,
    correction: float,
    clock: StampClock,
    now: float,
    signal: tuple[float, float],
) -> float:
    """A marker's local time: by its own LSL clock, by the EEG's clock, or else by its arrival."""
    guesses = [stamp + correction]
    if clock.estimated:
        guesses += [clock.local(stamp), stamp * seconds_per_stamp(stamp) + clock.offset]
    best = min(guesses, key=lambda guess: abs(guess - signal[1]))
    return best if min(now, *signal) - _NEAR_S < best < max(now, *signal) + _NEAR_S else now

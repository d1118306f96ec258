"""Marker streams from other programs."""

import math
from typing import Any

import numpy as np

from bci_rt.core.messages import _
from bci_rt.core.text.files import ELSE_WINDOWS
from bci_rt.sources.lsl.discovery import FoundStream, ambiguous, named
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


class MarkerFeed:
    """Follows the marker stream of one name, which may come late, leave and come back."""

    def __init__(self, name: str, host: str | None = None) -> None:
        self.name = name
        self._host = host
        self._link: Link | None = None
        self._first: FoundStream | None = None
        self._refused: set[str] = set()
        self._lines: LiveLines | None = None

    @property
    def found(self) -> bool:
        return self._first is not None

    @property
    def ready(self) -> bool:
        return self._link is not None and self._link.ready()

    def choices(self, streams: list[FoundStream]) -> list[FoundStream]:
        """The streams that the name could mean, preferring those on the amplifier's host."""
        choices = named(streams, self.name)
        return [stream for stream in choices if stream.host == self._host] or choices

    def look(self, streams: list[FoundStream]) -> list[Notice]:
        """Connect, if there is no connection and exactly one stream to connect to."""
        if self._link:
            return []
        choices = self.choices(streams)
        if self._first:
            # The stream that closed stays in view for a few seconds.
            gone = self._first.uid
            choices = [stream for stream in choices if stream.uid != gone] or choices
        if len(choices) == 1 and (not self._first or choices[0].host == self._first.host):
            self._link, self._first, self._lines = Link(choices[0]), choices[0], None
        elif (uids := {stream.uid for stream in choices}) - self._refused:
            self._refused |= uids
            problem = (
                ambiguous(self.name, choices) if len(choices) > 1 else _("It has another host.")
            )
            text = _(
                'The markers of "{name}" are not recorded. {problem}',
                name=self.name,
                problem=problem,
            )
            return [Caution(text)]
        return []

    def settle(self, streams: list[FoundStream]) -> list[Notice]:
        """At the end of the opening scan, let go of a stream that turned out to have a namesake."""
        if len(self.choices(streams)) > 1:
            self.close()
            self._first = None
        return self.look(streams)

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

    def close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None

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

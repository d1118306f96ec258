"""Marker streams from other programs."""

import math
import re
import unicodedata
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.core.text.files import ELSE_WINDOWS
from bci_rt.sources.lsl.follow import FollowedStream
from bci_rt.sources.lsl.link import Link
from bci_rt.sources.lsl.notices import Caution, MarkerSamples, Notice, OutsideMarker
from bci_rt.sources.lsl.timing.clock import StampClock, seconds_per_stamp
from bci_rt.sources.triggers import SIGNAL_SAMPLES, LiveLines, code_rows, is_signal, sample_codes
from bci_rt.xdf.headers import well_formed

_MOST_AT_ONCE = 500
_LONGEST_TEXT = 1000
#: A marker stamped further than this from the signal is on a clock that cannot be known.
_NEAR_S = 10.0
_SIGNAL_TYPES = re.compile(r"(?i)s?emg|e[ceko]g|exg|ppg|gsr|eda|f?nirs|audio|gaze|mocap")


def marker_text(value: Any) -> str:
    """One spelling for "769", 769, 769.0 and b"769"; bytes are UTF-8 or else Windows-1252."""
    if isinstance(value, bytes):
        text = unicodedata.normalize("NFC", value.decode(errors=ELSE_WINDOWS))
        text = " ".join(text.replace("\0", " ").split())[:_LONGEST_TEXT]
    else:
        text = str(int(value)) if math.isfinite(value) and value == int(value) else str(value)
    whole, point, decimals = text.partition(".")
    return whole if point and whole.lstrip("-").isdigit() and not decimals.strip("0") else text


class MarkerFeed(FollowedStream):
    """A marker stream, whose samples are kept and become events."""

    def __init__(self, name: str, host: str | None = None) -> None:
        super().__init__(name, host)
        self._lines: LiveLines | None = None
        #: Samples and their stamps that were taken before the session began.
        self._early: list[tuple[Any, float]] = []
        #: The newest samples of a stream with a regular rate.
        self._recent: deque[Any] = deque(maxlen=SIGNAL_SAMPLES)
        self._is_signal = False

    def sampled(self) -> bool:
        """Whether enough has come for `refuse_signal`. Only a regular stream is waited for."""
        link = self._link
        if link is None or not link.stream.is_signal or not link.ready():
            return True
        while len(self._early) < SIGNAL_SAMPLES and (received := link.read_one()):
            self._early.append((received[0].copy(), received[1]))
        return len(self._early) >= SIGNAL_SAMPLES

    def refuse_signal(self) -> None:
        """Raise `InputError` if the stream's type or first samples show it to be a signal."""
        link = self._link
        if link is None or not link.stream.is_signal:
            return
        early = [row for row, __ in self._early]
        if _SIGNAL_TYPES.fullmatch(link.stream.type) or _holds_signal(link, early):
            raise self._signal_error()

    def _signal_error(self) -> InputError:
        return InputError(
            _('Stream "{name}" is a signal, so its samples are not markers.', name=self.name),
            _(
                "To store it with the session, give it to {record} in place of {markers}.",
                record=Option("record"),
                markers=Option("markers"),
            ),
        )

    def read(self, clock: StampClock, now: float, signal: tuple[float, float]) -> list[Notice]:
        """The markers that have come. ``signal`` spans the EEG that waits, in local time."""
        link = self._link
        if link is None:
            return []
        samples, self._early = self._early, []
        while len(samples) < _MOST_AT_ONCE and link.ready() and (received := link.read_one()):
            samples.append((received[0].copy(), received[1]))
        rows = [row for row, __ in samples]
        stamps = [_place(stamp, _correction(link), clock, now, signal) for __, stamp in samples]
        notices: list[Notice] = []
        if rows and link.stream.is_signal and not self._is_signal:
            # It may have been silent or flat when the session began.
            self._recent.extend(rows)
            if _holds_signal(link, self._recent):
                self._is_signal = True
                notices.append(Caution(self._signal_error().message))
        if rows:
            notices.append(MarkerSamples(well_formed(link.xml), rows, stamps))
            texts = [] if self._is_signal else self._texts(link, rows)
            notices += [OutsideMarker(link.stream.name, text, stamps[i]) for i, text in texts]
        if link.lost:
            if link.xml:
                notices.append(
                    Caution(_('Marker stream "{name}" has closed. Start it again.', name=self.name))
                )
            self.close()
        return notices

    def _connected(self) -> None:
        self._lines, self._early = None, []

    def _not_recorded(self, problem: str | InputError) -> str:
        return _(
            'The markers of "{name}" are not recorded. {problem}', name=self.name, problem=problem
        )

    def _texts(self, link: Link, rows: list[Any]) -> list[tuple[int, str]]:
        """The events in some samples, each with its sample's index."""
        if link.stream.format == "string":
            texts = (" ".join(filter(None, map(marker_text, row))) for row in rows)
            return [(index, text) for index, text in enumerate(texts) if text]
        labels = _labels(link)
        if not link.stream.rate_hz:
            codes = (sample_codes(row, labels, marker_text) for row in rows)
            return [(index, code) for index, names in enumerate(codes) for code in names]
        lines = code_rows(labels)
        self._lines = self._lines or LiveLines([labels[line] for line in lines])
        return self._lines.events(np.array(rows)[:, lines])


class ClashWatch:
    """Tells the operator, once, of each marker that two streams send."""

    def __init__(self) -> None:
        self._first_senders: dict[str, str] = {}
        self._told: set[str] = set()

    def check(self, marker: OutsideMarker) -> list[Notice]:
        first = self._first_senders.setdefault(marker.text, marker.stream)
        if first == marker.stream or marker.text in self._told:
            return []
        self._told.add(marker.text)
        text = _(
            'Streams "{first}" and "{second}" both send the marker "{name}". Analyses will call '
            'them "{first}/{name}" and "{second}/{name}", and "{name}" alone is no longer a cue.',
            first=first,
            second=marker.stream,
            name=marker.text,
        )
        return [Caution(text)]


def _labels(link: Link) -> list[str]:
    labels = [entry.label for entry in link.declared]
    return labels if len(labels) == link.stream.n_columns else [""] * link.stream.n_columns


def _holds_signal(link: Link, rows: Sequence[Any]) -> bool:
    return bool(rows) and is_signal(np.array(rows)[:, code_rows(_labels(link))])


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

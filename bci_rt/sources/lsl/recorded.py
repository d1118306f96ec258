"""Further streams, such as EMG or an eye tracker's, which are stored as they come."""

import math
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_SETTINGS_BYTES
from bci_rt.core.messages import _
from bci_rt.sources.lsl.follow import FollowedStream
from bci_rt.sources.lsl.link import Link
from bci_rt.sources.lsl.notices import Caution, Notice, RecordedSamples, Returned
from bci_rt.sources.lsl.timing.clock import StampClock, seconds_per_stamp
from bci_rt.xdf.headers import Header, read_header, stream_header, well_formed, xml_bytes

#: So much is read in one turn of the loop, at most. The rest waits in liblsl.
_MOST_VALUES, _MOST_TEXTS = 1 << 18, 500
_CLOCK_OFFSET_S = 5.0
#: A stream with a regular rate is said to be silent after this long, or ten of its samples.
_SILENT_S = 3.0


class RecordedFeed(FollowedStream):
    """One further stream. Nothing here waits, so its loss or its silence never holds up the EEG."""

    _described: tuple[str, Header] | None = None
    #: Whether the operator has been told that its samples have stopped.
    _missed = False

    def _connected(self) -> None:
        self._described = None
        self._clock: StampClock | None = None
        self._offset_due = 0.0
        self._heard_at: float | None = None

    def header(self) -> Header:
        """What the stream says of itself. Raises `InputError` if it has not answered."""
        if not (self._link and self._link.ready()):
            raise InputError(
                _('Stream "{name}" does not answer.', name=self.name),
                _("Check that its program is running, and that its firewall lets LSL through."),
            )
        return self._description(self._link)[1]

    def read(self, now: float) -> list[Notice]:
        """The samples that have come by ``now``, on `pylsl.local_clock`, and any news."""
        link = self._link
        if link is None:
            return []
        notices: list[Notice] = []
        if link.ready():
            values, stamps = _waiting_samples(link)
            if len(stamps):
                notices.append(self._samples(link, values, stamps, now))
            notices += self._silence(link, now, heard=bool(len(stamps)))
        if link.lost:
            if link.xml:
                lost = _(
                    'The recorded stream "{name}" is lost. The session goes on, and records it '
                    "again when it is back.",
                    name=self.name,
                )
                notices.append(Caution(lost))
                self._missed = True
            self.close()
        return notices

    def _samples(self, link: Link, values: Any, stamps: FloatArray, now: float) -> RecordedSamples:
        newest, offset = stamps.item(-1), None
        local = now
        if math.isfinite(newest):
            clock = self._clock = self._clock or _clock_for(link, stamps, now)
            # The newest sample has only just arrived, unless more are waiting.
            if not link.waiting():
                clock.observe(newest, now)
            if now >= self._offset_due:
                self._offset_due = now + _CLOCK_OFFSET_S
                if (correction := link.correction()) is not None:
                    clock.correct(correction)
                offset = clock.local(newest) - newest
            local = min(clock.local(newest), now)
        return RecordedSamples(self.name, *self._description(link), values, stamps, local, offset)

    def _silence(self, link: Link, now: float, *, heard: bool) -> list[Notice]:
        if heard or self._heard_at is None:
            self._heard_at = now
        if heard and self._missed:
            self._missed = False
            return [Returned(_('The recorded stream "{name}" is back.', name=self.name))]
        rate_hz = link.stream.rate_hz
        if self._missed or not rate_hz or now - self._heard_at < max(_SILENT_S, 10 / rate_hz):
            return []
        self._missed = True
        silent = _(
            'The recorded stream "{name}" has stopped sending samples. Check its program.',
            name=self.name,
        )
        return [Caution(silent)]

    def _description(self, link: Link) -> tuple[str, Header]:
        """Its own or, if that would make the recording unreadable, the bare facts."""
        if self._described is None:
            stream, xml = link.stream, well_formed(link.xml)
            with suppress(ValueError, ParseError):
                if len(stored := xml.encode()) <= MAX_SETTINGS_BYTES:
                    self._described = xml, read_header(0, stored)
            if self._described is None:
                rate_hz = stream.rate_hz if stream.rate_hz > 0 else 0.0
                facts = stream.name, stream.type, stream.n_columns, rate_hz, stream.format
                stored = xml_bytes(stream_header(*facts))
                self._described = stored.decode(), read_header(0, stored)
        return self._described


def _waiting_samples(link: Link) -> tuple[Any, FloatArray]:
    """Numbers of shape (n_samples, n_columns), or rows of bytes; and their raw stamps."""
    n_columns = link.stream.n_columns
    # Only a read finds out that the stream is lost, so there is one even when nothing waits.
    if link.stream.format == "string":
        texts: list[tuple[Any, float]] = []
        while len(texts) < _MOST_TEXTS and (received := link.read_one()):
            texts.append((received[0].copy(), received[1]))
        return [row for row, __ in texts], np.array([stamp for __, stamp in texts])
    n = max(min(link.waiting(), _MOST_VALUES // max(n_columns, 1)), 1)
    values, stamps = np.empty((n, n_columns), link.dtype), np.empty(n)
    n = link.read_into(values.ctypes.data, stamps.ctypes.data, n, 0.0) if n_columns else 0
    return values[:n], stamps[:n]


def _clock_for(link: Link, stamps: FloatArray, now: float) -> StampClock:
    clock = StampClock()
    clock.correct(link.correction() or 0.0)
    if link.stream.rate_hz > 0:
        clock.begin(stamps, link.stream.rate_hz, now)
    else:
        clock.scale = seconds_per_stamp(stamps.item(-1))
    return clock

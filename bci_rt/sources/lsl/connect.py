"""Opening a stream: the scan for namesakes, the clock and the first samples overlap."""

import time
from collections.abc import Callable

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import SourceOptions
from bci_rt.core.remedies import Command, Option
from bci_rt.sources.columns import check_column_count, check_rate
from bci_rt.sources.lsl import discovery
from bci_rt.sources.lsl.discovery import Directory, FoundStream
from bci_rt.sources.lsl.follow import FollowedStream
from bci_rt.sources.lsl.link import Link

#: How long a stream may take to appear, and then to answer.
WAIT_S = 10.0
_POLL_S = 0.01


class Cancelled(InputError):
    """The user stopped the session before the stream was connected."""


class Connecting:
    """The steps of connecting, each of which gives up in time and can be cancelled."""

    def __init__(self, name: str, directory: Directory, cancelled: Callable[[], bool]) -> None:
        self._name = name
        self._directory = directory
        self._cancelled = cancelled
        self._started = time.perf_counter()
        self._scan_ends = self._started + discovery.SCAN_S
        #: Work that goes on during every wait.
        self.meanwhile: Callable[[], object] = lambda: None

    def wait(self, done: Callable[[], object], seconds: float) -> bool:
        """Whether ``done`` came true within ``seconds``."""
        give_up = time.perf_counter() + seconds
        while not done():
            if self._cancelled():
                raise Cancelled(_('Stopped while connecting to stream "{name}".', name=self._name))
            if time.perf_counter() > give_up:
                return False
            time.sleep(_POLL_S)
            self.meanwhile()
        return True

    def find(self) -> FoundStream:
        """The first stream of the name that answers. `finish_scan` says if it is the only one."""

        def promising() -> bool:
            choices = self._choices()
            return bool(choices) and (self._scanned() or discovery.may_be_eeg(choices[0]))

        if not self.wait(promising, WAIT_S):
            raise discovery.absent(self._name, self._directory.streams())
        if time.perf_counter() > self._scan_ends - 0.1:
            # It has only just appeared, and a namesake may be a moment behind.
            self._scan_ends = time.perf_counter() + discovery.SCAN_S
        return self._only()

    def open(self, stream: FoundStream) -> Link:
        link = Link(stream)
        try:
            if not self.wait(lambda: link.ready() or link.lost, WAIT_S) or not link.xml:
                raise InputError(
                    _(
                        'Stream "{name}" ({origin}) is listed but does not answer.',
                        name=stream.name,
                        origin=stream.origin,
                    ),
                    _("Check that its program is running, and that its firewall lets LSL through."),
                )
        except InputError:
            link.close()
            raise
        return link

    def finish_scan(self) -> None:
        """Refuse a name that turns out to be more than one stream's."""
        self.wait(self._scanned, WAIT_S)
        self._only()

    def require(self, feed: FollowedStream) -> None:
        """Refuse to start without a further stream that the user named."""
        left_s = max(0.0, self._started + WAIT_S - time.perf_counter())
        self.wait(lambda: feed.choices(self._directory.streams()), left_s)
        streams = self._directory.streams()
        if not (choices := feed.choices(streams)):
            raise discovery.absent(feed.name, streams)
        if len(choices) > 1:
            raise discovery.ambiguous(feed.name, choices)

    def _scanned(self) -> bool:
        return time.perf_counter() >= self._scan_ends

    def _choices(self) -> list[FoundStream]:
        return discovery.likely_eeg(discovery.named(self._directory.streams(), self._name))

    def _only(self) -> FoundStream:
        choices = self._choices()
        if len(choices) > 1:
            self.wait(self._scanned, WAIT_S)
            raise discovery.ambiguous(self._name, self._choices())
        if not choices:
            raise discovery.absent(self._name, self._directory.streams())
        return choices[0]


def signal_rate(stream: FoundStream, options: SourceOptions) -> float:
    """The rate to compute with, for a stream that can be EEG."""
    source = _('stream "{name}"', name=stream.name)
    if stream.format in ("string", "undefined"):
        raise InputError(
            _('Stream "{name}" carries text, not EEG.', name=stream.name),
            _(
                'Choose a signal from "{command}". A marker stream goes after {markers}.',
                markers=Option("markers"),
                command=Command("streams"),
            ),
        )
    if options.rate_hz is None and not stream.rate_hz:
        raise InputError(
            _('Stream "{name}" declares no sampling rate.', name=stream.name),
            _(
                'If it is EEG, give its rate with {rate}; if not, choose from "{command}".',
                rate=Option("rate"),
                command=Command("streams"),
            ),
        )
    rate_hz = stream.rate_hz if options.rate_hz is None else options.rate_hz
    check_column_count(stream.n_columns, source)
    check_rate(rate_hz, source)
    return rate_hz

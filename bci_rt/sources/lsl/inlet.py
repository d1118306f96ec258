"""A live LSL stream as the loop sees it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Literal

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.messages import _, joined
from bci_rt.core.recording import Column, SourceOptions
from bci_rt.sources.columns import (
    as_named,
    column_roles,
    describe_columns,
    one_each,
    resolve_reference,
)
from bci_rt.sources.lsl.connect import Connecting, signal_rate
from bci_rt.sources.lsl.discovery import Directory
from bci_rt.sources.lsl.flow import Flow, Pulled
from bci_rt.sources.lsl.follow import FollowedStream
from bci_rt.sources.lsl.health import PauseWatch, RateWatch
from bci_rt.sources.lsl.library import load_pylsl
from bci_rt.sources.lsl.markers import ClashWatch, MarkerFeed
from bci_rt.sources.lsl.notices import (
    COMMAND_PREFIX,
    Caution,
    ClockOffset,
    Lost,
    Notice,
    OutsideMarker,
    RemoteRequest,
    Returned,
)
from bci_rt.sources.lsl.reconnect import Reconnector
from bci_rt.sources.lsl.recorded import RecordedFeed
from bci_rt.sources.triggers import LiveLines, trigger_rows
from bci_rt.xdf.headers import well_formed

#: This much signal shows whether the unit is right. The start waits no longer for it than that.
_UNIT_SAMPLE_S, _UNIT_WAIT_S = 0.2, 0.6
_CLOCK_WAIT_S = 2.0
_CHORES_S = 0.2
_CLOCK_OFFSET_S = 5.0


class LslSource:
    """Connects to the one stream called ``name``, and stays with that source through losses.

    Call `pull` for samples and, between pulls, `housekeep` for everything else.
    """

    def __init__(
        self,
        name: str,
        options: SourceOptions,
        *,
        markers: Sequence[str] = (),
        commands: str | None = None,
        record: Sequence[str] = (),
        stale_after: float,
        cancelled: Callable[[], bool] = lambda: False,
        accept_restart: bool = False,
    ) -> None:
        self._options, self._stale_after = options, stale_after
        self._local_clock = load_pylsl().local_clock
        self._directory = Directory()
        connecting = Connecting(name, self._directory, cancelled)
        stream = connecting.find()
        self.name, self.made_by = stream.name, stream.made_by
        self.rate_hz = signal_rate(stream, options)
        link = connecting.open(stream)
        self.dtype = np.dtype(link.dtype)
        self.header_xml = well_formed(link.xml)
        self._flow = Flow(link, self.rate_hz, stale_after)
        self._reconnector = Reconnector(link, any_id=accept_restart)
        self._rates = RateWatch(self.name, self.rate_hz)
        self._pauses = PauseWatch(self.name, stale_after)
        markers, self._commands = [*markers, commands] if commands else markers, commands
        self._feeds = [MarkerFeed(marker_name) for marker_name in dict.fromkeys(markers)]
        self._recorded = [RecordedFeed(recorded_name) for recorded_name in record]
        self._clashes = ClashWatch()
        self._notices: list[Notice] = []
        self._chores_due = self._offset_due = 0.0
        self._told_lost = self._told_clock = self._put_off = False
        self._gaps = 0
        self._unit_sample: list[AnyArray] | None = None
        declared = one_each(link.declared, stream.n_columns, options, "", [])
        #: The electrode that the cap is recorded against, or "".
        self.reference = resolve_reference(declared, options)
        self._declared = as_named(declared, options)
        self._trigger_rows = trigger_rows(self._declared)
        self._lines = LiveLines([self._declared[row].label for row in self._trigger_rows])
        self._unscanned: list[tuple[AnyArray, AnyArray]] = []
        try:
            self.columns, self.notes = self._finish(connecting)
            #: What each stream in ``record`` says of itself.
            self.recorded = {feed.name: feed.header() for feed in self._recorded}
        except BaseException:
            self.close()
            raise

    @property
    def has_markers(self) -> bool:
        return any(feed.found for feed in self._feeds)

    @property
    def _followed(self) -> list[FollowedStream]:
        return [*self._feeds, *self._recorded]

    @property
    def measured_rate_hz(self) -> float | None:
        return self._rates.measured_hz

    @property
    def age_s(self) -> float:
        """Seconds since samples last arrived."""
        return perf_counter() - self._flow.heard_at

    @property
    def state(self) -> Literal["ok", "stale", "lost", "restarted", "rate"]:
        if self._reconnector.offered:
            return "restarted"
        if self._flow.link.lost and not self._flow.waiting:
            return "lost"
        if self._rates.mismatched:
            return "rate"
        return "stale" if self.age_s > self._stale_after else "ok"

    def pull(self, wanted: int, timeout_s: float) -> Pulled:
        """At most ``wanted`` samples: as soon as they are there, or what came by the timeout.

        A pull also ends early at a hole, so that a gap always lies between two pulls.
        """
        pulled = self._flow.pull(wanted, timeout_s)
        if self._unit_sample is not None:
            self._unit_sample.append(pulled.samples.copy())
        if self._trigger_rows and len(pulled.stamps):
            self._unscanned.append((pulled.samples[:, self._trigger_rows], pulled.stamps.copy()))
        return pulled

    def accept_restart(self) -> None:
        """Go on with the stream that is back under another source id, if there is one."""
        self._reconnector.accept()

    def local_time(self, stamp: float) -> float:
        """A raw stamp on `pylsl.local_clock`."""
        return self._flow.clock.local(stamp)

    def housekeep(self) -> list[Notice]:
        """What has happened since the last call. Never blocks.

        Raises `InputError` if a stream that began silent or flat turns out to be in another unit.
        """
        # Just after a tick, liblsl's threads need the processor to send its result. Skip a turn.
        self._put_off = self._flow.completed and not self._put_off
        if self._put_off:
            return []
        flow, now = self._flow, perf_counter()
        notices, self._notices = self._notices, []
        flow.tidy()
        notices += self._triggers()
        notices += self._pauses.check(flow, now)
        if flow.link.lost and not flow.waiting and not self._told_lost:
            self._told_lost = True
            notices.append(self._loss())
        if now >= self._chores_due:
            self._chores_due = now + _CHORES_S
            notices += self._chores(now)
        if flow.stamp is not None:
            if now >= self._offset_due or flow.gaps != self._gaps:
                self._offset_due, self._gaps = now + _CLOCK_OFFSET_S, flow.gaps
                notices.append(ClockOffset(flow.stamp, self.local_time(flow.stamp) - flow.stamp))
            for feed in self._feeds:
                if feed.found:
                    reached = self.local_time(flow.stamp)
                    signal = (reached, reached + flow.waiting / self.rate_hz)
                    read = feed.read(flow.clock, self._local_clock(), signal)
                    notices += read + (_requests(read) if feed.name == self._commands else [])
        for recorded in self._recorded:
            notices += recorded.read(self._local_clock())
        return self._told_apart(notices)

    def close(self) -> None:
        self._flow.link.close()
        self._reconnector.close()
        self._directory.close()
        for feed in self._followed:
            feed.close()

    def _finish(self, connecting: Connecting) -> tuple[tuple[Column, ...], tuple[str, ...]]:
        flow, named_feeds = self._flow, self._followed
        if (own := f"{self.name}-markers") not in [feed.name for feed in named_feeds]:
            self._feeds.append(MarkerFeed(own, flow.link.stream.host))
        connecting.meanwhile = self._listen
        sampled_by = perf_counter() + _UNIT_WAIT_S
        connecting.finish_scan()
        for feed in named_feeds:
            connecting.require(feed)
        for feed in self._followed:
            self._notices += feed.settle(self._directory.streams())
        connecting.wait(lambda: all(f.ready for f in self._followed if f.found), _CLOCK_WAIT_S)
        marker_feeds = [feed for feed in self._feeds if feed in named_feeds]
        connecting.wait(lambda: all(feed.sampled() for feed in marker_feeds), _UNIT_WAIT_S)
        for marker_feed in marker_feeds:
            marker_feed.refuse_signal()
        if not flow.link.stream.is_local:
            connecting.wait(lambda: flow.link.correction() is not None, _CLOCK_WAIT_S)
        self._correct_clock()
        enough = _UNIT_SAMPLE_S * self.rate_hz
        connecting.wait(lambda: flow.waiting >= enough, sampled_by - perf_counter())
        sample = flow.backlog.samples[: min(flow.waiting, round(2 * self.rate_hz))]
        if not self._shows_unit(sample):
            sample, self._unit_sample = sample[:0], []
        flow.heard_at = perf_counter()
        columns, notes = self._describe(sample)
        roles = column_roles(self._declared, sample.T, self.rate_hz)
        counters = [i for i, role in enumerate(roles) if role == "counter"]
        flow.watch(
            [i for i, c in enumerate(columns) if c.kind == "eeg"], min(counters, default=None)
        )
        return columns, tuple(notes)

    def _triggers(self) -> list[Notice]:
        """The events on the stream's own trigger columns, in the samples pulled since last time."""
        pieces, self._unscanned = self._unscanned, []
        return [
            OutsideMarker(self.name, name, self.local_time(float(stamps[index])))
            for codes, stamps in pieces
            for index, name in self._lines.events(codes)
        ]

    def _told_apart(self, notices: list[Notice]) -> list[Notice]:
        """Where markers come from several streams, each keeps its own, and a clash is told."""
        if sum(feed.found for feed in self._feeds) + bool(self._trigger_rows) < 2:
            return notices
        told: list[Notice] = []
        for notice in notices:
            if isinstance(notice, OutsideMarker):
                name = notice.stream
                if self.made_by != "amplifier":
                    # A played recording's streams have its file's name, often the patient's.
                    name = name.replace(self.name, self.made_by)
                notice = replace(notice, stream=name, one_of_several=True)
                told += self._clashes.check(notice)
            told.append(notice)
        return told

    def _listen(self) -> None:
        self._flow.drain()
        streams = self._directory.streams()
        for feed in self._followed:
            if len(feed.choices(streams)) == 1:
                feed.look(streams)

    def _describe(self, sample: AnyArray) -> tuple[tuple[Column, ...], list[str]]:
        link, source = self._flow.link, _('stream "{name}"', name=self.name)
        return describe_columns(
            link.declared,
            link.stream.n_columns,
            self._options,
            sample.T,
            source,
            rate_hz=self.rate_hz,
        )

    def _shows_unit(self, sample: AnyArray) -> bool:
        """Whether there is enough, and it is not the constant that some amplifiers open with."""
        enough = len(sample) >= max(2, _UNIT_SAMPLE_S * self.rate_hz)
        moving = (sample[1:] != sample[:-1]) & np.isfinite(sample[1:])
        return enough and bool(np.mean(moving.mean(axis=0) > 0.3) > 0.3)

    def _check_unit_late(self) -> list[Notice]:
        if not self._unit_sample:
            return []
        sample = np.concatenate(self._unit_sample)[-round(self.rate_hz) :]
        self._unit_sample = None if self._shows_unit(sample) else [sample]
        notes = self._describe(sample)[1] if self._unit_sample is None else []
        return [Caution(note) for note in notes if note not in self.notes]

    def _correct_clock(self) -> None:
        if (correction := self._flow.link.correction()) is not None:
            self._flow.clock.correct(correction)

    def _chores(self, now: float) -> list[Notice]:
        flow, streams = self._flow, self._directory.streams()
        self._correct_clock()
        stale = self.age_s > self._stale_after and not flow.waiting
        link, notices = self._reconnector.look(streams, flow.link, self.age_s, stale, now)
        if link:
            if not self._told_lost:
                notices.append(self._loss())
            flow.switch(link)
            self._told_lost = False
            notices.append(
                Returned(_('Stream "{name}" is back. The gap is marked.', name=self.name))
            )
        for feed in self._followed:
            notices += feed.look(streams)
        if flow.clock.estimated and not self._told_clock and flow.link.correction() is not None:
            self._told_clock = True
            clock = _("Unix time") if abs(flow.clock.offset) > 1e9 else _("a clock of its own")
            text = _(
                'Stream "{name}" is stamped with {clock}. Its offset is estimated from arrival, '
                "and recorded.",
                name=self.name,
                clock=clock,
            )
            notices.append(Caution(text))
        return notices + self._rates.check(flow) + self._check_unit_late()

    def _loss(self) -> Lost:
        text = _(
            'Stream "{name}" is lost. Start it again as it was, and the session goes on.',
            name=self.name,
        )
        # liblsl counts its own end mark among them.
        if (stranded := self._flow.link.waiting() - 1) > 0:
            dropped = _(
                "Its last {count} samples had not been read, and LSL has dropped them.",
                count=stranded,
            )
            text = joined([text, dropped], " ")
        return Lost(text)


def _requests(notices: list[Notice]) -> list[Notice]:
    texts = (notice.text for notice in notices if isinstance(notice, OutsideMarker))
    asking = (text for text in texts if text.startswith(COMMAND_PREFIX))
    return [RemoteRequest(text.removeprefix(COMMAND_PREFIX)) for text in asking]

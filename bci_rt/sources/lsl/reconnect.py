"""Waiting for a lost stream, and making sure that what comes back is the same one."""

from bci_rt.core.messages import _, joined
from bci_rt.core.remedies import AcceptRestart
from bci_rt.sources.lsl.discovery import FoundStream, likely_eeg, named
from bci_rt.sources.lsl.link import Link
from bci_rt.sources.lsl.notices import Caution, Notice

#: A newcomer must send for this long, so that a second one, or the old stream, can show itself.
_SETTLE_S = 0.6
#: A connection can die without closing. After this much silence, a second one is tried.
_SILENT_S = 3.0
#: A namesake is another source if the session's own stream sends for this long beside it.
_BESIDE_S = 1.0


class Reconnector:
    """Looks for the session's stream under a new connection. Never blocks."""

    def __init__(self, link: Link, *, any_id: bool = False) -> None:
        self._any_id, self._accepted = any_id, ""
        #: A stream that differs only in its source id, and waits for the operator's word.
        self.offered: FoundStream | None = None
        self._stream, self._declared = link.stream, link.declared
        self._used = {link.stream.uid}
        self._first_seen: dict[str, float] = {}
        self._refused: set[str] = set()
        self._told: set[str] = set()
        self._trial: Link | None = None
        self._sending_since: float | None = None

    def look(
        self, streams: list[FoundStream], link: Link, silent_s: float, stale: bool, now: float
    ) -> tuple[Link | None, list[Notice]]:
        """A connection to take over from ``link``, once there is one that can be trusted."""
        namesakes = named(streams, self._stream.name)
        others = [s for s in likely_eeg([*namesakes, self._stream]) if s.uid not in self._used]
        notices = self._refuse_rivals(others, now - silent_s, now)
        if not stale:
            self.close()
            return None, notices
        choices = [stream for stream in others if stream.uid not in self._refused]
        for stream in choices:
            notices += self._refuse(stream, self._difference(stream))
        choices = [stream for stream in choices if stream.uid not in self._refused]
        if len(choices) > 1:
            self.close()
            return None, notices + self._tell_of_twins(choices)
        if not choices and (link.lost or silent_s > _SILENT_S):
            choices = [stream for stream in namesakes if stream.uid == link.stream.uid]
        if not choices:
            self.close()
        return self._try(choices[0], now, notices) if choices else None, notices

    def accept(self) -> None:
        if self.offered:
            self._accepted = self.offered.uid

    def close(self) -> None:
        if self._trial:
            self._trial.close()
        self._trial = self._sending_since = self.offered = None

    def _try(self, stream: FoundStream, now: float, notices: list[Notice]) -> Link | None:
        if self._trial and (self._trial.lost or self._trial.stream.uid != stream.uid):
            self.close()
        trial = self._trial = self._trial or Link(stream)
        trial.correction()
        if not trial.ready():
            return None
        if trial.declared != self._declared:
            notices += self._refuse(stream, _("other channel names, order or units"))
            self.close()
            return None
        if not (self._any_id or stream.uid == self._accepted or stream.same_source(self._stream)):
            notices += self._offer(stream)
            return None
        if self.offered:
            # What it sent while the operator decided is old, so the connection starts anew.
            self.close()
            return None
        if self._sending_since is None and trial.waiting():
            self._sending_since = now
        if self._sending_since is None or now - self._sending_since < _SETTLE_S:
            return None
        self._used.add(stream.uid)
        self._stream, self._trial, self._sending_since, self.offered = stream, None, None, None
        return trial

    def _offer(self, stream: FoundStream) -> list[Notice]:
        if self.offered:
            return []
        self.offered = stream
        back = _(
            'Stream "{name}" is back with source id "{new}" in place of "{old}", and all else as '
            "before. It is not used yet, since it could be another person's.",
            name=stream.name,
            new=stream.source_id,
            old=self._stream.source_id,
        )
        return [Caution(joined([back, AcceptRestart()], " "))]

    def _difference(self, stream: FoundStream) -> str:
        ours = self._stream
        if stream.host != ours.host:
            return _("{origin} in place of {origin2}", origin=stream.origin, origin2=ours.origin)
        if stream.rate_hz != ours.rate_hz:
            return _(
                "a rate of {rate_hz:g} Hz in place of {rate_hz2:g} Hz",
                rate_hz=stream.rate_hz,
                rate_hz2=ours.rate_hz,
            )
        if stream.n_columns != ours.n_columns:
            return _(
                "{n_columns} columns in place of {n_columns2}",
                n_columns=stream.n_columns,
                n_columns2=ours.n_columns,
            )
        if stream.format != ours.format:
            return _(
                "{format} values in place of {format2}", format=stream.format, format2=ours.format
            )
        return ""

    def _refuse(self, stream: FoundStream, difference: str) -> list[Notice]:
        if not difference:
            return []
        self._refused.add(stream.uid)
        text = _(
            'Stream "{name}" is back with {difference}, so it is not used. Start it as it '
            "was before, or stop the session and begin a new one.",
            name=stream.name,
            difference=difference,
        )
        return [Caution(text)]

    def _refuse_rivals(self, others: list[FoundStream], heard: float, now: float) -> list[Notice]:
        """Some programs give every amplifier one source id, so that alone proves nothing."""
        notices: list[Notice] = []
        for stream in others:
            first_seen = self._first_seen.setdefault(stream.uid, now)
            if heard - first_seen > _BESIDE_S and stream.uid not in self._refused:
                self._refused.add(stream.uid)
                text = _(
                    'Another stream is also named "{name}" ({origin}). This session will '
                    "never use it. Rename it before the next one.",
                    name=stream.name,
                    origin=stream.origin,
                )
                notices.append(Caution(text))
        return notices

    def _tell_of_twins(self, twins: list[FoundStream]) -> list[Notice]:
        if (uids := {stream.uid for stream in twins}) <= self._told:
            return []
        self._told |= uids
        text = _(
            '{count} streams are now named "{name}", and nothing tells them apart, so '
            "none is used. Close all but this participant's.",
            count=len(twins),
            name=self._stream.name,
        )
        return [Caution(text)]

"""Staying with a further stream of one name, beside the EEG's."""

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.sources.lsl.discovery import FoundStream, ambiguous, named
from bci_rt.sources.lsl.link import Link
from bci_rt.sources.lsl.notices import Caution, Notice


class FollowedStream:
    """Follows the stream of one name, which may come late, leave and come back."""

    def __init__(self, name: str, host: str | None = None) -> None:
        self.name = name
        self._host = host
        self._link: Link | None = None
        self._first: FoundStream | None = None
        self._refused: set[str] = set()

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
            self._link, self._first = Link(choices[0]), choices[0]
            self._connected()
        elif (uids := {stream.uid for stream in choices}) - self._refused:
            self._refused |= uids
            problem = (
                ambiguous(self.name, choices) if len(choices) > 1 else _("It has another host.")
            )
            return [Caution(self._not_recorded(problem))]
        return []

    def settle(self, streams: list[FoundStream]) -> list[Notice]:
        """At the end of the opening scan, let go of a stream that turned out to have a namesake."""
        if len(self.choices(streams)) > 1:
            self.close()
            self._first = None
        return self.look(streams)

    def close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None

    def _connected(self) -> None:
        """Forget whatever belonged to the connection before."""

    def _not_recorded(self, problem: str | InputError) -> str:
        return _('Stream "{name}" is not recorded. {problem}', name=self.name, problem=problem)

"""Whose a study's session of releases 0.1.0 and 0.2.0 is. It carries only a code."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Protocol, TypeVar

from bci_rt.storage.heading import Heading


class Logged(Protocol):
    """An entry of the study's log."""

    @property
    def time(self) -> datetime: ...
    @property
    def person(self) -> str: ...
    @property
    def step(self) -> str: ...
    @property
    def files(self) -> tuple[str, ...]: ...
    @property
    def item(self) -> str: ...


E = TypeVar("E", bound=Logged)


def old_owner(
    heading: Heading, names: Collection[str], enrolled: Sequence[E], starts: Mapping[str, list[E]]
) -> tuple[str | None, E | None]:
    """The person that a session was recorded for, and the log's entry for its start.

    A session that is older than its code's enrolment is nobody's. The log has then lost the
    enrolment that it was recorded under, and the code was given out again, perhaps in another arm.

    Parameters
    ----------
    heading, names
        The session, and the names of the folders that hold it.
    enrolled
        The old enrolments of its code. Two versions of a log can each have one.
    starts
        The logged starts of each of those people.
    """
    began, step = heading.started.timestamp(), heading.tags.get("step")
    tries = [e for own in starts.values() for e in own if e.step == step and not e.item]

    def likeliness(entry: E) -> tuple[bool, bool, float]:
        return entry.time.timestamp() <= began, entry.files[0] in names, entry.time.timestamp()

    start = max(tries, key=likeliness, default=None)
    if start and start.time.timestamp() <= began:
        return start.person, start
    before = [entry for entry in enrolled if entry.time.timestamp() <= began]
    if len(before) == 1:
        return before[0].person, None
    # A clock may have been put back between the log's entry and the recording.
    return (start.person, start) if start and start.files[0] in names else (None, None)

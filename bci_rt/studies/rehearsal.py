"""A study that has only ever been run as a rehearsal, in which practice moves the plan on."""

from contextlib import suppress
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.storage.meta import read_meta
from bci_rt.studies.log import Log

#: The note on the log's entry for a session that was started as a rehearsal.
REHEARSAL = "rehearsal"


def rehearsed(sessions: Path, log: Log) -> set[str]:
    """The names of the practice sessions that count. The first real session leaves none."""
    started = log.entries("started")
    names = {name for entry in started if entry.note == REHEARSAL for name in entry.files}
    for entry in started if names else ():
        for name in set(entry.files) - names:
            with suppress(InputError):
                if not read_meta(sessions / entry.participant / name).practice:
                    return set()
    return names

"""What a session knows about its recording that an analysis can use. The arm is never read."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from bci_rt.analysis.eeg.sides import Side
from bci_rt.storage.session import is_session, open_session
from bci_rt.studies.people import attributed

_SIDES: dict[str | None, Side] = {"left": "left", "right": "right"}


@dataclass(frozen=True)
class Origin:
    """All of it is unknown for a plain recording."""

    participant: str = ""
    visit: str = ""
    protocol: str = ""
    started: datetime | None = None
    days_since_stroke: int | None = None
    #: The hemisphere with the lesion, as the study has it.
    affected: Side | None = None
    #: Channels that the protocol left out.
    exclude: tuple[str, ...] = ()
    #: The paths of the pictures that were shown.
    pictures: tuple[str, ...] = ()


def read_origin(path: Path) -> Origin:
    """The origin of a session folder or a recording."""
    if not is_session(path):
        return Origin()
    meta = attributed(path, open_session(path).meta)
    stroke = meta.tags.get("stroke_date")
    return Origin(
        participant=meta.tags.get("participant", ""),
        visit=meta.tags.get("visit", ""),
        protocol=meta.protocol.name,
        started=meta.started,
        days_since_stroke=(meta.started.date() - date.fromisoformat(stroke)).days
        if stroke
        else None,
        affected=_SIDES.get(meta.tags.get("affected_hemisphere")),
        exclude=tuple(meta.protocol.exclude),
        pictures=meta.pictures,
    )

"""What a session knows about its recording that an analysis can use. The arm is never read."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from bci_rt.analysis.eeg.epochs import WHOLE, Span
from bci_rt.analysis.eeg.sides import Side
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.stats.roles import GROUPS
from bci_rt.protocol.schema import Protocol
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
    #: The hand that the trials cued, and whether they were a calibration's.
    hand: Side | None = None
    calibration: bool = False
    #: Where trials were decided early: the part of the imagery that comes before any movement.
    unmoved_s: Span | None = None
    #: The share of ERD trials to drop, where its study sets one.
    drop: float | None = None
    #: What the file's name says: its condition, and any fields but that, the person and the visit.
    condition: str = ""
    fields: tuple[tuple[str, str], ...] = ()

    @property
    def group(self) -> str:
        return next((value for name, value in self.fields if name.casefold() in GROUPS), "")

    @property
    def stage(self) -> str:
        """What is averaged apart, besides condition and group. A study's repeats are one stage."""
        stem, dash, number = self.visit.rpartition("-")
        visit = stem if self.protocol and dash and number.isdecimal() else self.visit
        others = (value for name, value in self.fields if name.casefold() not in GROUPS)
        return " ".join(filter(None, [visit, *others]))

    def prepared(self, preparation: Preparation, name: str) -> Preparation:
        """With what the session knows, and without the review of other recordings than ``name``."""
        if not preparation.channels:
            preparation = replace(preparation, exclude=(*preparation.exclude, *self.exclude))
        if (removal := preparation.removal) and removal.reviewed is not None:
            own = {name: removal.reviewed.get(name, {})}
            preparation = replace(preparation, removal=replace(removal, reviewed=own))
        return preparation

    def condition_name(self, found: str, count: int) -> str:
        """The name in the tables of one of ``count`` conditions that an analysis found."""
        if not self.condition:
            return found
        return self.condition if count == 1 or found == WHOLE else f"{self.condition}-{found}"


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
        hand=_SIDES.get(meta.identity.limb),
        calibration=meta.protocol.cues_a_hand and not meta.protocol.control,
        unmoved_s=_unmoved_s(meta.protocol),
    )


def _unmoved_s(protocol: Protocol) -> Span | None:
    """The decoder's first window. Every trial has it, so using it selects none of them."""
    control, decoder = protocol.control, protocol.decoder
    if not (control and decoder and control.rule == "mean" and control.early):
        return None
    start_s = decoder.skip.get("imagery", decoder.skip_other)
    return start_s, start_s + decoder.window

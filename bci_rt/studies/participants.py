"""Coded participants, and their place in the allocation list."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.text.dates import day_and_month, parse_date
from bci_rt.protocol.chance import Chance
from bci_rt.studies.log import Log, Side
from bci_rt.studies.plan import Arm, Plan

_RESERVED_BY_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_SIDES: dict[str, Side] = {
    **dict.fromkeys(("left", "l", "izquierda", "izquierdo", "izq"), "left"),
    **dict.fromkeys(("right", "r", "derecha", "derecho", "der"), "right"),
}


@dataclass(frozen=True)
class Participant:
    """What the operator may know about a person. The arm is not part of it."""

    code: str
    #: The place in the order of enrolment, from 1.
    number: int
    enrolled: date
    #: The paretic hand, which the arrow points to.
    affected_hand: Side | None
    stroke_date: date | None
    #: The order of visits in a crossover, or "".
    sequence: str
    withdrawn: bool

    @property
    def affected_hemisphere(self) -> Side | None:
        """The side of the lesion, taken to be opposite the paretic hand."""
        return self.affected_hand and ("left" if self.affected_hand == "right" else "right")

    def __str__(self) -> str:
        """The code with its details in words, so that a wrong side or month is noticed."""
        details = []
        if self.affected_hand:
            details.append(
                _("paretic left hand, right hemisphere")
                if self.affected_hand == "left"
                else _("paretic right hand, left hemisphere")
            )
        if day := self.stroke_date:
            details.append(_("stroke on {day} {year}", day=day_and_month(day), year=day.year))
        if self.sequence:
            details.append(self.sequence)
        if not details:
            return self.code
        return _("{code} ({details})", code=self.code, details=joined(details, "; "))


def read_participants(log: Log) -> list[Participant]:
    withdrawn = {entry.participant for entry in log.entries("withdrawn")}
    details = {entry.participant: entry for entry in log.entries("enrolled", "corrected")}
    return [
        Participant(
            code=entry.participant,
            number=number,
            enrolled=entry.time.date(),
            affected_hand=details[entry.participant].affected_hand,
            stroke_date=details[entry.participant].stroke_date,
            sequence=entry.sequence,
            withdrawn=entry.participant in withdrawn,
        )
        for number, entry in enumerate(log.entries("enrolled"), 1)
    ]


def allocate(plan: Plan, seed: int, number: int) -> tuple[Arm, str]:
    """The arm and the sequence of the ``number``-th participant, from permuted blocks."""
    chance, cells = Chance(seed), plan.cells
    allocated: list[tuple[Arm, str]] = []
    while len(allocated) < number:
        allocated += chance.shuffled(cells * (chance.choice(plan.block_sizes) // len(cells)))
    return allocated[number - 1]


def free_code(taken: Sequence[str]) -> str:
    """The first of P01, P02, ... that is not among the upper-case codes ``taken``."""
    return next(code for n in count(1) if (code := f"P{n:02}") not in taken)


def check_code(code: str) -> str:
    """``code`` trimmed, if it can name a folder on every system."""
    code = code.strip()
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,23}", code):
        raise InputError(
            _('"{code}" cannot be a participant\'s code.', code=code),
            _(
                'Use up to 24 unaccented letters, digits, "-" and "_", such as P01, and never a '
                "name."
            ),
        )
    if _RESERVED_BY_WINDOWS.fullmatch(code):
        raise InputError(
            _('Windows does not allow a folder named "{code}".', code=code), _("Use another code.")
        )
    return code


def check_details(
    plan: Plan | None, affected_hand: str | None, stroke_date: str | date | None
) -> tuple[Side | None, date | None]:
    """The paretic hand and the stroke's date, from what was typed."""
    hand = (affected_hand or "").strip().casefold()
    if hand and hand not in _SIDES:
        raise InputError(
            _('The affected hand cannot be "{affected_hand}".', affected_hand=affected_hand),
            _("Give left or right."),
        )
    if isinstance(stroke_date, str):
        order = plan.dates if plan else None
        stroke_date = parse_date(stroke_date, order) if stroke_date.strip() else None
    if stroke_date and not date(1900, 1, 1) <= stroke_date <= date.today():
        raise InputError(
            _("The stroke's date cannot be {stroke_date}.", stroke_date=stroke_date),
            _("Give a date from 1900 to today."),
        )
    if plan and plan.stroke and not (hand and stroke_date):
        raise InputError(
            _("This study needs the affected hand and the stroke's date."),
            _("Give both. The hand is the paretic one, opposite the lesion."),
        )
    return _SIDES.get(hand), stroke_date

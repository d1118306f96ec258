"""A person's code and details, and a participant's place in the allocation list."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from pydantic import Field

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.settings import Settings, validate
from bci_rt.core.text.dates import day_and_month, parse_date
from bci_rt.protocol.chance import Chance
from bci_rt.protocol.fields import Language
from bci_rt.studies.entry import Side
from bci_rt.studies.plan import Arm, Plan
from bci_rt.studies.records import Records

_RESERVED_BY_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_SIDES = {
    **dict.fromkeys(("left", "l", "izquierda", "izquierdo", "izq"), "left"),
    **dict.fromkeys(("right", "r", "derecha", "derecho", "der"), "right"),
}
_SPELLINGS = {
    "affected_hand": _SIDES,
    "attends": _SIDES,
    "affected_leg": _SIDES | {"ambas": "both"},
    "sex": {"f": "female", "mujer": "female", "hombre": "male", "otro": "other"},
}


class Details(Settings):
    """What is known of a person. None is also a detail that is in dispute."""

    #: The paretic hand, which the arrow points to.
    affected_hand: Side | None = None
    affected_leg: Literal["left", "right", "both"] | None = None
    stroke_date: date | None = None
    #: In years, when it was entered.
    age: int | None = Field(default=None, ge=0, le=120)
    sex: Literal["female", "male", "other"] | None = None
    diagnosis: str | None = Field(default=None, max_length=200)
    #: For their screens and their summary.
    language: Language | None = None
    #: With neglect, the side that their screens' content is moved toward.
    attends: Side | None = None


@dataclass(frozen=True)
class Participant:
    """What the operator may know about a person in a study. The arm is not part of it."""

    #: Their permanent identity. The code is a label, which can change.
    id: str
    code: str
    #: The place in the allocation list, from 1.
    number: int
    enrolled: date
    details: Details
    #: The order of visits in a crossover, or "".
    sequence: str
    withdrawn: bool

    @property
    def affected_hand(self) -> Side | None:
        return self.details.affected_hand

    @property
    def stroke_date(self) -> date | None:
        return self.details.stroke_date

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


def read_details(records: Records, person: str) -> Details:
    keys = (key for key in records.keys(person) if key in Details.model_fields)
    return Details.model_validate({key: records.value(person, key) for key in keys})


def read_participant(records: Records, person: str) -> Participant:
    entry = records.people[person]
    return Participant(
        id=person,
        code=records.code(person),
        number=entry.place,
        enrolled=entry.time.date(),
        details=read_details(records, person),
        sequence=entry.sequence,
        withdrawn=bool(records.entries("withdrawn", person=person)),
    )


def allocate(plan: Plan, seed: int, number: int) -> tuple[Arm, str]:
    """The arm and the sequence of the ``number``-th participant, from permuted blocks."""
    chance, cells = Chance(seed), plan.cells
    allocated: list[tuple[Arm, str]] = []
    while len(allocated) < number:
        allocated += chance.shuffled(cells * (chance.choice(plan.block_sizes) // len(cells)))
    return allocated[number - 1]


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


def check_details(plan: Plan | None, typed: Mapping[str, Any]) -> Details:
    """A person's details, from what was typed. Empty text is a detail that is not known."""
    given = {k: v.strip() or None if isinstance(v, str) else v for k, v in typed.items()}
    hand = given.get("affected_hand")
    if hand and hand.casefold() not in _SIDES:
        raise InputError(
            _('The affected hand cannot be "{affected_hand}".', affected_hand=hand),
            _("Give left or right."),
        )
    for key, spellings in _SPELLINGS.items():
        if word := given.get(key):
            given[key] = spellings.get(word.casefold(), word.casefold())
    if isinstance(written := given.get("stroke_date"), str):
        given["stroke_date"] = parse_date(written, plan.dates if plan else None)
    details = validate(Details, given, _("The details"))
    if (day := details.stroke_date) and not date(1900, 1, 1) <= day <= date.today():
        raise InputError(
            _("The stroke's date cannot be {stroke_date}.", stroke_date=day),
            _("Give a date from 1900 to today."),
        )
    if plan and plan.stroke and not (hand and day):
        raise InputError(
            _("This study needs the affected hand and the stroke's date."),
            _("Give both. The hand is the paretic one, opposite the lesion."),
        )
    return details

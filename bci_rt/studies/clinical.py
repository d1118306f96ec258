"""A study's clinical entries: scores, strength tries and MEP summaries, by participant and visit.

Each participant has one file, ``clinical/<code>.json``, in the study's folder.
"""

import datetime
import json
import math
import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bci_rt.core.clinical_scales import MEASURES, VISITS
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined, later
from bci_rt.core.settings import S, Settings, validate
from bci_rt.core.terms import quoted
from bci_rt.core.versioned import read_versioned
from bci_rt.core.writing import write_atomically

FORMAT_VERSION = 1
MAX_VARIATION = 0.15
MAX_TRIES = 10


#: A number, or for grip and pinch the tries in order. None removes the value.
Value = float | Sequence[float] | None


@dataclass(frozen=True)
class Strength:
    """The tries that count, after the 15% rule."""

    counted: tuple[float, ...]
    mean: float
    #: The sample standard deviation over the mean.
    variation: float
    #: Which try, from 1, has to be repeated; None when the tries agree.
    repeat: int | None

    @property
    def problem(self) -> str | None:
        """What the therapist still has to do, as a sentence."""
        if self.repeat is not None:
            return _(
                "The tries vary by {variation:.1%}, over the limit of {max_variation:.0%}. Repeat "
                "try {repeat} and add the result as a further try.",
                variation=self.variation,
                max_variation=MAX_VARIATION,
                repeat=self.repeat,
            )
        return _("There are only two tries. Add the third.") if len(self.counted) == 2 else None


class VisitEntry(Settings):
    """What was entered for one visit, by the keys of `MEASURES`."""

    date: datetime.date | None = None
    values: dict[str, float | tuple[float, ...]] = {}  # noqa: RUF012

    def value(self, key: str) -> float | None:
        """The number that stands for ``key``: for strength, the mean of the tries that count."""
        entered = self.values.get(key)
        return judge_tries(entered).mean if isinstance(entered, tuple) else entered

    def problems(self) -> list[str]:
        """A sentence for each strength measure that does not yet meet the 15% rule."""
        return [
            _("{title}: {problem}", title=MEASURES[key].title, problem=problem)
            for key, entered in self.values.items()
            if isinstance(entered, tuple) and (problem := judge_tries(entered).problem)
        ]


class _File(Settings):
    format_version: int
    visits: dict[Literal["pre", "mid", "post"], VisitEntry]


def judge_tries(tries: Sequence[float]) -> Strength:
    """Apply the 15% rule. Each try after the third replaces the one farthest from the mean.

    A single number is taken as a mean that was worked out elsewhere.
    """
    counted = dict(enumerate(tries[:3], start=1))
    for number, repeated in enumerate(tries[3:], start=4):
        del counted[_farthest(counted)]
        counted[number] = repeated
    values = tuple(counted.values())
    mean = statistics.fmean(values)
    variation = statistics.stdev(values) / mean if mean and len(values) > 1 else 0.0
    too_varied = len(values) == 3 and round(variation, 9) > MAX_VARIATION
    return Strength(values, mean, variation, _farthest(counted) if too_varied else None)


def check_value(key: str, value: float | Sequence[float]) -> float | tuple[float, ...]:
    """``value`` as it is stored, or an `InputError` that gives the measure's range."""
    if key not in MEASURES:
        raise InputError(
            _('"{key}" is not a clinical measure.', key=key),
            _("Use {measures}.", measures=", ".join(MEASURES)),
        )
    measure = MEASURES[key]
    numbers = tuple(map(float, value if isinstance(value, Sequence) else [value]))
    most = MAX_TRIES if measure.kind == "strength" else 1
    if not 1 <= len(numbers) <= most:
        wanted = _("three tries, and at most {most}", most=most) if most > 1 else _("one number")
        raise InputError(
            _("{title} has {count} values.", title=measure.title, count=len(numbers)),
            _("Give {wanted}.", wanted=wanted),
        )
    whole = measure.kind == "score"
    for number in numbers:
        if not 0 <= number <= measure.maximum or (whole and number != math.floor(number)):
            raise InputError(
                _("{title} cannot be {number:g}.", title=measure.title, number=number),
                _(
                    later("Give a whole number from 0 to {most:g} {unit}.")
                    if whole
                    else later("Give a number from 0 to {most:g} {unit}."),
                    most=measure.maximum,
                    unit=measure.unit,
                ),
            )
    return numbers if measure.kind == "strength" else numbers[0]


def read_entered(schema: type[S], path: Path, newest: int) -> S:
    """A JSON file of what was typed in about a person, in a format version up to ``newest``."""
    remedy = _("Restore it from a copy, or delete it and enter it again.")
    damaged = joined([_('"{path}" is damaged.', path=path), remedy])
    return validate(schema, read_versioned(path, newest, damaged), quoted(path))


def read_entries(study: Path, participant: str) -> dict[str, VisitEntry]:
    """The participant's entries in visit order; visits with nothing entered are left out."""
    path = _path(study, participant)
    if not path.exists():
        return {}
    stored = read_entered(_File, path, FORMAT_VERSION).visits
    try:
        return {
            visit: _changed(VisitEntry(), entry.values, entry.date)
            for visit, entry in sorted(stored.items(), key=lambda item: VISITS.index(item[0]))
        }
    except InputError as error:
        raise InputError(_('"{path}": {error}', path=path, error=error)) from None


def enter(
    study: Path,
    participant: str,
    visit: str,
    values: Mapping[str, Value],
    date: datetime.date | None = None,
) -> VisitEntry:
    """Save ``values`` for one visit, leaving its other measures as they are.

    Nothing is saved if a value is out of range. Tries that break the 15% rule are saved, since
    they were measured; show the result's `VisitEntry.problems`.
    """
    entries = with_values(read_entries(study, participant), visit, values, date)
    write_entries(study, participant, entries)
    return entries[visit]


def with_values(
    entries: Mapping[str, VisitEntry],
    visit: str,
    values: Mapping[str, Value],
    date: datetime.date | None = None,
) -> dict[str, VisitEntry]:
    """``entries`` with one visit changed and checked, without saving."""
    if visit not in VISITS:
        raise InputError(
            _('There is no visit "{visit}".', visit=visit),
            _("Use {visits}.", visits=", ".join(VISITS)),
        )
    return {**entries, visit: _changed(entries.get(visit, VisitEntry()), values, date)}


def write_entries(study: Path, participant: str, entries: Mapping[str, VisitEntry]) -> None:
    """Replace the participant's entries."""
    path = _path(study, participant)
    path.parent.mkdir(exist_ok=True)
    visits = {v: entries[v].model_dump(mode="json") for v in VISITS if v in entries}
    content = {"format_version": FORMAT_VERSION, "visits": visits}
    write_atomically(path, json.dumps(content, indent=2) + "\n")


def _changed(
    entry: VisitEntry, values: Mapping[str, Value], date: datetime.date | None
) -> VisitEntry:
    merged = {**entry.values, **values}
    checked = {key: check_value(key, value) for key, value in merged.items() if value is not None}
    return VisitEntry(date=date or entry.date, values=checked)


def _farthest(tries: Mapping[int, float]) -> int:
    mean = statistics.fmean(tries.values())
    return max(tries, key=lambda number: round(abs(tries[number] - mean), 9))


def _path(study: Path, participant: str) -> Path:
    if not re.fullmatch(r"\w[\w.-]*", participant):
        raise InputError(
            _('"{participant}" is not a participant code.', participant=participant),
            _('Use letters, digits, "-" and "_".'),
        )
    return study / "clinical" / f"{participant}.json"

"""Clinical entries: scores, strength tries and MEP summaries, by person and visit."""

import datetime
import re
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from bci_rt.core.clinical_scales import (
    FOLLOW_UP,
    MEASURES,
    VISITS,
    Entered,
    Measure,
    measures_of,
)
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings
from bci_rt.studies.home import required_reason
from bci_rt.studies.journal import Draft, Journal
from bci_rt.studies.participants import read_details
from bci_rt.studies.plan import NAME_PATTERN, PLAN, read_plan
from bci_rt.studies.records import Records

MAX_VARIATION = 0.15
DATE = "date"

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
    """What was entered for one visit, by the keys of the measures."""

    date: datetime.date | None = None
    values: dict[str, Entered] = {}  # noqa: RUF012
    #: The measures with two values in the journal. They are left out of ``values`` until settled.
    disputed: tuple[str, ...] = ()

    def value(self, key: str) -> float | None:
        """The number that stands for ``key``: for strength, the mean of the tries that count."""
        entered = self.values.get(key)
        return judge_tries(entered).mean if isinstance(entered, tuple) else entered

    def problems(self) -> list[str]:
        """A sentence for each value in dispute, and each strength that breaks the 15% rule."""
        disputes = [
            _("{title} has two values in the records, and neither is used.", title=title_of(key))
            for key in self.disputed
        ]
        return disputes + [
            _("{title}: {problem}", title=title_of(key), problem=problem)
            for key, entered in self.values.items()
            if isinstance(entered, tuple) and (problem := judge_tries(entered).problem)
        ]


def title_of(key: str, measures: Mapping[str, Measure] = MEASURES) -> str:
    """A measure's title. One that is no longer defined goes by its key."""
    if key == DATE:
        return _("Date")
    return measures[key].title if key in measures else key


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


def check_value(
    key: str, value: float | Sequence[float], measures: Mapping[str, Measure] = MEASURES
) -> Entered:
    """``value`` as it is stored, or an `InputError` that gives the measure's range."""
    if key not in measures:
        raise InputError(
            _('"{key}" is not a clinical measure.', key=key),
            _("Use {measures}.", measures=", ".join(measures)),
        )
    return measures[key].checked(value)


def read_entries(home: Path, code: str) -> dict[str, VisitEntry]:
    """A person's entries in visit order; visits with nothing entered are left out."""
    records = Journal(home).read()
    return entries_of(records, records.find(code))


def entries_of(records: Records, person: str) -> dict[str, VisitEntry]:
    """The same, from records that have been read, and by the person's permanent id."""
    visits: dict[str, dict[str, list[Any]]] = defaultdict(dict)
    for name in records.keys(person):
        if name.startswith("score:") and (values := records.values(person, name)) != [None]:
            __, visit, key = name.split(":")
            visits[visit][key] = values
    entries, usual = {}, list(MEASURES)
    for visit, fields in visits.items():
        keys = sorted(
            fields, key=lambda key: (usual.index(key) if key in usual else len(usual), key)
        )
        agreed = {key: fields[key][0] for key in keys if len(fields[key]) == 1}
        disputed = tuple(key for key in keys if key not in agreed)
        entries[visit] = VisitEntry(date=agreed.pop(DATE, None), values=agreed, disputed=disputed)
    by_name = sorted(entries.items(), key=lambda item: (_rank(item[0]), item[0]))
    if all(entry.date for entry in entries.values()):
        by_name.sort(key=lambda item: str(item[1].date))
    return dict(by_name)


def enter(
    home: Path,
    code: str,
    visit: str,
    values: Mapping[str, Value],
    date: datetime.date | None = None,
    *,
    reason: str = "",
    by: str | None = None,
    shown: VisitEntry | None = None,
) -> VisitEntry:
    """Save ``values`` for one visit, leaving its other measures as they are.

    Nothing is saved if a value is out of range or the date is impossible. Tries that break the
    15% rule are saved, since they were measured; show the result's `VisitEntry.problems`.

    Parameters
    ----------
    reason, by
        For the audit trail. ``by`` is by default whoever is operating.
    shown
        What a form showed when it was opened. Only what differs from that is saved, so whatever
        others have entered since then stays. A change to a shown value needs a ``reason``.
    """
    journal = Journal(home)
    with journal.alone():
        records = journal.read()
        person = records.find(code)
        entries = entries_of(records, person)
        if shown is not None:
            now = entries.get(visit, VisitEntry())
            values, date = _edited(home, shown, now, values, date, reason)
        changed = with_values(records, person, entries, visit, values, date)
        drafts = score_changes(
            records, person, changed, {visit: [*values, *([DATE] if date else [])]}
        )
        if drafts:
            journal.append_all([{**draft, "note": reason.strip(), "by": by} for draft in drafts])
    return read_entries(home, code).get(visit, VisitEntry())


def with_values(
    records: Records,
    person: str,
    entries: Mapping[str, VisitEntry],
    visit: str,
    values: Mapping[str, Value],
    date: datetime.date | None = None,
) -> dict[str, VisitEntry]:
    """``entries`` with one visit changed and checked, without saving."""
    if visit not in entries:
        check_visit(records.folder, visit, dated=date is not None)
    old, measures = entries.get(visit, VisitEntry()), measures_of(records.folder)
    kept = {key: value for key, value in old.values.items() if key not in values}
    new = {k: check_value(k, v, measures) for k, v in values.items() if v is not None}
    changed = {**entries, visit: VisitEntry(date=date or old.date, values=kept | new)}
    if date:
        _check_date(visit, changed, read_details(records, person).stroke_date)
    return changed


def score_changes(
    records: Records, person: str, entries: Mapping[str, VisitEntry], given: Mapping[str, list[str]]
) -> list[Draft]:
    """The journal entries that make the ``given`` keys of each visit what ``entries`` has."""
    drafts: list[Draft] = []
    for visit, keys in given.items():
        entry = entries[visit].model_dump(mode="json")
        wanted = {
            f"score:{visit}:{k}": entry[k] if k == DATE else entry["values"].get(k) for k in keys
        }
        changes = {k: v for k, v in wanted.items() if (records.values(person, k) or [None]) != [v]}
        if changes:
            drafts.append({"action": "scored", "person": person, "changes": changes})
    return drafts


def _edited(
    home: Path,
    shown: VisitEntry,
    now: VisitEntry,
    values: Mapping[str, Value],
    date: datetime.date | None,
    reason: str,
) -> tuple[dict[str, Value], datetime.date | None]:
    """What the user of a form changed. It is refused if someone else changed it too."""
    measures = measures_of(home)
    typed: dict[str, Any] = {
        key: None if value is None else check_value(key, value, measures)
        for key, value in values.items()
    }
    before, present = ({**entry.values, DATE: entry.date} for entry in (shown, now))
    # A form fills in today's date by itself, which must not displace one that was entered.
    if date and (shown.date or not now.date):
        typed[DATE] = date
    edited = {key: value for key, value in typed.items() if value != before.get(key)}
    for key, value in edited.items():
        if present.get(key) not in (before.get(key), value):
            raise InputError(
                _(
                    "Someone has changed {title} since this form was opened.",
                    title=title_of(key, measures),
                ),
                _("Close the form, and open it again to see the new value."),
            )
        if before.get(key) is not None or key in now.disputed:
            required_reason(reason)
    return edited, edited.pop(DATE, None)


def check_visit(home: Path, visit: str, *, dated: bool) -> None:
    """A name of the clinic's own needs a date, so that a misspelt one makes no new visit."""
    known = [*VISITS, FOLLOW_UP]
    if (home / PLAN).is_file():
        planned = read_plan(home / PLAN).visits
        known += [name for one in planned for name in (*one.names, one.clinical) if name]
    if not (re.fullmatch(NAME_PATTERN, visit) and (dated or visit in known)):
        raise InputError(
            _('There is no visit "{visit}".', visit=visit),
            _(
                "Use {visits}, or give a date with a new name in lower case, such as month-6.",
                visits=", ".join([*VISITS, FOLLOW_UP]),
            ),
        )


def _check_date(
    visit: str, entries: Mapping[str, VisitEntry], stroke: datetime.date | None
) -> None:
    day, earliest = entries[visit].date, stroke or datetime.date(1900, 1, 1)
    if day and not earliest <= day <= datetime.date.today():
        raise InputError(
            _("The assessment's date cannot be {day}.", day=day),
            _("Give a date from the stroke ({stroke}) to today.", stroke=stroke)
            if stroke
            else _("Give a date from 1900 to today."),
        )
    dated = [(name, entries[name].date) for name in (*VISITS, FOLLOW_UP) if name in entries]
    for (first, one), (second, other) in pairwise((name, on) for name, on in dated if on):
        if one > other and visit in (first, second):
            raise InputError(
                _(
                    'The visit "{first}" ({one}) would come after "{second}" ({other}).',
                    first=first,
                    one=one,
                    second=second,
                    other=other,
                ),
                _("Correct one of the two dates."),
            )


def _rank(visit: str) -> int:
    """A clinic's own visits are taken to lie before the last assessment, unless they follow up."""
    if visit.startswith(FOLLOW_UP):
        return 3
    return VISITS.index(visit) if visit in VISITS else 1


def _farthest(tries: Mapping[int, float]) -> int:
    mean = statistics.fmean(tries.values())
    return max(tries, key=lambda number: round(abs(tries[number] - mean), 9))

"""The audit trail: each entry of the journal, with who made it, when, what changed and why."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bci_rt.core.clinical_scales import Measure, measures_of
from bci_rt.core.messages import _, decimal, joined, language_name, languages, later, when
from bci_rt.core.terms import term
from bci_rt.studies.clinical import title_of
from bci_rt.studies.entry import Entry
from bci_rt.studies.plan_changes import differences
from bci_rt.studies.prescription import Prescription
from bci_rt.studies.records import Records

_FIELDS = {
    "code": later("code"),
    "affected_hand": later("affected hand"),
    "affected_leg": later("affected leg"),
    "stroke_date": later("stroke date"),
    "age": later("age"),
    "sex": later("sex"),
    "diagnosis": later("diagnosis"),
    "language": later("language"),
    "attends": later("attended side"),
    "prescription": later("prescription"),
    "owner": later("participant"),
    "step": later("step"),
    "allocator": later("allocating computer"),
    "pain": later("pain"),
    "fatigue": later("fatigue"),
    "stop_reason": later("reason for the stop"),
    "remark": later("note"),
    "adverse_event": later("adverse event"),
}
#: The reasons that the app itself stores, in English.
_OWN_REASONS = (later("imported from a table"), later("import"), later("rehearsal"))
_TRAINED_ON = "trained on "
_CODED = ("affected_hand", "affected_leg", "attends", "sex", "step")
#: Actions whose fields only repeat what the action says.
_PLAIN = ("created", "started", "model", "accepted", "done", "skipped", "reopened")
_ROUTINE = ("created", "enrolled", "added", "started", "model", "guess", "done", "noted")


@dataclass(frozen=True)
class AuditLine:
    """One entry or, where an entry changed several values, one of its changes."""

    entry: Entry
    #: The person's code today; "" for the whole folder, or for someone who was erased.
    code: str
    #: The step, session or model.
    about: str = ""
    #: The field's key in the journal, and its name in words.
    key: str = ""
    field: str = ""
    old: str = ""
    new: str = ""
    after_unblinding: bool = False

    @property
    def time(self) -> str:
        """Empty for a value that an earlier release stored without a time."""
        return when(self.entry.time) if self.entry.time.year > 1970 else ""

    @property
    def reason(self) -> str:
        """What a participant did to move the feedback stays out, as their guess does."""
        action, note = self.entry.action, self.entry.note
        if action == "guess":
            return ""
        if action == "model" and note.startswith(_TRAINED_ON):
            return _("trained on {recordings}", recordings=note.removeprefix(_TRAINED_ON))
        return _(note) if note in _OWN_REASONS else note

    @property
    def is_routine(self) -> bool:
        """Whether the plan foresaw it, as it does a score's first value."""
        first = self.entry.action in ("scored", "corrected", "allocator") and not self.old
        return (first and not self.after_unblinding) or (
            self.entry.action in _ROUTINE and not self.old
        )

    @property
    def change(self) -> str:
        """What it is about and what changed, in one line."""
        values = f"{self.old} → " if self.old else ""
        changed = joined([self.field, joined([values, self.new or _("empty")], "")], ": ")
        return joined(
            [
                changed if self.field else "",
                self.about,
                _("adverse event") if self.entry.adverse else "",
                _("after unblinding") if self.after_unblinding else "",
            ],
            "; ",
        )


def audit_trail(records: Records, person: str | None = None) -> list[AuditLine]:
    """Oldest first. Nothing sealed is in it, and no answer to the closing questions."""
    measures, lines = measures_of(records.folder), list[AuditLine]()
    unblinded: dict[str, int] = {}
    for entry in records.entries("unblinded"):
        unblinded.setdefault(entry.person, entry.order)
    for entry in records.entries():
        left_them = entry.action == "assigned" and person in records.old_values(entry, "owner")
        if entry.action == "recorded" or (person not in (None, entry.person) and not left_them):
            continue
        about = entry.step or ", ".join(entry.files) or term(entry.who or "")
        if entry.action == "erased" and entry.place:
            about = _("place {n} of the allocation list", n=entry.place)
        known = [unblinded[who] for who in ("", entry.person) if who in unblinded]
        late = entry.action in ("scored", "corrected", "settled", "plan", "assigned")
        late = late and any(order < entry.order for order in known)
        line = AuditLine(entry, records.code(entry.person), about, after_unblinding=late)
        lines += _changes(records, line, measures)
    return lines


def field_name(key: str, measures: Mapping[str, Measure]) -> str:
    """A field of the journal, in words."""
    kind, __, rest = key.partition(":")
    if kind == "score":
        visit, __, measure = rest.partition(":")
        title = title_of(measure, measures)
        return joined([visit, title, f"({measure})" if measure in measures else ""], " ")
    if kind == "counts":
        return _("whether a session counts")
    return rest if kind == "step" and rest else _(_FIELDS.get(key, key))


def value_in_words(records: Records, key: str, value: Any) -> str:
    if value is None:
        return ""
    if key == "owner":
        return records.code(value) or _("nobody")
    if key == "language" and value in languages():
        return language_name(value)
    if key == "prescription":
        return Prescription.model_validate(value).in_words()
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, list):
        return joined((value_in_words(records, key, one) for one in value), ", ")
    if isinstance(value, float):
        return decimal(value)
    return term(value) if key.partition(":")[0] in _CODED else str(value)


def _changes(
    records: Records, line: AuditLine, measures: Mapping[str, Measure]
) -> Iterator[AuditLine]:
    entry = line.entry
    if entry.action == "plan":
        # The first such entry only says how the plan stood when enrolment began.
        for before in records.old_values(entry, "plan")[-1:]:
            for key, *values in differences(before, entry.changes["plan"]):
                old, new = (value_in_words(records, "", value) for value in values)
                yield replace(
                    line, key=key, field=key, old=old or _("default"), new=new or _("default")
                )
    elif entry.action in _PLAIN or not entry.changes:
        yield line
    elif entry.action in ("enrolled", "added"):
        given = [
            joined([field_name(key, measures), value_in_words(records, key, value)], " ")
            for key, value in entry.changes.items()
        ]
        yield replace(line, about=joined(given, "; "))
    else:
        for key, value in entry.changes.items():
            olds = (value_in_words(records, key, old) for old in records.old_values(entry, key))
            old, new = joined(olds, " / "), value_in_words(records, key, value)
            if entry.action == "settled" and key.startswith("settled:"):
                yield line
            elif old != new:
                yield replace(line, key=key, field=field_name(key, measures), old=old, new=new)

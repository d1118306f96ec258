"""Clinical entries from a clinician's table, or typed as KEY=VALUE."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, get_args

import pandas as pd

from bci_rt.analysis.outcomes.cohort import patient_column, patient_names, summary_rows
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.core.text import numbers
from bci_rt.core.text.dates import DateOrder, parse_date
from bci_rt.core.text.tables import read_table
from bci_rt.studies import clinical
from bci_rt.studies.clinical import MEASURES, Value, VisitEntry
from bci_rt.studies.study import Study

_SPELLINGS = {
    "fma": "fma(_ue)?|fugl_?meyer(_ue)?",
    "icf": "icf|cif",
    "grip": "grip(_strength)?|agarre|prension",
    "pinch": "pinch(_strength)?|pinza",
    "date": "date|fecha",
}
_VISIT_WORDS = {
    "pre": "pre|baseline|basal|inicial",
    "mid": "mid|intermedia",
    "post": "post|final",
}
_KGF_PER_UNIT = {"n": 1 / 9.80665, "lb": 0.45359237, "lbs": 0.45359237, "kg": 1.0, "kgf": 1.0}
_EXAMPLE = _("For example: participant, visit, date, fma, arat, icf, grip_1, grip_2, grip_3.")


class _Heading(NamedTuple):
    key: str
    #: "" when the row's own visit applies.
    visit: str
    #: Which try of grip or pinch; 0 for a single value.
    attempt: int
    scale: float


@dataclass(frozen=True)
class Imported:
    """What an import saved, and what the user should know about it."""

    participants: int
    visits: int
    values: int
    warnings: list[str]


def typed_values(assignments: Sequence[str]) -> dict[str, Value]:
    """Read ``fma=12`` and ``grip=10.5,11,12``; ``fma=`` clears. "10,5;11;12" has decimal commas."""
    values: dict[str, Value] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.lower().partition("="))
        if not equals or key not in MEASURES:
            raise InputError(
                _('"{assignment}" is not MEASURE=VALUE.', assignment=assignment),
                _(
                    "For example, fma=12 or grip=10.5,11,12. The measures are {measures}.",
                    measures=", ".join(MEASURES),
                ),
            )
        by_commas = MEASURES[key].kind == "strength" and not re.search(r";|\d\s", text)
        parts = [part.strip() for part in re.split("," if by_commas else r"[;\s]+", text)]
        values[key] = [_number(part, key) for part in parts] if text else None
    return values


def import_table(
    study: Study, path: Path, dates: DateOrder | None = None, replace: bool = False
) -> Imported:
    """Save a table's entries, all or none. It has a row for each visit, or for each participant."""
    table = read_table(path)
    code_column = patient_column(table)
    visit_column = next((c for c in table.columns if _plain(c) in ("visit", "visita")), None)
    headings = _headings(table, visit_column is not None, path)
    if code_column is None:
        raise InputError(
            _('"{path}" has no column of participant codes.', path=path),
            _("Add one. {example}", example=_EXAMPLE),
        )
    unused = [c for c in table.columns if c not in (code_column, visit_column, *headings)]
    warnings = [_("Not imported: {unused}.", unused=", ".join(unused))] if unused else []
    warnings += [_('"{c}" is converted to kgf.', c=c) for c, h in headings.items() if h.scale != 1]
    table = table[~summary_rows(table)]
    if table.empty:
        raise InputError(
            _('"{path}" has no rows under its header.', path=path),
            _("Check that it was saved whole."),
        )
    dated = [str(cell) for c, h in headings.items() if h.key == "date" for cell in table[c]]
    order = dates or study.plan.dates or _proven_order(dated)

    entries: dict[str, dict[str, VisitEntry]] = {}
    seen: set[tuple[str, str]] = set()
    count, empty = 0, []
    for name, row in zip(patient_names(table), table.to_dict("records"), strict=True):
        try:
            code = _code(study, name)
            own = _visit(row[visit_column], table[visit_column]) if visit_column else ""
            for visit, cells in _by_visit(row, headings, own).items():
                if (code, visit) in seen:
                    raise InputError(
                        _("Visit {visit} has more than one row.", visit=visit),
                        _("Keep one of them."),
                    )
                seen.add((code, visit))
                values, day = _values(cells, order)
                empty += [f"{code} {visit} {key}" for key, value in values.items() if value is None]
                given = {key: value for key, value in values.items() if value is not None}
                held = entries.get(code) or clinical.read_entries(study.folder, code)
                entries[code] = clinical.with_values(held, visit, given, day)
                if not replace and visit in held:
                    _check_unchanged(held[visit], entries[code][visit], visit)
                warnings += [
                    _("{code}, {visit}. {p}", code=code, visit=visit, p=p)
                    for p in entries[code][visit].problems()
                ]
                count += len(given)
        except InputError as error:
            raise InputError(
                _(
                    'Nothing was imported from "{path}". At {name}: {error}',
                    path=path,
                    name=name,
                    error=error,
                )
            ) from None
    for code, visits in entries.items():
        clinical.write_entries(study.folder, code, visits)
    if empty:
        warnings.append(
            _("Missing in the table, and left as they were: {empty}.", empty=", ".join(empty))
        )
    return Imported(len(entries), len(seen), count, warnings)


def _plain(text: str) -> str:
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "_".join(re.findall(r"[a-z]+|\d+", unaccented.lower()))


def _headings(table: pd.DataFrame, has_visits: bool, path: Path) -> dict[str, _Heading]:
    found = {column: heading for column in table.columns if (heading := _heading(column))}
    found = {c: h for c, h in found.items() if h.visit or has_visits}
    if all(heading.key == "date" for heading in found.values()):
        raise InputError(
            _('"{path}" has no column of clinical values that belongs to a visit.', path=path),
            _("Add a visit column, or name the columns like fma_pre. {example}", example=_EXAMPLE),
        )
    meanings: dict[tuple[str, str, int], str] = {}
    for column, heading in found.items():
        if (other := meanings.setdefault(heading[:3], column)) != column:
            raise InputError(
                _(
                    '"{other}" and "{column}" in "{path}" mean the same.',
                    other=other,
                    column=column,
                    path=path,
                ),
                _("Keep one."),
            )
    return found


def _heading(column: str) -> _Heading | None:
    """What a heading such as "Grip 2 (kg)" or "fma_pre" stands for."""
    name, unit = re.fullmatch(r"(.*?)(?:[(\[](.*)[)\]])?", column).groups("")  # type: ignore[union-attr]
    words = _plain(name).split("_")
    visits = [visit for word in (*words, _plain(unit)) if (visit := _named_visit(word))]
    words = [word for word in words if not _named_visit(word)]
    if len(words) > 1 and words[-1] in _KGF_PER_UNIT:
        unit = words.pop()
    attempt = int(words.pop()) if words and words[-1].isdigit() else 0
    spelt = "_".join(word for word in words if word not in ("try", "trial", "intento"))
    key = next((k for k in (*MEASURES, "date") if re.fullmatch(_SPELLINGS.get(k, k), spelt)), "")
    strength = key in ("grip", "pinch")
    if not key or len(visits) > 1 or (attempt and not strength):
        return None
    scale = _KGF_PER_UNIT.get(_plain(unit), 1.0) if strength else 1.0
    if (key.startswith("mep") and _plain(unit).startswith("mv")) or _plain(unit) == "kpa":
        raise InputError(
            _('"{column}" is in the wrong unit.', column=column),
            _("Give it in {unit}.", unit=MEASURES[key].unit),
        )
    return _Heading(key, visits[0] if visits else "", attempt, scale)


def _named_visit(word: str) -> str | None:
    return next((v for v, words in _VISIT_WORDS.items() if re.fullmatch(words, word)), None)


def _visit(cell: Any, column: pd.Series) -> str:
    # Visit 2 of two would be "post", so numbers count only when all three are there.
    if set(column) == {1, 2, 3}:
        return clinical.VISITS[int(cell) - 1]
    if visit := _named_visit(_plain(str(cell))):
        return visit
    shown = f"{cell:g}".removesuffix("nan") if isinstance(cell, float) else cell
    raise InputError(
        _('There is no visit "{shown}".', shown=shown),
        _("Write {visits}.", visits=", ".join(clinical.VISITS)),
    )


def _code(study: Study, name: str) -> str:
    """The participant's code. A spreadsheet turns the code 007 into the number 7."""
    same = [p.code for p in study.participants() if p.code.isdigit() and str(int(p.code)) == name]
    return study.participant(same[0] if len(same) == 1 else name).code


def _by_visit(
    row: Mapping[str, Any], headings: Mapping[str, _Heading], own_visit: str
) -> dict[str, dict[_Heading, Any]]:
    cells: dict[str, dict[_Heading, Any]] = defaultdict(dict)
    for column, heading in sorted(headings.items(), key=lambda item: item[1].attempt):
        cells[heading.visit or own_visit][heading] = row[column]
    return cells


def _values(
    cells: Mapping[_Heading, Any], order: DateOrder | None
) -> tuple[dict[str, Value], date | None]:
    found: dict[str, dict[int, float]] = {h.key: {} for h in cells if h.key != "date"}
    day = None
    for heading, cell in cells.items():
        if numbers.is_missing(str(cell)):
            continue
        if heading.key == "date":
            day = parse_date(str(cell), order)
        else:
            number = cell if isinstance(cell, float) else _number(cell, heading.key)
            found[heading.key][heading.attempt] = round(number * heading.scale, 6)
    # Beside its tries, a bare "grip" is their mean and not a further try.
    return {
        key: [value for attempt, value in tries.items() if attempt or len(tries) == 1] or None
        for key, tries in found.items()
    }, day


def _number(text: str, key: str) -> float:
    readings = set(numbers.readings(text).values())
    if MEASURES[key].kind != "mep" and readings:
        # No score or strength runs into thousands, so "1,250" has a decimal mark.
        return min(readings, key=abs)
    if len(readings) != 1:
        raise InputError(
            _('{title} cannot be "{text}".', title=MEASURES[key].title, text=text),
            _("Give a plain number, such as 1250.5."),
        )
    return readings.pop()


def _proven_order(cells: Sequence[str]) -> DateOrder | None:
    """The order that alone can read every date, as 25/03/2025 proves day-first."""
    readable = dict.fromkeys(get_args(DateOrder), 0)
    for order in readable:
        for cell in cells:
            with suppress(InputError):
                readable[order] += bool(parse_date(cell, order))
    return max(readable, key=lambda o: readable[o]) if len(set(readable.values())) > 1 else None


def _check_unchanged(old: VisitEntry, new: VisitEntry, visit: str) -> None:
    for key, value in old.values.items():
        if new.values[key] != value:
            raise InputError(
                _(
                    "{title} at visit {visit} is already {key:g}, and the table gives {key2:g}.",
                    title=MEASURES[key].title,
                    visit=visit,
                    key=old.value(key),
                    key2=new.value(key),
                ),
                _("Correct the table, or add {replace}.", replace=Option("replace")),
            )

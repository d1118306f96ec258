"""Clinical entries from a clinician's table, or typed as KEY=VALUE."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, get_args

import pandas as pd

from bci_rt.analysis.outcomes.cohort import patient_column, patient_names, summary_rows
from bci_rt.analysis.stats.visits import is_visit_column, named_visit, plain
from bci_rt.core.clinical_scales import MEASURES, VISITS, Measure
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.remedies import Option
from bci_rt.core.text import numbers
from bci_rt.core.text.dates import DateOrder, parse_date
from bci_rt.core.text.tables import Sheet, read_sheets
from bci_rt.results.clinical_headings import (
    Heading,
    changes_meaning,
    is_unit_column,
    read_heading,
    read_headings,
)
from bci_rt.studies import clinical
from bci_rt.studies.clinical import Value, VisitEntry
from bci_rt.studies.study import Study

_CODE = re.compile(r"((codigo|code|id|n|no|numero)( del?)? ?)?(paciente|participante?|sujeto)?")
#: No response comes sooner, so a smaller number is in seconds.
_SHORTEST_LATENCY_MS = 1
_EXAMPLE = _("For example: participant, visit, date, fma, arat, icf, grip_1, grip_2, grip_3.")


class _Row(NamedTuple):
    """One visit's cells."""

    name: str
    visit: str
    cells: dict[Heading, Any]


@dataclass(frozen=True)
class Imported:
    """What an import saved, and what the user should know about it."""

    participants: int
    visits: int
    values: int
    warnings: list[str]


def typed_values(
    assignments: Sequence[str], measures: Mapping[str, Measure] = MEASURES
) -> dict[str, Value]:
    """Read ``fma=12`` and ``grip=10.5,11,12``; ``fma=`` clears. "10,5;11;12" has decimal commas."""
    values: dict[str, Value] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.lower().partition("="))
        if not equals or key not in measures:
            raise InputError(
                _('"{assignment}" is not MEASURE=VALUE.', assignment=assignment),
                _(
                    "For example, fma=12 or grip=10.5,11,12. The measures are {measures}.",
                    measures=", ".join(measures),
                ),
            )
        measure = measures[key]
        by_commas = measure.kind == "strength" and not re.search(r";|\d\s", text)
        parts = [part.strip() for part in re.split("," if by_commas else r"[;\s]+", text)]
        values[key] = [_number(part, measure) for part in parts] if text else None
    return values


def import_table(
    study: Study, path: Path, dates: DateOrder | None = None, replace: bool = False
) -> Imported:
    """Save a table's entries, all or none. It has a row for each visit, or for each participant."""
    with study.log.alone():
        return _import(study.snapshot(), path, dates, replace)


def _import(study: Study, path: Path, dates: DateOrder | None, replace: bool) -> Imported:
    warnings: list[str] = []
    rows = _rows(study, path, warnings)
    dated = [str(cell) for row in rows for h, cell in row.cells.items() if h.key == "date"]
    order = dates or study.plan.dates or _proven_order(dated)

    entries: dict[str, dict[str, VisitEntry]] = {}
    seen: dict[tuple[str, str], set[str]] = {}
    count, empty, records = 0, [], study.records
    keys: dict[str, dict[str, list[str]]] = {}
    for name, visit, cells in rows:
        with _at(path, name):
            code = _code(study, name)
            values, day = _values(cells, order)
            if (code, visit) in seen and seen[code, visit] & values.keys():
                raise InputError(
                    _("Visit {visit} has more than one row.", visit=visit),
                    _("Keep one of them."),
                )
            seen.setdefault((code, visit), set()).update(values)
            empty += [f"{code} {visit} {key}" for key, value in values.items() if value is None]
            given = {key: value for key, value in values.items() if value is not None}
            person = records.find(code)
            held = entries.get(code) or clinical.entries_of(records, person)
            entries[code] = clinical.with_values(records, person, held, visit, given, day)
            keys.setdefault(code, {}).setdefault(visit, []).extend(
                [*given, *(["date"] if day else [])]
            )
            if not replace and visit in held:
                _check_unchanged(held[visit], entries[code][visit], visit)
            warnings += [
                _("{code}, {visit}. {p}", code=code, visit=visit, p=p)
                for p in entries[code][visit].problems()
            ]
            count += len(given)
    drafts = [
        {**draft, "note": "imported from a table"}
        for code, visits in entries.items()
        for draft in clinical.score_changes(records, records.find(code), visits, keys[code])
    ]
    study.log.append_all(drafts)
    if empty:
        warnings.append(
            _("Missing in the table, and left as they were: {empty}.", empty=", ".join(empty))
        )
    return Imported(len(entries), len(seen), count, list(dict.fromkeys(warnings)))


@contextmanager
def _at(path: Path, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            _(
                'Nothing was imported from "{path}". At {name}: {error}',
                path=path,
                name=name,
                error=error,
            )
        ) from None


def _rows(study: Study, path: Path, warnings: list[str]) -> list[_Row]:
    """The rows of every sheet. One that names no measure is passed over, if others do."""
    sheets = read_sheets(path)
    clinical_ones = [sheet for sheet in sheets if _names_a_measure(sheet)] or sheets[:1]
    if others := [sheet.name for sheet in sheets if sheet not in clinical_ones]:
        warnings.append(_("Sheets that are not read: {names}.", names=", ".join(others)))
    rows = [row for sheet in clinical_ones for row in _sheet_rows(study, sheet, warnings)]
    if not rows:
        raise InputError(
            _('"{path}" has no rows under its header.', path=path),
            _("Check that it was saved whole."),
        )
    return rows


def _names_a_measure(sheet: Sheet) -> bool:
    """Whether it has a heading, short and over a number, that names one."""
    cells = [cell for __, row in sheet.lines[:40] for cell in row if cell]
    found = (read_heading(cell) for cell in cells if len(cell) < 60)
    return any(h and h.key != "date" for h in found) and any(map(numbers.is_number, cells))


def _sheet_rows(study: Study, sheet: Sheet, warnings: list[str]) -> list[_Row]:
    """A sheet can be named after its visit, or its participant."""
    table, path = sheet.table(), sheet.path
    headed = (c for c in table.columns if plain(c) and _CODE.fullmatch(plain(c)))
    code_column = patient_column(table)
    visit_column = next(filter(is_visit_column, table.columns), None)
    if code_column in (None, visit_column, table.columns[0]):
        own = code_column if code_column != visit_column else None
        code_column = max(headed, key=lambda c: table[c].dtype.kind != "f", default=own)
    sheet_visit = named_visit(sheet.name) or ""
    headings = _headings(table, bool(visit_column or sheet_visit), path, warnings)
    if code_column is None and sheet.name not in [p.code for p in study.participants()]:
        raise InputError(
            _('"{path}" has no column of participant codes.', path=path),
            _("Add one. {example}", example=_EXAMPLE),
        )
    unused = [c for c in table.columns if c not in (code_column, visit_column, *headings)]
    if unused:
        warnings.append(_("Not imported: {unused}.", unused=", ".join(unused)))
    cells = (f"{c} {x}" if is_unit_column(c) else str(x) for c in unused for x in set(table[c]))
    _check_context(headings, [sheet.name, *table.attrs["titles"], *cells], path)
    codes = pd.DataFrame({"id": table[code_column] if code_column else [sheet.name] * len(table)})
    table, codes = table[~summary_rows(codes)], codes[~summary_rows(codes)]
    rows = []
    for name, row in zip(patient_names(codes), table.to_dict("records"), strict=True):
        with _at(path, name):
            own = _visit(row[visit_column], table[visit_column]) if visit_column else sheet_visit
        rows += [_Row(name, *visit) for visit in _by_visit(row, headings, own).items()]
    return rows


def _check_context(headings: Mapping[str, Heading], around: Sequence[str], path: Path) -> None:
    for column, heading in headings.items():
        if text := next((text for text in around if changes_meaning(column, heading, text)), None):
            raise InputError(
                _(
                    '"{path}" says "{text}", which may change what "{column}" means.',
                    path=path,
                    text=text,
                    column=column,
                ),
                _(
                    "Keep only the affected arm's scores in the table, and put each unit in its "
                    'heading, as in "grip (N)".'
                ),
            )


def _headings(
    table: pd.DataFrame, has_visits: bool, path: Path, warnings: list[str]
) -> dict[str, Heading]:
    found, doubts, groups, units = {}, [], table.attrs["groups"], table.attrs["units"]
    wholes = {c: " ".join(filter(None, (groups.get(c), c, units[c]))) for c in table.columns}
    for column, heading in read_headings(wholes).items():
        whole = wholes[column]
        if heading.unknown:
            doubts.append(
                _(
                    '"{column}" is not imported, since "{words}" in it is not understood.',
                    column=whole,
                    words=heading.unknown,
                )
            )
        elif heading.visit or has_visits:
            found[column] = heading
            if heading.scale not in (None, 1):
                unit = MEASURES[heading.key].unit
                warnings.append(_('"{column}" is converted to {unit}.', column=whole, unit=unit))
    warnings += doubts
    if all(heading.key == "date" for heading in found.values()):
        lacking = _('"{path}" has no column of clinical values that belongs to a visit.', path=path)
        remedy = _(
            "Add a visit column, or name the columns like fma_pre. {example}", example=_EXAMPLE
        )
        raise InputError(joined([*doubts, lacking]), _EXAMPLE if doubts else remedy)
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


def _visit(cell: Any, column: pd.Series) -> str:
    # Visit 2 of two would be "post", so numbers count only when all three are there.
    if set(column) == {1, 2, 3}:
        return VISITS[int(cell) - 1]
    if visit := named_visit(str(cell)):
        return visit
    shown = f"{cell:g}".removesuffix("nan") if isinstance(cell, float) else cell
    raise InputError(
        _('There is no visit "{shown}".', shown=shown),
        _("Write {visits}.", visits=", ".join(VISITS)),
    )


def _code(study: Study, name: str) -> str:
    """The participant's code. A spreadsheet turns the code 007 into the number 7."""
    same = [p.code for p in study.participants() if p.code.isdigit() and str(int(p.code)) == name]
    return study.participant(same[0] if len(same) == 1 else name).code


def _by_visit(
    row: Mapping[str, Any], headings: Mapping[str, Heading], own_visit: str
) -> dict[str, dict[Heading, Any]]:
    cells: dict[str, dict[Heading, Any]] = defaultdict(dict)
    for column, heading in sorted(headings.items(), key=lambda item: item[1].attempt):
        cells[heading.visit or own_visit][heading] = row[column]
    return cells


def _values(
    cells: Mapping[Heading, Any], order: DateOrder | None
) -> tuple[dict[str, Value], date | None]:
    found: dict[str, dict[int, float]] = {h.key: {} for h in cells if h.key != "date"}
    day = None
    for heading, cell in cells.items():
        if numbers.is_missing(str(cell)):
            continue
        if heading.key == "date":
            day = parse_date(str(cell), heading.order or order)
        else:
            number = cell if isinstance(cell, float) else _number(cell, MEASURES[heading.key])
            value = found[heading.key][heading.attempt] = round(number * (heading.scale or 1), 6)
            if heading.key.startswith("mep_latency") and 0 < value < _SHORTEST_LATENCY_MS:
                raise InputError(
                    _(
                        "{title} cannot be {number:g}.",
                        title=MEASURES[heading.key].title,
                        number=value,
                    ),
                    _('If it is in seconds, add "(s)" to its heading.'),
                )
    # Beside its tries, a bare "grip" is their mean and not a further try.
    return {
        key: [value for attempt, value in tries.items() if attempt or len(tries) == 1] or None
        for key, tries in found.items()
    }, day


def _number(text: str, measure: Measure) -> float:
    if text in measure.grades:
        return measure.grades[text]
    readings = set(numbers.readings(text).values())
    if measure.kind != "mep" and readings:
        # No score or strength runs into thousands, so "1,250" has a decimal mark.
        return min(readings, key=abs)
    if len(readings) != 1:
        raise InputError(
            _('{title} cannot be "{text}".', title=measure.title, text=text),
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
                    "{title} at visit {visit} is already {key:g}, and the table gives {new:g}.",
                    title=clinical.title_of(key),
                    visit=visit,
                    key=old.value(key),
                    new=new.value(key),
                ),
                _("Correct the table, or add {replace}.", replace=Option("replace")),
            )

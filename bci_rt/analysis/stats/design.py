"""Whose each row of a results table is, from its recording's name or from a design table."""

import math
import re
import unicodedata

import pandas as pd

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.core.terms import some

_FIELD = re.compile(r"\{(\w+)\}")
#: Other words for the fields of a file's name that the analyses understand.
_FIELD_NAMES = {
    **dict.fromkeys(
        ("participant", "participante", "patient", "paciente", "sujeto"), "participant"
    ),
    **dict.fromkeys(("condition", "condicion"), "condition"),
    **dict.fromkeys(("visit", "visita"), "visit"),
    **dict.fromkeys(("run", "serie"), "run"),
}


def split_names(rows: pd.DataFrame, template: str) -> pd.DataFrame:
    """The fields of each recording's name, by a pattern such as "{participant}_{visit}.edf"."""
    parts = _FIELD.split(template)
    fields = [_FIELD_NAMES.get(folded(name), name) for name in parts[1::2]]
    example = _(
        'For "P01_rest.edf", write: {names} "{{participant}}_{{condition}}.edf"',
        names=Option("names"),
    )
    if not 0 < len(set(fields) - {"recording"}) == len(fields) <= 6:
        raise InputError(
            _(
                '{names} "{template}" needs one to six different {{fields}}.',
                template=template,
                names=Option("names"),
            ),
            example,
        )
    pattern = re.compile("(.+?)".join(map(re.escape, parts[::2])))
    names = rows[need_column(rows, "recording", Option("names"))].unique()
    if odd := next((name for name in names if not pattern.fullmatch(name)), None):
        raise InputError(
            _(
                'The recording "{odd}" does not fit {names} "{template}".',
                odd=odd,
                template=template,
                names=Option("names"),
            ),
            example,
        )
    split = [(name, *match.groups()) for name in names if (match := pattern.fullmatch(name))]
    found = pd.DataFrame(split, columns=["recording", *fields])
    if "subject" in found and "participant" not in found:
        found["participant"] = found["subject"]
    return found


def join_facts(
    rows: pd.DataFrame, facts: pd.DataFrame, source: str, warnings: list[str]
) -> pd.DataFrame:
    """Add the columns of ``facts``, matched by recording or else by the first shared column."""
    known = {*rows, "participant", "visit", "condition", "arm"}
    facts = facts.rename(columns={n: n.lower() for n in facts if n.lower() in known - set(facts)})
    key = next((name for name in ("recording", *facts) if name in facts and name in rows), None)
    if key is None:
        raise InputError(
            _(
                "{source} shares no column with the results, which have {rows}.",
                source=source,
                rows=", ".join(rows),
            ),
            _(
                'Give it a column "recording", or make "participant" with {names}.',
                names=Option("names"),
            ),
        )
    if len(twice := facts[key][facts[key].duplicated()]):
        raise InputError(
            _('{source} has {key} "{cell}" twice.', source=source, key=key, cell=twice.iloc[0]),
            _("Keep one row for each."),
        )
    # A column of numbers loses its leading zeros when it is read, so its 7 also stands for 007.
    unpadded = {name.lstrip("0") or "0": name for name in rows[key].unique() if name.isdecimal()}
    facts = facts.assign(**{key: facts[key].map(lambda name: unpadded.get(name, name))})
    if unknown := sorted(set(rows[key]) - set(facts[key])):
        lacking = _("{source} has no row for {names}", source=source, names=some(unknown, 8))
        if len(unknown) == rows[key].nunique():
            raise InputError(
                _("{lacking}.", lacking=lacking),
                _('Spell "{key}" there as the results do.', key=key),
            )
        warnings.append(_("Left out, since {lacking}.", lacking=lacking))
    replaced = [name for name in facts.columns.drop(key) if name in rows]
    if crowded := [n for n in replaced if rows.groupby(key)[n].nunique().max() > 1]:
        raise InputError(
            _(
                '{source} would overwrite the column "{crowded}" of the results.',
                source=source,
                crowded=crowded[0],
            ),
            _("Give it another name there."),
        )
    return rows.drop(columns=replaced).merge(facts, on=key)


def cell_text(cell: object) -> str:
    """A cell of a table that was read back, as the name it was written for: 3.0 is "3"."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    return str(cell)


def folded(text: str) -> str:
    """``text`` without what typing varies: capitals, accents, spacing and a closing stop."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join("".join(letters).casefold().split()).rstrip(".").strip("*")


def unify_spelling(rows: pd.DataFrame, value: str, warnings: list[str]) -> pd.DataFrame:
    """Make "PRE" among "pre" one level, spelt as most rows spell it. File names stay apart."""
    for column in rows.columns.difference([value, "recording"]):
        usual: dict[str, str] = {}
        spelt = {t: usual.setdefault(folded(t), t) for t in rows[column].value_counts().index}
        warnings += [
            _('In "{column}", "{odd}" is taken as "{usual}".', column=column, odd=odd, usual=right)
            for odd, right in spelt.items()
            if odd != right
        ]
        rows = rows.assign(**{column: rows[column].map(spelt)})
    return rows


def need_column(rows: pd.DataFrame, name: str, flag: str) -> str:
    """``name``, if the table has that column."""
    if name not in rows:
        raise InputError(
            _('The table has no column "{name}"; it has {rows}.', name=name, rows=", ".join(rows)),
            _(
                "Name one of them with {flag}, or add it with {names} or {design}.",
                flag=flag,
                names=Option("names"),
                design=Option("design"),
            ),
        )
    return name


def sort_pairs(rows: pd.DataFrame) -> pd.DataFrame:
    """Each pair in one order, whatever that of a recording's columns."""
    first = rows["source"] <= rows["target"]
    return rows.assign(
        source=rows["source"].where(first, rows["target"]),
        target=rows["target"].where(first, rows["source"]),
    )

"""Whose each row of a results table is: from its recording's name, a design table or a study."""

import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bci_rt.analysis.outcomes.cohort import patient_column
from bci_rt.analysis.results import cell_text
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.core.terms import some
from bci_rt.core.text.tables import read_table

if TYPE_CHECKING:
    from bci_rt.studies.study import Study

_HEADINGS = {
    **dict.fromkeys(("age", "edad"), "age"),
    **dict.fromkeys(("sex", "sexo"), "sex"),
    **dict.fromkeys(("group", "grupo"), "group"),
}
_FIELD = re.compile(r"\{(\w+)\}")


def split_names(rows: pd.DataFrame, template: str) -> pd.DataFrame:
    """The fields of each recording's name, by a pattern such as "{participant}_{visit}.edf"."""
    parts = _FIELD.split(template)
    fields = parts[1::2]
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
    return pd.DataFrame(split, columns=["recording", *fields])


def study_arms(folder: Path) -> pd.DataFrame:
    """Each participant's arm, in a study that is no longer blinded."""
    from bci_rt.studies.study import open_study

    study = open_study(folder)
    if study.is_blinded():
        raise InputError(
            _('Study "{folder}" is still blinded, so its arms cannot be compared.', folder=folder),
            _(
                "Leave out {study} to compare everyone together, or unblind the finished study.",
                study=Option("study"),
            ),
        )
    arms = [(person.code, study.arm(person.code) or "") for person in study.participants()]
    return pd.DataFrame(arms, columns=["participant", "arm"])


def study_facts(study: "Study", path: Path | None, warnings: list[str]) -> pd.DataFrame:
    """A table's other columns for each participant, by code; empty where it has no row."""
    codes = [person.code for person in study.participants()]
    if path is None:
        return pd.DataFrame(index=codes)
    table = read_table(path)
    table = table.rename(columns=lambda name: _HEADINGS.get(folded(name), name))
    if (column := patient_column(table)) is None or table.columns.has_duplicates:
        raise InputError(
            _(
                '"{path}" needs one column of participant codes, and each other column once.',
                path=path,
            ),
            _("For example: participant, age, sex, group."),
        )
    spelt = {folded(code).lstrip("0"): code for code in codes}
    table.index = pd.Index(
        [spelt.get(folded(cell_text(cell)).lstrip("0")) for cell in table[column]]
    )
    table = table[table.index.notna()].drop(columns=column)
    if table.index.has_duplicates or table.index.empty:
        raise InputError(
            _('"{path}" has none of the participants, or one twice.', path=path),
            _("Give one row for each of {codes}.", codes=some(codes)),
        )
    if absent := [code for code in codes if code not in table.index]:
        warnings.append(_('"{path}" has no row for {codes}.', path=path, codes=some(absent)))
    table = table.reindex(codes)
    if "group" in table:
        groups = pd.DataFrame({"group": table["group"].map(cell_text)})
        table["group"] = one_spelling(groups, "", warnings)["group"]
    return table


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
            _('{source} has {key} "{iloc}" twice.', source=source, key=key, iloc=twice.iloc[0]),
            _("Keep one row for each."),
        )
    # A column of numbers loses its leading zeros when it is read, so its 7 also stands for 007.
    unpadded = {name.lstrip("0") or "0": name for name in rows[key].unique() if name.isdecimal()}
    facts = facts.assign(**{key: facts[key].map(lambda name: unpadded.get(name, name))})
    if unknown := sorted(set(rows[key]) - set(facts[key])):
        lacking = _(
            "{source} has no row for {unknown}{value}",
            source=source,
            unknown=", ".join(unknown[:8]),
            value=", ..." * (len(unknown) > 8),
        )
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


def folded(text: str) -> str:
    """``text`` without what typing varies: capitals, accents, spacing and a closing stop."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join("".join(letters).casefold().split()).rstrip(".").strip("*")


def one_spelling(rows: pd.DataFrame, value: str, warnings: list[str]) -> pd.DataFrame:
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


def one_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Each pair in one order, whatever that of a recording's columns."""
    first = rows["source"] <= rows["target"]
    return rows.assign(
        source=rows["source"].where(first, rows["target"]),
        target=rows["target"].where(first, rows["source"]),
    )

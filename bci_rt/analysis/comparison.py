"""From results tables to a group comparison: who each row belongs to, and what is compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bci_rt.analysis.design import (
    folded,
    join_facts,
    need_column,
    one_spelling,
    split_names,
    study_arms,
)
from bci_rt.analysis.groups import compare
from bci_rt.analysis.results import cell_text
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, plural
from bci_rt.core.remedies import Option
from bci_rt.core.terms import listed, quoted
from bci_rt.core.text.tables import read_table

#: The columns of bci-rt's tables that say what a value is a value of.
_KEYS = ("condition", "measure", "band", "channel", "source", "target")
_MOST_LEVELS = 20


@dataclass(frozen=True)
class ComparisonSettings:
    #: None means "visit" or else "condition", whichever has several levels.
    between: str | None = None
    levels: tuple[str, ...] = ()
    #: None means "participant" or else "recording".
    subject: str | None = None
    #: None means "arm", if there is such a column.
    within: tuple[str, ...] | None = None
    #: None means the usual key columns or, in other tables, every other column of text.
    by: tuple[str, ...] | None = None
    value: str = "value"
    #: Column -> the values of it to keep.
    only: tuple[tuple[str, tuple[str, ...]], ...] = ()
    #: A pattern such as "{participant}_{condition}.edf" that splits the recordings' names.
    names: str | None = None
    design: Path | None = None
    study: Path | None = None
    alpha: float = 0.05


@dataclass(frozen=True)
class Comparison:
    """The tests, with the rows and the choices that they came from."""

    tests: pd.DataFrame
    rows: pd.DataFrame
    between: str
    subject: str
    within: list[str]
    by: list[str]
    value: str
    alpha: float
    warnings: list[str]


def compare_tables(paths: Sequence[Path], settings: ComparisonSettings) -> Comparison:
    """Compare the levels of one column across the people in one or more long tables."""
    warnings: list[str] = []
    rows = pd.concat([read_table(path) for path in paths], ignore_index=True)
    _check_value(rows, settings.value)
    texts = [name for name in rows if rows[name].dtype.kind != "f"]
    rows = _describe_rows(_as_text(rows, settings.value), settings, warnings)
    rows = one_spelling(rows, settings.value, warnings)
    for column, kept in settings.only:
        rows = rows[
            rows[need_column(rows, column, Option("only"))].isin(_levels(rows, column, kept))
        ]
    rows = _one_order_of_pairs(rows)
    between = need_column(rows, settings.between or _usual_between(rows), Option("between"))
    usual_subject = "participant" if "participant" in rows else "recording"
    subject = need_column(rows, settings.subject or usual_subject, Option("subject"))
    named = ["arm"] * ("arm" in rows) if settings.within is None else settings.within
    within = [need_column(rows, name, Option("within")) for name in named]
    taken = [between, subject, settings.value, *within]
    usual = _usual_keys(rows) if "recording" in rows else texts
    chosen = [key for key in usual if key not in taken] if settings.by is None else settings.by
    by = [need_column(rows, name, Option("by")) for name in chosen]
    _check_roles([*taken, *by])
    rows = _complete(rows, [between, subject, *within], warnings)
    levels = _levels(rows, between, settings.levels)
    _check_levels(between, levels)
    rows = rows[rows[between].isin(levels)]
    _warn_of_unpaired(rows, subject, between, warnings)
    if rows.duplicated([subject, between, *within, *by]).any():
        warnings.append(
            _(
                "Some rows share their {names}, and are averaged. If they measure different "
                "things, name the column with {by} or {only}.",
                names=", ".join([subject, between, *within, *by]),
                by=Option("by"),
                only=Option("only"),
            )
        )
    tests = compare(
        rows,
        between=between,
        subject=subject,
        levels=levels,
        by=by,
        within=within,
        value=settings.value,
        alpha=settings.alpha,
    )
    _check_power(tests, subject, between, settings.alpha, warnings)
    return Comparison(
        tests, rows, between, subject, within, by, settings.value, settings.alpha, warnings
    )


def _as_text(table: pd.DataFrame, value: str | None = None) -> pd.DataFrame:
    return table.apply(lambda column: column if column.name == value else column.map(cell_text))


def _usual_keys(rows: pd.DataFrame) -> list[str]:
    keys = [key for key in _KEYS if key in rows]
    if {"site", "hemisphere"} <= set(rows) and (rows["hemisphere"] == "affected").any():
        # C3 is over the lesion in some people and not in others.
        return ["site" if key == "channel" else key for key in keys]
    return keys


def _one_order_of_pairs(rows: pd.DataFrame) -> pd.DataFrame:
    """Coherence and PLI list a pair once, in the order of each recording's own columns."""
    if not {"recording", "source", "target", "epochs"} <= set(rows):
        return rows
    first = rows["source"] <= rows["target"]
    return rows.assign(
        source=rows["source"].where(first, rows["target"]),
        target=rows["target"].where(first, rows["source"]),
    )


def _describe_rows(
    rows: pd.DataFrame, settings: ComparisonSettings, warnings: list[str]
) -> pd.DataFrame:
    if settings.names:
        rows = join_facts(rows, split_names(rows, settings.names), Option("names"), warnings)
    if settings.design:
        design = _as_text(read_table(settings.design))
        rows = join_facts(rows, design, quoted(settings.design), warnings)
    if settings.study:
        rows = join_facts(
            rows, study_arms(settings.study), _('study "{study}"', study=settings.study), warnings
        )
    return rows


def _check_value(rows: pd.DataFrame, value: str) -> None:
    if rows[need_column(rows, value, Option("value"))].isna().all():
        raise InputError(
            _('The column "{value}" is empty.', value=value),
            _("Name another with {value}.", value=Option("value")),
        )
    if rows[value].dtype.kind != "f":
        raise InputError(
            _('The column "{value}" does not hold numbers throughout.', value=value),
            _("Correct its cells, or name another with {value}.", value=Option("value")),
        )


def _usual_between(rows: pd.DataFrame) -> str:
    for name in ("visit", "condition"):
        if name in rows and rows[name].nunique() > 1:
            return name
    raise InputError(
        _('There is nothing to compare: no column "visit" or "condition" has two levels.'),
        _(
            "Name the column with {between}, or make it with {names} "
            '"{{participant}}_{{condition}}.edf" or {design} TABLE.',
            between=Option("between"),
            names=Option("names"),
            design=Option("design"),
        ),
    )


def _check_roles(names: list[str]) -> None:
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            _(
                'The column "{twice}" has two roles. The test pairs each person with themselves.',
                twice=twice[0],
            ),
            _(
                "Give {between}, {subject}, {within}, {by} and {value} different columns.",
                between=Option("between"),
                subject=Option("subject"),
                within=Option("within"),
                by=Option("by"),
                value=Option("value"),
            ),
        )


def _complete(rows: pd.DataFrame, needed: list[str], warnings: list[str]) -> pd.DataFrame:
    empty = (rows[needed] == "").any(axis=1)
    if empty.any():
        warnings.append(
            _(
                "{count} rows are left out for an empty {columns}.",
                count=empty.sum(),
                columns=listed(needed, either=True),
            )
        )
    return rows[~empty]


def _levels(rows: pd.DataFrame, column: str, wanted: Sequence[str]) -> list[str]:
    present = list(rows[column].unique())
    spelt = {folded(str(level)): level for level in present}
    wanted = [w if w in present else spelt.get(folded(w), w) for w in wanted]
    if missing := [level for level in wanted if level not in present]:
        raise InputError(
            _('The column "{column}" has no "{missing}".', column=column, missing=missing[0]),
            _("Choose among {present}.", present=", ".join(present[:60])),
        )
    return list(dict.fromkeys(wanted)) or present


def _check_levels(between: str, levels: list[str]) -> None:
    if not 2 <= len(levels) <= _MOST_LEVELS:
        raise InputError(
            plural(
                len(levels),
                '"{between}" has {count} level to compare, and 2 to {most} are needed.',
                '"{between}" has {count} levels to compare, and 2 to {most} are needed.',
                between=between,
                most=_MOST_LEVELS,
            ),
            _("Correct {between} or {levels}.", between=Option("between"), levels=Option("levels")),
        )


def _warn_of_unpaired(rows: pd.DataFrame, subject: str, between: str, warnings: list[str]) -> None:
    """This is also how a misspelt name or level shows."""
    everyone = set(rows[subject])
    for level, people in rows.groupby(between, sort=False)[subject]:
        if lacking := sorted(everyone - set(people)):
            named = ", ".join(lacking[:8]) + ", ..." * (len(lacking) > 8)
            warnings.append(
                _(
                    '{count} of {count2} have no {between} "{level}": {named}.',
                    count=len(lacking),
                    count2=len(everyone),
                    between=between,
                    level=level,
                    named=named,
                )
            )


def _check_power(
    tests: pd.DataFrame, subject: str, between: str, alpha: float, warnings: list[str]
) -> None:
    most = int(tests["n"].max())
    if most < 2:
        raise InputError(
            _(
                'Fewer than two values of "{subject}" have two levels of "{between}", so nothing '
                "can be paired.",
                subject=subject,
                between=between,
            ),
            _(
                'Say whose each row is, with {names} "{{participant}}_{{condition}}.edf", '
                "{design} TABLE or {subject}.",
                names=Option("names"),
                design=Option("design"),
                subject=Option("subject"),
            ),
        )
    if (smallest := 2 / 2**most) > alpha:
        warnings.append(
            _(
                "With {most} people, Wilcoxon's p cannot fall below {smallest:g}, so nothing can "
                "be significant. Look at the effect sizes.",
                most=most,
                smallest=smallest,
            )
        )

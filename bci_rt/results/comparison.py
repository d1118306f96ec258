"""From results tables to a group comparison: who each row belongs to, and what is compared."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from bci_rt.analysis.stats import grouping, roles
from bci_rt.analysis.stats.design import (
    cell_text,
    join_facts,
    need_column,
    sort_pairs,
    split_names,
    unify_spelling,
)
from bci_rt.analysis.stats.power import fewest_people
from bci_rt.analysis.stats.roles import ComparisonSettings
from bci_rt.analysis.stats.table import Design, cannot_be_significant, changes, run_tests
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.remedies import Option
from bci_rt.core.terms import listed, quoted
from bci_rt.core.text.tables import read_table
from bci_rt.results.study_facts import study_arms


@dataclass(frozen=True)
class Comparison:
    """The tests, with the rows and the choices that they came from."""

    tests: pd.DataFrame
    rows: pd.DataFrame
    design: Design
    warnings: list[str]
    #: As in the settings. ``rows`` then holds the changes.
    change: tuple[str, tuple[str, ...]] | None = None
    #: After a test of all the levels at once, the tests of each two.
    pairs: pd.DataFrame | None = None
    #: The tables' own columns, which say what kind of analysis made them.
    columns: frozenset[str] = frozenset()


def compare_tables(
    tables: Sequence[Path | pd.DataFrame], settings: ComparisonSettings
) -> Comparison:
    """Compare the levels of one column across the people in one or more long tables."""
    warnings: list[str] = []
    rows = pd.concat(map(_typed_table, tables), ignore_index=True)
    _check_value(rows, settings.value)
    texts = [name for name in rows if rows[name].dtype.kind != "f"]
    fields, columns = _name_fields(rows, settings.value), frozenset(rows)
    rows = _describe_rows(_as_text(rows, settings.value), settings, warnings)
    rows = unify_spelling(rows, settings.value, warnings)
    for column, kept in settings.only:
        rows = rows[
            rows[need_column(rows, column, Option("only"))].isin(
                roles.find_levels(rows, column, kept)
            )
        ]
    rows = _sort_undirected_pairs(rows)
    if settings.roi:
        rows = grouping.in_groups(rows, settings.roi, warnings)
    if sided := settings.between in grouping.SIDES and {settings.between, "channel"} <= set(rows):
        rows = grouping.across_the_midline(rows, str(settings.between))
    design = roles.choose_roles(rows, settings, texts, fields)
    column = settings.change[0] if settings.change else design.across
    named = [design.subject, *filter(None, [design.between, column]), *design.within]
    rows = _complete(rows, named, warnings)
    design = roles.with_levels(rows, design, settings)
    roles.warn_of_guessed_order(design, settings, warnings)
    if design.between:
        rows = rows[rows[design.between].isin(design.levels)]
    if not (settings.roi or sided) and rows.duplicated([*named, *design.by]).any():
        warnings.append(
            _(
                "Some rows share their {names}, and are averaged. If they measure different "
                "things, name the column with {by} or {only}.",
                names=", ".join([*named, *design.by]),
                by=Option("by"),
                only=Option("only"),
            )
        )
    change = None
    if settings.change:
        change = (column, tuple(roles.find_levels(rows, column, settings.change[1])))
        roles.check_change(*change)
        roles.check_same_group(rows, design, column)
        roles.warn_of_unpaired(rows, design.subject, column, change[1], warnings)
        people = [name for name in (*named, *design.by) if name != column]
        rows = changes(rows, people, *change, design.value)
    design = replace(design, paired=roles.is_paired(rows, design, settings, warnings))
    if design.test == "friedman" and len(design.levels) == 2:
        design = replace(design, test="rank")
    tests, pairs = run_tests(rows, design), None
    if design.test == "friedman":
        pairs = run_tests(rows, replace(design, test="rank"))
    roles.check_people(tests, design)
    warnings += filter(None, [too_few_people(tests, design)])
    return Comparison(tests, rows, design, warnings, change, pairs, columns)


def too_few_people(tests: pd.DataFrame, design: Design) -> str:
    """A sentence on the tests that no values could make significant, or "" if there is none."""
    made = tests.dropna(subset="p")
    if (hopeless := made[cannot_be_significant(made, design.alpha)]).empty:
        return ""
    facts = {"most": hopeless["n"].max(), "smallest": hopeless["smallest_p"].min()}
    if len(hopeless) == len(made):
        said = _(
            "With {most} people, a rank test's p cannot fall below {smallest:.3g}, so nothing "
            "can be significant.",
            **facts,
        )
    else:
        said = _(
            "{count} of {total} tests cannot be significant, since with {most} people or fewer "
            "a rank test's p cannot fall below {smallest:.3g}.",
            count=len(hopeless),
            total=len(made),
            **facts,
        )
    if design.test != "rank":
        return said
    count = fewest_people(design.paired, design.alpha)
    needs = (
        _("The test needs at least {count} people.", count=count)
        if design.paired
        else _("The test needs at least {count} people in each group.", count=count)
    )
    return joined([said, needs], " ")


def _name_fields(rows: pd.DataFrame, value: str) -> list[str]:
    """The further fields of the files' names, which an analysis writes after the visit."""
    names = list(rows.columns)
    if not {"recording", "visit"} <= set(names) or names.index(value) > names.index("visit"):
        return []
    after = [name for name in names[names.index("visit") + 1 :] if name != "participant"]
    return [name for name in after if rows.groupby("recording")[name].nunique().max() == 1]


def _typed_table(table: Path | pd.DataFrame) -> pd.DataFrame:
    """With floats in the columns of numbers and text in the others, as a file is read."""
    if isinstance(table, Path):
        return read_table(table)
    typed = table.rename(columns=str)
    typed = typed.astype(object).where(typed.notna(), "").astype(str)
    for name in typed:
        with suppress(ValueError):
            typed[name] = typed[name].replace("", "nan").astype(float)
    return typed


def _as_text(table: pd.DataFrame, value: str | None = None) -> pd.DataFrame:
    return table.apply(lambda column: column if column.name == value else column.map(cell_text))


def _sort_undirected_pairs(rows: pd.DataFrame) -> pd.DataFrame:
    """Coherence and PLI list a pair once, in the order of each recording's own columns."""
    if not {"recording", "source", "target", "epochs"} <= set(rows):
        return rows
    return sort_pairs(rows)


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

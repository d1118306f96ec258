"""From results tables to a group comparison: who each row belongs to, and what is compared."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from bci_rt.analysis.stats import roles
from bci_rt.analysis.stats.design import (
    cell_text,
    join_facts,
    need_column,
    sort_pairs,
    split_names,
    unify_spelling,
)
from bci_rt.analysis.stats.roles import ComparisonSettings
from bci_rt.analysis.stats.table import Design, changes, run_tests
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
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


def compare_tables(
    tables: Sequence[Path | pd.DataFrame], settings: ComparisonSettings
) -> Comparison:
    """Compare the levels of one column across the people in one or more long tables."""
    warnings: list[str] = []
    rows = pd.concat(map(_typed_table, tables), ignore_index=True)
    _check_value(rows, settings.value)
    texts = [name for name in rows if rows[name].dtype.kind != "f"]
    rows = _describe_rows(_as_text(rows, settings.value), settings, warnings)
    rows = unify_spelling(rows, settings.value, warnings)
    for column, kept in settings.only:
        rows = rows[
            rows[need_column(rows, column, Option("only"))].isin(
                roles.find_levels(rows, column, kept)
            )
        ]
    rows = _sort_undirected_pairs(rows)
    design = roles.choose_roles(rows, settings, texts)
    column = settings.change[0] if settings.change else design.across
    named = [design.subject, *filter(None, [design.between, column]), *design.within]
    rows = _complete(rows, named, warnings)
    design = roles.with_levels(rows, design, settings)
    roles.warn_of_guessed_order(design, settings, warnings)
    if design.between:
        rows = rows[rows[design.between].isin(design.levels)]
    if rows.duplicated([*named, *design.by]).any():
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
    roles.check_power(tests, design, warnings)
    return Comparison(tests, rows, design, warnings, change, pairs)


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

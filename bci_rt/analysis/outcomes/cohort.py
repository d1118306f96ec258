"""From a clinician's table to the numbers that a model sees, saying what was left out and why."""

import difflib
import fnmatch
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from bci_rt.analysis.outcomes.absent_mep import apply_absent_rule
from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.clinical_scales import MEASURES, VISITS, Measure
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_PATIENTS, MAX_PREDICTORS
from bci_rt.core.messages import _, joined
from bci_rt.core.terms import some
from bci_rt.core.text import numbers
from bci_rt.core.text.tables import read_table

#: A variable that a pattern takes in is given up when it would cost this share of the patients.
_MOSTLY_THERE = 0.25
_NAMES_A_PATIENT = re.compile(
    r"(patient|participant|subject|paciente|participante|sujeto|code|c[oó]digo|id)"
    r"([ _]?(id|code|no\.?|number))?",
    re.IGNORECASE,
)
_SEXES = {
    **dict.fromkeys(("f", "female", "woman", "femenino", "mujer"), 1.0),
    **dict.fromkeys(("h", "v", "male", "man", "masculino", "hombre", "varón", "varon"), 0.0),
}
_SUMMARY_ROW = re.compile(
    r"(mean|average|median|sd|std|total|sum|min|max|media|promedio|mediana|suma|desviaci[oó]n.*"
    r"|standard deviation)[.:]?",
    re.IGNORECASE,
)


@dataclass
class Cohort:
    """A table with one row for each patient, indexed by their names."""

    name: str
    table: pd.DataFrame
    #: Whether an empty MEP cell means that there was no response.
    empty_mep_is_absent: bool = True
    warnings: list[str] = field(default_factory=list)

    def column(self, name: str) -> str:
        """The table's own spelling of ``name``."""
        columns = list(self.table.columns)
        matches = [c for c in columns if c == name] or [
            c for c in columns if c.casefold() == name.strip().casefold()
        ]
        if len(matches) == 1:
            return matches[0]
        close = difflib.get_close_matches(name, columns, n=3)
        remedy = (
            _("Did you mean {close}?", close=some(close))
            if close
            else _("It has {columns}.", columns=some(columns, 30))
        )
        raise InputError(
            _('"{name}" has no column "{column}".', name=self.name, column=name), remedy
        )

    def select(self, words: str, exclude: str | None = None) -> dict[str, bool]:
        """The columns that a list of names and patterns stands for, and which were named."""
        chosen: dict[str, bool] = {}
        for word in self._split(words):
            if word in self.table.columns or not set(word) & set("*?["):
                chosen[self.column(word)] = True
                continue
            matches = [
                column
                for column in self.table.columns
                if fnmatch.fnmatchcase(column.casefold(), word.casefold()) and column != exclude
            ]
            if not matches:
                raise InputError(
                    _('"{word}" matches no usable column of "{name}".', word=word, name=self.name),
                    _("It has {columns}.", columns=some(list(self.table.columns), 30)),
                )
            for column in matches:
                chosen.setdefault(column, False)
        words_only = [c for c, named in chosen.items() if not named and self._is_text(c)]
        if words_only:
            self.warnings.append(_("Left out, as text: {words_only}.", words_only=some(words_only)))
        return {column: named for column, named in chosen.items() if column not in words_only}

    def values(self, columns: Sequence[str]) -> pd.DataFrame:
        """The columns as numbers, with NaN where a value is missing."""
        for column in columns:
            self._check_numbers(column)
            self._check_range(column)
        table, applied = apply_absent_rule(self.table, columns, self.empty_mep_is_absent)
        self.warnings += applied
        return table[list(columns)].astype(float)

    def complete_rows(self, values: pd.DataFrame, least: int) -> pd.DataFrame:
        """The patients who have every value; there must be ``least`` of them."""
        lacking = values.isna()
        gone = [
            _(
                "{patient} (no {columns})",
                patient=patient,
                columns=some(list(values.columns[row]), 3),
            )
            for patient, row in zip(values.index, lacking.to_numpy(), strict=True)
            if row.any()
        ]
        left = len(values) - len(gone)
        if left < least:
            why = _(" Values are missing for {gone}.", gone=some(gone, 5)) if gone else ""
            raise InputError(
                _(
                    'This needs {least} patients or more, and "{name}" has {left} with every '
                    "value.{why}",
                    least=least,
                    name=self.name,
                    left=left,
                    why=why,
                ),
                _("Add patients or values, or use fewer columns."),
            )
        if gone:
            self.warnings.append(
                _(
                    "{count} of {total} patients are left out for missing values: {gone}.",
                    count=len(gone),
                    total=len(values),
                    gone=some(gone, 30),
                )
            )
        return values[~lacking.any(axis=1)]

    def _split(self, words: str) -> list[str]:
        """Split at commas, except those inside a column's name."""
        parts, found = words.split(","), []
        while parts:
            joined = {n: ",".join(parts[:n]).strip() for n in range(len(parts), 0, -1)}
            n = next((n for n, name in joined.items() if name in self.table.columns), 1)
            found.append(joined[n])
            parts = parts[n:]
        return [word for word in found if word]

    def _is_text(self, column: str) -> bool:
        cells = self.table[column]
        return cells.dtype.kind != "f" and not any(map(numbers.is_number, cells))

    def _check_numbers(self, column: str) -> None:
        cells = self.table[column]
        if cells.dtype.kind == "f":
            odd = cells.abs() > 1e100
        else:
            odd = ~cells.map(lambda cell: numbers.is_number(cell) or numbers.is_missing(cell))
        if odd.any():
            raise InputError(
                _(
                    '"{name}" has "{cell}" for {index} in column "{column}", which is not a '
                    "usable number.",
                    name=self.name,
                    cell=cells[odd].iloc[0],
                    index=cells[odd].index[0],
                    column=column,
                ),
                _("Write a number, or NA for a missing value. Code two groups as 0 and 1."),
            )

    def _check_range(self, column: str) -> None:
        scale, cells = scale_of(column), self.table[column]
        if scale is None:
            return
        at_a_visit = column.casefold().partition("_")[2] in ("", *VISITS)
        odd = cells[(cells > scale.maximum) | (cells < (0 if at_a_visit else -scale.maximum))]
        if len(odd):
            self.warnings.append(
                _(
                    '"{column}" is {cell:g} for {index}, which a scale of 0 to {maximum:g} cannot '
                    "give. If it stands for a missing value, write NA.",
                    column=column,
                    cell=odd.iloc[0],
                    index=odd.index[0],
                    maximum=scale.maximum,
                )
            )


@dataclass(frozen=True)
class Sample:
    """An outcome and its candidate predictors, with nothing missing."""

    table_name: str
    target: str
    predictors: tuple[str, ...]
    patients: tuple[str, ...]
    #: (n_patients, n_predictors)
    x: FloatArray
    y: FloatArray
    warnings: tuple[str, ...] = ()


def read_cohort(path: Path, empty_mep_is_absent: bool = True) -> Cohort:
    """Read a table of patients. Rows that sum up the others are left out, and said to be."""
    table, warnings = read_table(path), []
    if len(table) > MAX_PATIENTS:
        raise InputError(
            _(
                '"{path}" has {count:,} rows, over the limit of {max_patients:,}.',
                path=path,
                count=len(table),
                max_patients=MAX_PATIENTS,
            ),
            _("Give a table with one row for each patient."),
        )
    if others := table.attrs["other_sheets"]:
        warnings.append(_("Sheets that are not read: {names}.", names=some(others)))
    table.index = pd.Index(patient_names(table))
    summary = summary_rows(table)
    if names := [*table.index[summary], *table.attrs["summary_rows"]]:
        warnings.append(_("Left out, as summary rows: {names}.", names=some(names)))
    table = table[~summary]
    if table.index.has_duplicates:
        repeated = list(table.index[table.index.duplicated()].unique())
        warnings.append(
            _(
                "More than one row is named {repeated}. Each row counts as a separate patient, so "
                "repeated patients make the results look better than they are.",
                repeated=some(repeated),
            )
        )
    return Cohort(path.name, with_sex_as_number(table, warnings), empty_mep_is_absent, warnings)


def with_sex_as_number(table: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """A column "sex" in words or initials becomes 1 for female and 0 for male."""
    for name in table.columns:
        if name.casefold() not in ("sex", "sexo") or table[name].dtype.kind == "f":
            continue
        words = table[name].fillna("").str.strip().str.casefold()
        said = {word for word in words if not numbers.is_missing(word)}
        # M is "mujer" beside H or V, and "male" or "masculino" beside F.
        spanish = bool(said & {"h", "v", "hombre", "varón", "varon"})
        codes = _SEXES | (
            {"m": float(spanish)} if spanish != bool(said & {"f", "female", "femenino"}) else {}
        )
        if said <= set(codes):
            table = table.assign(**{name: words.map(codes).astype(float)})
            warnings.append(_('"{name}" is coded as 1 for female and 0 for male.', name=name))
    return table


def patient_column(table: pd.DataFrame) -> str | None:
    """The column that names the patients: by its heading, or the first if it is distinct text."""
    headed = [name for name in table.columns if _NAMES_A_PATIENT.fullmatch(name)]
    first = table.iloc[:, 0]
    return next(iter(headed), first.name if first.dtype.kind != "f" and first.is_unique else None)


def patient_names(table: pd.DataFrame) -> list[str]:
    """Each row's patient or, where the table names none, its number."""
    column = patient_column(table)
    cells = [""] * len(table) if column is None else table[column]
    names = [
        f"{cell:.15g}".removesuffix("nan") if isinstance(cell, float) else cell for cell in cells
    ]
    return [name or f"row {row}" for row, name in enumerate(names, start=1)]


def summary_rows(table: pd.DataFrame) -> BoolArray:
    """Which rows, (n_rows,), are named "Mean", "Total" and the like, even in mid-table."""
    return np.array([bool(_SUMMARY_ROW.fullmatch(name)) for name in patient_names(table)], bool)


def scale_of(column: str) -> Measure | None:
    """The clinical scale of a column such as ``fma_pre`` or ``arat_gain``."""
    match = re.fullmatch(
        r"(?:d_)?(fma|arat|icf)(?:_(?:pre|mid|post|gain|gain_bci))?", column.casefold()
    )
    return MEASURES[match[1]] if match else None


def draw_sample(
    cohort: Cohort,
    target: str,
    predictors: str,
    least: int,
    leave_out: Literal["patients", "predictors"] = "patients",
) -> Sample:
    """Choose the columns and the patients. A missing value costs what ``leave_out`` says."""
    target = cohort.column(target)
    named = cohort.select(predictors, exclude=target)
    if target in named:
        raise InputError(
            _('"{target}" is both the target and a predictor.', target=target),
            _("Name it only once."),
        )
    if len(named) > MAX_PREDICTORS:
        raise InputError(
            _(
                "{count:,} predictors are over the limit of {max_predictors}.",
                count=len(named),
                max_predictors=MAX_PREDICTORS,
            ),
            _("Name fewer."),
        )
    values = cohort.values([target, *named])
    share = values[values[target].notna()].isna().mean()
    keep_patients = leave_out == "predictors"
    allowed = {c: 0 if keep_patients else 1 if named[c] else _MOSTLY_THERE for c in named}
    sparse = [column for column in named if share[column] > allowed[column]]
    if sparse:
        cohort.warnings.append(
            _("Left out, for missing values: {sparse}.", sparse=some(sparse, 30))
        )
    values = cohort.complete_rows(values.drop(columns=sparse), least)
    constant = list(values.columns[values.nunique() == 1])
    if stuck := [column for column in constant if named.get(column, True)]:
        raise InputError(
            _('"{stuck}" is the same for every patient.', stuck=stuck[0]),
            _("Use a column that varies."),
        )
    if constant:
        cohort.warnings.append(
            _("Left out, as the same for every patient: {constant}.", constant=some(constant))
        )
    x = values.drop(columns=[target, *constant])
    if x.empty:
        raise InputError(
            joined([_("No predictor is left."), *cohort.warnings], " "),
            _("Name columns of numbers that vary between patients."),
        )
    warnings = (*cohort.warnings, *_leaks(target, list(x.columns)))
    y = values[target].to_numpy()
    return Sample(cohort.name, target, tuple(x.columns), tuple(x.index), x.to_numpy(), y, warnings)


def _leaks(target: str, predictors: Sequence[str]) -> list[str]:
    scale = scale_of(target)
    same = [p for p in predictors if scale and scale_of(p) == scale and p[-4:].lower() != "_pre"]
    if not same:
        return []
    return [
        _(
            '"{target}" shares measurements with {same}, so a good fit means little.',
            target=target,
            same=some(same),
        )
    ]

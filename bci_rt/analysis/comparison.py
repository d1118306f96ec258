"""From results tables to a group comparison: who each row belongs to, and what is compared."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bci_rt.analysis.groups import compare
from bci_rt.analysis.results import cell_text
from bci_rt.core.errors import InputError
from bci_rt.core.tables import read_table

#: The columns of bci-rt's tables that say what a value is a value of.
_KEYS = ("condition", "measure", "band", "channel", "source", "target")
_MOST_LEVELS = 20
_FIELD = re.compile(r"\{(\w+)\}")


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
    for column, kept in settings.only:
        rows = rows[rows[_column(rows, column, "--only")].isin(_levels(rows, column, kept))]
    between = _column(rows, settings.between or _usual_between(rows), "--between")
    usual_subject = "participant" if "participant" in rows else "recording"
    subject = _column(rows, settings.subject or usual_subject, "--subject")
    named = ["arm"] * ("arm" in rows) if settings.within is None else settings.within
    within = [_column(rows, name, "--within") for name in named]
    taken = [between, subject, settings.value, *within]
    usual = [key for key in (_KEYS if "recording" in rows else texts) if key in rows]
    chosen = [key for key in usual if key not in taken] if settings.by is None else settings.by
    by = [_column(rows, name, "--by") for name in chosen]
    _check_roles([*taken, *by])
    rows = _complete(rows, [between, subject, *within], warnings)
    levels = _levels(rows, between, settings.levels)
    _check_levels(between, levels)
    rows = rows[rows[between].isin(levels)]
    if rows.duplicated([subject, between, *within, *by]).any():
        warnings.append(
            f"Some rows share their {', '.join([subject, between, *within, *by])}, and are "
            "averaged. If they measure different things, name the column with --by or --only."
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


def _describe_rows(
    rows: pd.DataFrame, settings: ComparisonSettings, warnings: list[str]
) -> pd.DataFrame:
    if settings.names:
        rows = _join(rows, _split_names(rows, settings.names), "--names", warnings)
    if settings.design:
        design = _as_text(read_table(settings.design))
        rows = _join(rows, design, f'"{settings.design}"', warnings)
    if settings.study:
        rows = _join(rows, _arms(settings.study), f'study "{settings.study}"', warnings)
    return rows


def _split_names(rows: pd.DataFrame, template: str) -> pd.DataFrame:
    parts = _FIELD.split(template)
    fields = parts[1::2]
    example = 'For "P01_rest.edf", write: --names "{participant}_{condition}.edf"'
    if not 0 < len(set(fields) - {"recording"}) == len(fields) <= 6:
        raise InputError(f'--names "{template}" needs one to six different {{fields}}.\n{example}')
    pattern = re.compile("(.+?)".join(map(re.escape, parts[::2])))
    names = rows[_column(rows, "recording", "--names")].unique()
    if odd := next((name for name in names if not pattern.fullmatch(name)), None):
        raise InputError(f'The recording "{odd}" does not fit --names "{template}".\n{example}')
    split = [(name, *match.groups()) for name in names if (match := pattern.fullmatch(name))]
    return pd.DataFrame(split, columns=["recording", *fields])


def _arms(folder: Path) -> pd.DataFrame:
    from bci_rt.storage.study import open_study

    study = open_study(folder)
    if study.is_blinded():
        raise InputError(
            f'Study "{folder}" is still blinded, so its arms cannot be compared.\n'
            "Leave out --study to compare everyone together, or unblind the finished study."
        )
    arms = [(person.code, study.arm(person.code) or "") for person in study.participants()]
    return pd.DataFrame(arms, columns=["participant", "arm"])


def _join(
    rows: pd.DataFrame, facts: pd.DataFrame, source: str, warnings: list[str]
) -> pd.DataFrame:
    """Add the columns of ``facts`` to the rows that match its first column."""
    key = facts.columns[0]
    if key not in rows or facts[key].duplicated().any():
        raise InputError(
            f'The first column of {source}, "{key}", must be a column of the results '
            f"({', '.join(rows)}) and hold each name once.\nCorrect that column."
        )
    # A column of numbers loses its leading zeros when it is read, so its 7 also stands for 007.
    unpadded = {name.lstrip("0") or "0": name for name in rows[key].unique() if name.isdecimal()}
    facts = facts.assign(**{key: facts[key].map(lambda name: unpadded.get(name, name))})
    if unknown := sorted(set(rows[key]) - set(facts[key])):
        lacking = f"{source} has no row for {', '.join(unknown[:8])}{', ...' * (len(unknown) > 8)}"
        if len(unknown) == rows[key].nunique():
            raise InputError(f'{lacking}.\nSpell "{key}" there as the results do.')
        warnings.append(f"Left out, since {lacking}.")
    replaced = [name for name in facts.columns[1:] if name in rows]
    if crowded := [n for n in replaced if rows.groupby(key)[n].nunique().max() > 1]:
        raise InputError(
            f'{source} would overwrite the column "{crowded[0]}" of the results.\n'
            "Give it another name there."
        )
    return rows.drop(columns=replaced).merge(facts, on=key)


def _column(rows: pd.DataFrame, name: str, flag: str) -> str:
    if name not in rows:
        raise InputError(
            f'The table has no column "{name}"; it has {", ".join(rows)}.\n'
            f"Name one of them with {flag}, or add it with --names or --design."
        )
    return name


def _check_value(rows: pd.DataFrame, value: str) -> None:
    if rows[_column(rows, value, "--value")].dtype.kind != "f" or rows[value].isna().all():
        raise InputError(
            f'The column "{value}" does not hold numbers throughout.\n'
            "Correct its cells, or name another with --value."
        )


def _usual_between(rows: pd.DataFrame) -> str:
    for name in ("visit", "condition"):
        if name in rows and rows[name].nunique() > 1:
            return name
    raise InputError(
        'There is nothing to compare: no column "visit" or "condition" has two levels.\n'
        'Name the column with --between, or make it with --names "{participant}_{condition}.edf" '
        "or --design TABLE."
    )


def _check_roles(names: list[str]) -> None:
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f'The column "{twice[0]}" has two roles. The test pairs each person with themselves.\n'
            "Give --between, --subject, --within, --by and --value different columns."
        )


def _complete(rows: pd.DataFrame, needed: list[str], warnings: list[str]) -> pd.DataFrame:
    empty = (rows[needed] == "").any(axis=1)
    if empty.any():
        warnings.append(f"{empty.sum()} rows are left out for an empty {' or '.join(needed)}.")
    return rows[~empty]


def _levels(rows: pd.DataFrame, column: str, wanted: Sequence[str]) -> list[str]:
    present = list(rows[column].unique())
    if missing := [level for level in wanted if level not in present]:
        raise InputError(
            f'The column "{column}" has no "{missing[0]}".\nChoose among {", ".join(present[:60])}.'
        )
    return list(dict.fromkeys(wanted)) or present


def _check_levels(between: str, levels: list[str]) -> None:
    if not 2 <= len(levels) <= _MOST_LEVELS:
        raise InputError(
            f'"{between}" has {len(levels)} level{"s" * (len(levels) != 1)} to compare, and '
            f"2 to {_MOST_LEVELS} are needed.\nCorrect --between or --levels."
        )


def _check_power(
    tests: pd.DataFrame, subject: str, between: str, alpha: float, warnings: list[str]
) -> None:
    most = int(tests["n"].max())
    if most < 2:
        raise InputError(
            f'Fewer than two values of "{subject}" have two levels of "{between}", so nothing can '
            'be paired.\nSay whose each row is, with --names "{participant}_{condition}.edf", '
            "--design TABLE or --subject."
        )
    if (smallest := 2 / 2**most) > alpha:
        warnings.append(
            f"With {most} people, Wilcoxon's p cannot fall below {smallest:g}, so nothing can be "
            "significant. Look at the effect sizes."
        )

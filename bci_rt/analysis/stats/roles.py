"""Which column plays which part in a comparison, and whether it can be made."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from bci_rt.analysis.stats.design import (
    folded,
    need_column,
)
from bci_rt.analysis.stats.power import WANTED
from bci_rt.analysis.stats.table import Design, Test
from bci_rt.analysis.stats.visits import are_numbered, in_order
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, plural
from bci_rt.core.remedies import Option
from bci_rt.core.shell import shell_word
from bci_rt.core.terms import some

#: The columns of bci-rt's tables that say what a value is a value of.
_KEYS = (
    "visit",
    "condition",
    "picture",
    "measure",
    "band",
    "channel",
    "source",
    "target",
    "seconds",
)
_MOST_LEVELS = 20
_REPEATED = ("visit", "condition")
GROUPS = ("arm", "group", "grupo", "brazo")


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
    test: Test = "rank"
    #: A column and two of its levels: what is compared is each person's change between them.
    change: tuple[str, tuple[str, ...]] | None = None
    #: A mixed model's column of sessions and, if not all of them, its levels.
    across: tuple[str, tuple[str, ...]] | None = None
    control: str | None = None
    #: Otherwise the test is unpaired only if nobody has two levels.
    unpaired: bool = False
    against: float | None = None
    #: Groups of electrodes by name. Each person's mean over a group is tested.
    roi: tuple[tuple[str, tuple[str, ...]], ...] = ()
    approximate: bool = False
    one_family: bool = False
    wanted_power: float = WANTED


def choose_roles(
    rows: pd.DataFrame, settings: ComparisonSettings, texts: list[str], fields: Sequence[str] = ()
) -> Design:
    """Which column is which. ``fields`` are those that an analysis took from the files' names."""
    between, across, test = settings.between, "", settings.test
    if settings.against is not None:
        _check_against(settings)
    elif settings.across:
        across, test = need_column(rows, settings.across[0], Option("across")), "mixed"
    elif test == "mixed" and between in (None, *_REPEATED):
        across = need_column(rows, between or _usual_between(rows, fields), Option("between"))
        between = None
    elif test == "mixed":
        across = need_column(rows, "visit", Option("across"))
    elif between is None:
        between = "arm" if settings.change else _usual_between(rows, fields)
    if across and (settings.change or settings.test not in ("rank", "mixed")):
        raise InputError(
            _("A mixed model tests a slope, not a change or the levels."),
            _("Leave out {change} or {test}.", change=Option("change"), test=Option("test")),
        )
    between = between and need_column(rows, between, Option("between"))
    changing = settings.change and need_column(rows, settings.change[0], Option("change"))
    usual_subject = "participant" if "participant" in rows else "recording"
    subject = need_column(rows, settings.subject or usual_subject, Option("subject"))
    taken = [*filter(None, [between, across, changing]), subject, settings.value]
    arm = ["arm"] if "arm" in rows and "arm" not in taken else []
    named = arm if settings.within is None else settings.within
    within = [need_column(rows, name, Option("within")) for name in named]
    taken += within
    usual = _usual_keys(rows) if "recording" in rows else texts
    if between == "condition" or ("visit" in rows and rows["visit"].nunique() == 1):
        # Conditions are compared on each person's mean over visits.
        usual = [key for key in usual if key != "visit" or "recording" not in rows]
    # What tells one person's recordings apart is kept apart, or rest would be averaged with task.
    cells = [*dict.fromkeys(key for key in (*taken, *usual) if key != settings.value)]
    for name in fields:
        if name not in cells and rows.groupby(cells)[name].nunique().max() > 1:
            usual, cells = [name, *usual], [*cells, name]
    chosen = [key for key in usual if key not in taken] if settings.by is None else settings.by
    by = [need_column(rows, name, Option("by")) for name in chosen]
    _check_roles([*taken, *by])
    return Design(
        between,
        (),
        subject,
        within,
        by,
        settings.value,
        test=test,
        across=across,
        alpha=settings.alpha,
        against=settings.against,
        approximate=settings.approximate,
        one_family=settings.one_family,
        wanted_power=settings.wanted_power,
    )


def _check_against(settings: ComparisonSettings) -> None:
    others = {
        "between": settings.between,
        "across": settings.across,
        "levels": settings.levels,
        "control": settings.control,
        "unpaired": settings.unpaired,
        "test": settings.test not in ("rank", "t"),
    }
    if flag := next((name for name, given in others.items() if given), None):
        raise InputError(
            _("{against} tests each level on its own, by rank or t.", against=Option("against")),
            _(
                "Leave out {flag}, and choose rows with {only}.",
                flag=Option(flag),
                only=Option("only"),
            ),
        )


def with_levels(rows: pd.DataFrame, design: Design, settings: ComparisonSettings) -> Design:
    if design.across:
        wanted = settings.across[1] if settings.across else ()
        sessions = find_levels(
            rows, design.across, wanted or (() if design.between else settings.levels)
        )
        if len(sessions) < 3:
            raise InputError(
                _('A trend needs three levels of "{column}" or more.', column=design.across),
                _(
                    "For two, use {change} or {between}.",
                    change=Option("change"),
                    between=Option("between"),
                ),
            )
        design = replace(design, sessions=sessions)
    if design.between is None:
        return design
    levels, control = find_levels(rows, design.between, settings.levels), None
    if settings.control is not None:
        control = find_levels(rows, design.between, [settings.control])[0]
        levels = list(dict.fromkeys([control, *levels]))
    _check_levels(design.between, levels)
    return replace(design, levels=levels, control=control)


def warn_of_guessed_order(
    design: Design, settings: ComparisonSettings, warnings: list[str]
) -> None:
    """A slope depends on the order of the visits, so one that was guessed is said."""
    told = (settings.across and settings.across[1]) or (settings.levels and not design.between)
    if design.sessions and not (told or are_numbered(design.sessions)):
        warnings.append(
            _(
                "The slope takes {levels} in that order, evenly spaced. For another order, list "
                "them, as in {across} {column}=A,B,C",
                levels=", ".join(design.sessions),
                across=Option("across"),
                column=shell_word(design.across),
            )
        )


def check_change(column: str, ends: Sequence[str]) -> None:
    if len(ends) != 2:
        raise InputError(
            _(
                'A change needs two levels of "{column}", not {count}.',
                column=column,
                count=len(ends),
            ),
            _("For example: {change} visit=pre,post", change=Option("change")),
        )


def check_same_group(rows: pd.DataFrame, design: Design, column: str) -> None:
    """Refuse someone whose group changes from one end of a change to the other."""
    if not design.between or design.between == column:
        return
    for person, own in rows.groupby(design.subject, sort=False):
        ends = own.groupby(design.between, sort=False)[column].nunique()
        if len(ends) > 1 and ends.max() == 1 and own[column].nunique() > 1:
            raise InputError(
                _(
                    '"{person}" changes from one "{between}" to another ({levels}), so their '
                    "change belongs to neither.",
                    person=person,
                    between=design.between,
                    levels=", ".join(map(str, ends.index)),
                ),
                _("Correct their rows, or leave them out."),
            )


def is_paired(
    rows: pd.DataFrame, design: Design, settings: ComparisonSettings, warnings: list[str]
) -> bool:
    """Whether the same people have the levels. Only their names can tell."""
    subject, between = design.subject, design.between
    if between is None:
        if subject == "recording":
            warnings.append(_recordings_as_people())
        return True
    repeated = (rows.groupby(subject)[between].nunique() > 1).any()
    # Two files of one person look like two people, so visits are never taken as groups unasked.
    unknown = subject == "recording" and between in _REPEATED
    if (repeated or unknown) and not (settings.unpaired or design.across):
        warn_of_unpaired(rows, subject, between, design.levels, warnings)
        if between.casefold() in GROUPS:
            warnings.append(
                _(
                    'The same values of "{subject}" are in several levels of "{between}", so the '
                    "test is paired. If they are different people, add {unpaired}.",
                    subject=subject,
                    between=between,
                    unpaired=Option("unpaired"),
                )
            )
        return True
    if repeated:
        warnings.append(
            _(
                'Some values of "{subject}" have two levels of "{between}", and are taken as '
                "different people. If they are not, p is wrong.",
                subject=subject,
                between=between,
            )
        )
    if subject == "recording":
        warnings.append(_recordings_as_people())
    return False


def _recordings_as_people() -> str:
    return _(
        "Each recording counts as a different person. If anyone has several, p is too "
        "small: say whose each is with {names} or {design}.",
        names=Option("names"),
        design=Option("design"),
    )


def _usual_keys(rows: pd.DataFrame) -> list[str]:
    keys = [key for key in _KEYS if key in rows]
    if {"site", "hemisphere"} <= set(rows) and (rows["hemisphere"] == "affected").any():
        # C3 is over the lesion in some people and not in others.
        return ["site" if key == "channel" else key for key in keys]
    return keys


def _usual_between(rows: pd.DataFrame, fields: Sequence[str]) -> str:
    for name in (*_REPEATED, *fields):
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
                'The column "{twice}" has two roles.',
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


def find_levels(rows: pd.DataFrame, column: str, wanted: Sequence[str]) -> list[str]:
    present = list(rows[column].unique())
    spelt = {folded(str(level)): level for level in present}
    wanted = [w if w in present else spelt.get(folded(w), w) for w in wanted]
    if missing := [level for level in wanted if level not in present]:
        raise InputError(
            _('The column "{column}" has no "{missing}".', column=column, missing=missing[0]),
            _("Choose among {present}.", present=", ".join(present[:60])),
        )
    return list(dict.fromkeys(wanted)) or in_order(present)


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


def warn_of_unpaired(
    rows: pd.DataFrame, subject: str, between: str, levels: Sequence[str], warnings: list[str]
) -> None:
    """This is also how a misspelt name or level shows."""
    everyone = set(rows[subject])
    for level, people in rows.groupby(between, sort=False)[subject]:
        if level in levels and (lacking := sorted(everyone - set(people))):
            warnings.append(
                _(
                    '{count} of {total} have no {between} "{level}": {named}.',
                    count=len(lacking),
                    total=len(everyone),
                    between=between,
                    level=level,
                    named=some(lacking, 8),
                )
            )


def check_people(tests: pd.DataFrame, design: Design) -> None:
    """Refuse a comparison in which no test could be made."""
    most, subject, between = int(tests["n"].max()), design.subject, design.between
    if most < 2 and design.paired and between:
        raise InputError(
            _(
                'Fewer than two values of "{subject}" have two levels of "{between}", so nothing '
                "can be paired.",
                subject=subject,
                between=between,
            ),
            _(
                'Say whose each row is, with {names} "{{participant}}_{{condition}}.edf", '
                "{design} TABLE or {subject}. For groups of different people, add {unpaired}.",
                unpaired=Option("unpaired"),
                names=Option("names"),
                design=Option("design"),
                subject=Option("subject"),
            ),
        )
    if tests["p"].isna().all():
        raise InputError(
            _("Too few people have values that vary for this test."),
            _(
                "Add people, or check {subject} and {value}.",
                subject=Option("subject"),
                value=Option("value"),
            ),
        )

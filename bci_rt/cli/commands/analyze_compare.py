"""``bci-rt analyze compare``."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from bci_rt.cli import analysis_options as shared
from bci_rt.cli.app import analyze_app
from bci_rt.cli.output import note
from bci_rt.core.errors import InputError
from bci_rt.core.messages import tr


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@analyze_app.command(
    help=tr("Compare visits, conditions, arms or groups across people, with effect sizes.")
)
def compare(
    tables: Annotated[list[Path], typer.Argument(metavar="TABLE...", help=tr("Results tables."))],
    out: shared.Out,
    between: Annotated[
        str | None, _option("COLUMN", tr("What to compare: visit, condition or arm."))
    ] = None,
    levels: Annotated[str | None, _option("A,B", tr("Which of its levels, in order."))] = None,
    control: Annotated[
        str | None, _option("LEVEL", tr("Test each other level against this one."))
    ] = None,
    change: Annotated[
        str | None, _option("COLUMN=A,B", tr("Compare each person's change: visit=pre,post."))
    ] = None,
    across: Annotated[
        str | None, _option("COLUMN[=A,B,C]", tr("Test the slope over these, by a mixed model."))
    ] = None,
    test: Annotated[
        Literal["rank", "t", "friedman", "mixed"],
        typer.Option(
            help=tr("rank is Wilcoxon or Mann-Whitney; friedman tests all levels at once.")
        ),
    ] = "rank",
    unpaired: Annotated[
        bool, typer.Option("--unpaired", help=tr("The levels hold different people."))
    ] = False,
    subject: Annotated[str | None, _option("COLUMN", tr("Who: participant or recording."))] = None,
    within: Annotated[str | None, _option("A,B", tr("Test these groups apart: arm."))] = None,
    by: Annotated[str | None, _option("A,B", tr("One test for each: channel, measure..."))] = None,
    value: Annotated[str, _option("COLUMN", tr("The numbers to compare."))] = "value",
    only: Annotated[
        list[str] | None, _option("COLUMN=A[,B]", tr("Keep only these rows; repeatable."))
    ] = None,
    names: Annotated[
        str | None,
        _option("PATTERN", tr('Split the recordings\' names: "{participant}_{visit}.edf".')),
    ] = None,
    design: Annotated[
        Path | None, _option("TABLE", tr("More columns, matched by recording or participant."))
    ] = None,
    study: Annotated[
        Path | None, _option("DIR", tr("Take the arms from this unblinded study."))
    ] = None,
    alpha: shared.Alpha = 0.05,
) -> None:
    from bci_rt.analysis.stats.roles import ComparisonSettings
    from bci_rt.jobs.compare import CompareOptions, compare

    settings = ComparisonSettings(
        between=between,
        levels=shared.name_list(levels),
        subject=subject,
        within=None if within is None else shared.name_list(within),
        by=None if by is None else shared.name_list(by),
        value=value,
        only=tuple(map(_kept, only or ())),
        names=names,
        design=design,
        study=study,
        alpha=alpha,
        test=test,
        change=None if change is None else _column_levels(change),
        across=None if across is None else _column_levels(across),
        control=control,
        unpaired=unpaired,
    )
    note(*compare(CompareOptions(tables, out, settings)).notes)


def _column_levels(text: str) -> tuple[str, tuple[str, ...]]:
    column, _, levels = text.partition("=")
    return column.strip(), shared.name_list(levels)


def _kept(text: str) -> tuple[str, tuple[str, ...]]:
    column, values = _column_levels(text)
    if not values:
        raise InputError(
            tr('--only "{text}" is not COLUMN=A[,B].', text=text),
            tr("For example: --only channel=O1,O2"),
        )
    return column, values

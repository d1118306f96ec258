"""``bci-rt analyze compare``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bci_rt.cli import analysis_options as shared
from bci_rt.cli.app import analyze_app
from bci_rt.cli.output import note
from bci_rt.core.errors import InputError
from bci_rt.core.messages import tr


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@analyze_app.command(
    help=tr(
        "Compare conditions or visits across people: Wilcoxon, Benjamini-Hochberg, effect sizes."
    )
)
def compare(
    tables: Annotated[list[Path], typer.Argument(metavar="TABLE...", help=tr("Results tables."))],
    out: shared.Out,
    between: Annotated[
        str | None, _option("COLUMN", tr("What to compare: visit or condition."))
    ] = None,
    levels: Annotated[str | None, _option("A,B", tr("Which of its levels, in order."))] = None,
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
    from bci_rt.analysis.comparison import ComparisonSettings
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
    )
    note(*compare(CompareOptions(tables, out, settings)).notes)


def _kept(text: str) -> tuple[str, tuple[str, ...]]:
    column, _, values = text.partition("=")
    if not shared.name_list(values):
        raise InputError(
            tr('--only "{text}" is not COLUMN=A[,B].', text=text),
            tr("For example: --only channel=O1,O2"),
        )
    return column.strip(), shared.name_list(values)

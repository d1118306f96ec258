"""How ``outcomes`` and ``analyze mep`` print, and the ``outcomes`` command group."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import typer

from bci_rt.cli.app import RESULTS, app
from bci_rt.cli.output import note, print_facts, print_table
from bci_rt.core.messages import tr

if TYPE_CHECKING:
    from pandas import DataFrame

    from bci_rt.reports.outcomes.summaries import Summary

outcomes_app = typer.Typer(
    help=tr("Clinical entries, and models of recovery."), no_args_is_help=True
)
app.add_typer(outcomes_app, name="outcomes", rich_help_panel=RESULTS)


def print_summary(summary: "Summary") -> None:
    from bci_rt.reports.page import shown

    print(summary.title, end="\n\n")
    print_facts({name: shown(value) for name, value in summary.facts.items()}, "  ")
    for table in summary.tables.values():
        print_frame(table)


def print_frame(table: "DataFrame") -> None:
    from bci_rt.reports.page import cells

    print_table(*cells(table))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(tr("Warning: {warning}", warning=warning))

"""The ``bci-rt outcomes`` group, and its one command that is no job."""

from typing import Annotated, Literal

import typer

from bci_rt.cli import options
from bci_rt.cli.app import RESULTS, STUDY_DATA, app
from bci_rt.cli.output import print_json, print_table, warn
from bci_rt.cli.study_group import Folder
from bci_rt.core.messages import tr

outcomes_app = typer.Typer(
    help=tr("Clinical entries, and models of recovery."), no_args_is_help=True
)
app.add_typer(outcomes_app, name="outcomes", rich_help_panel=RESULTS)


@outcomes_app.command(
    rich_help_panel=STUDY_DATA,
    help=tr("Enter a visit's scores and strength tries, and show what it holds."),
)
def enter(
    folder: Folder,
    participant: Annotated[str, typer.Argument(help=tr("The participant's code."))],
    visit: Annotated[Literal["pre", "mid", "post"], typer.Argument(help=tr("The assessment."))],
    values: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="MEASURE=VALUE", help=tr("Such as fma=12 grip=10.5,11,12; fma= clears.")
        ),
    ] = None,
    date: Annotated[str | None, typer.Option(help=tr("The day of the assessment."))] = None,
    as_json: options.Json = False,
) -> None:
    from bci_rt.core.text.dates import parse_date
    from bci_rt.reports.outcomes.summaries import entry_rows
    from bci_rt.results.clinical_import import typed_values
    from bci_rt.studies import clinical
    from bci_rt.studies.study import open_study

    study = open_study(folder)
    code = study.participant(participant).code
    if values or date:
        day = parse_date(date, study.plan.dates) if date else None
        clinical.enter(study.folder, code, visit, typed_values(values or []), day)
    entry = clinical.read_entries(study.folder, code).get(visit, clinical.VisitEntry())
    if as_json:
        print_json(entry.model_dump(mode="json") | {"warnings": entry.problems()})
    else:
        print_table([f"{code}, {visit}", tr("Value"), tr("Tries")], entry_rows(entry))
    warn(entry.problems())

"""``bci-rt outcomes enter``, ``import`` and ``table``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from bci_rt.cli import options
from bci_rt.cli.analysis_options import People
from bci_rt.cli.outcomes_output import outcomes_app, warn
from bci_rt.cli.output import note, print_json, print_table, progress_bar
from bci_rt.core.messages import tr

_PANEL = tr("A study's data")
StudyFolder = Annotated[Path, typer.Argument(metavar="STUDY", help=tr("The study's folder."))]


@outcomes_app.command(
    rich_help_panel=_PANEL,
    help=tr("Enter a visit's scores and strength tries, and show what it holds."),
)
def enter(
    folder: StudyFolder,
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


@outcomes_app.command(
    "import",
    rich_help_panel=_PANEL,
    help=tr("Import scores, strength tries and MEP values from a table: all of them, or none."),
)
def import_entries(
    folder: StudyFolder,
    table: Annotated[Path, typer.Argument(help=tr("A CSV or Excel table of scores and tries."))],
    dates: Annotated[
        Literal["day-first", "month-first"] | None, typer.Option(help=tr("How to read 03/04/2025."))
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help=tr("Overwrite entries that differ from the table."))
    ] = False,
    as_json: options.Json = False,
) -> None:
    from bci_rt.jobs.importing import ImportOptions, import_entries

    done = import_entries(ImportOptions(folder, table, dates, replace))
    if as_json:
        print_json(asdict(done))
    else:
        print(
            tr(
                "Imported {values} values: {visits} visits of {participants} people.",
                values=done.values,
                visits=done.visits,
                participants=done.participants,
            )
        )
    warn(done.warnings)


@outcomes_app.command(
    rich_help_panel=_PANEL,
    help=tr(
        "Build the table of each patient's variables and slopes, and the study's outcome report."
    ),
)
def table(
    folder: StudyFolder,
    out: Annotated[
        Path | None,
        typer.Option(
            help=tr("A folder, by default STUDY/outcomes; or a .csv for the table alone.")
        ),
    ] = None,
    slope_per: Annotated[
        Literal["day", "session"],
        typer.Option(help=tr("Fit slopes against days, or session numbers.")),
    ] = "day",
    jobs: Annotated[
        int | None, typer.Option(min=1, help=tr("Sessions to measure at once."))
    ] = None,
    as_json: options.Json = False,
    design: People = None,
) -> None:
    from bci_rt.jobs.outcome_table import TableOptions, outcome_table

    with progress_bar(tr("Measuring sessions")) as progress:
        result, written, notes = outcome_table(
            TableOptions(folder, out, slope_per, jobs, design), progress
        )
    warn(result.warnings)
    note(*notes)
    if as_json:
        patients = result.patients.to_dict("records")
        print_json({"table": str(written), "patients": patients, "warnings": result.warnings})
    else:
        print(written)

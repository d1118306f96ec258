"""The ``bci-rt outcomes`` group, and its one command that is no job."""

from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import RESULTS, STUDY_DATA, app
from bci_rt.cli.output import print_json, print_table, warn
from bci_rt.cli.study_group import Reason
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
    folder: options.Home,
    participant: Annotated[str, typer.Argument(help=tr("The participant's code."))],
    visit: Annotated[
        str, typer.Argument(help=tr("The assessment: pre, mid, post, follow-up or another visit."))
    ],
    values: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="MEASURE=VALUE",
            help=tr(
                "The scores, such as fma=12 grip=10.5,11,12. An empty value, as in fma=, "
                "clears a score."
            ),
        ),
    ] = None,
    date: Annotated[str | None, typer.Option(help=tr("The day of the assessment."))] = None,
    reason: Reason = "",
    by: options.By = None,
    as_json: options.Json = False,
) -> None:
    from bci_rt.core.clinical_scales import measures_of
    from bci_rt.core.text.dates import parse_date
    from bci_rt.reports.outcomes.summaries import entry_rows
    from bci_rt.results.clinical_import import typed_values
    from bci_rt.studies import clinical
    from bci_rt.studies.people import existing_home
    from bci_rt.studies.study import Study

    home, measures = existing_home(folder), measures_of(folder)
    code = home.records.code(home.records.find(participant))
    visit = visit.strip().lower()
    if values or date:
        day = (
            parse_date(date, home.plan.dates if isinstance(home, Study) else None) if date else None
        )
        typed = typed_values(values or [], measures)
        clinical.enter(home.folder, code, visit, typed, day, reason=reason, by=by)
    entries = clinical.read_entries(home.folder, code)
    if visit not in entries:
        clinical.check_visit(home.folder, visit, dated=False)
    entry = entries.get(visit, clinical.VisitEntry())
    if as_json:
        print_json(entry.model_dump(mode="json") | {"warnings": entry.problems()})
    else:
        print_table([f"{code}, {visit}", tr("Value"), tr("Tries")], entry_rows(entry, measures))
    warn(entry.problems())
